"""`isohyet export`."""

from typing import Annotated, Literal

import typer

app = typer.Typer()


@app.command()
def export(
    study: str,
    format: Annotated[
        Literal["csv", "xlsx", "dss", "gpkg", "netcdf", "html"], typer.Option(show_default=False)
    ],
    out: Annotated[str, typer.Option(metavar="PATH", help="A file or a folder.", show_default=False)],
    version: Annotated[int | None, typer.Option(help="By default the latest.")] = None,
    units: Annotated[
        Literal["us", "si"] | None, typer.Option(help="By default those of the PMP table.")
    ] = None,
) -> None:
    """Write a result for a flood model, a GIS or a reviewer."""
    from isohyet.api.exports import export

    for path in export(study, format, out, version=version, units=units):
        print(f"Wrote {path}")
