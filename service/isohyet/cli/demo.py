"""`isohyet demo`."""

from typing import Annotated

import typer

from isohyet.cli import results
from isohyet.cli.jobs import follow

app = typer.Typer()


@app.command()
def demo(out: Annotated[str, typer.Option(help="Where to write the report.")] = "isohyet-demo.html") -> None:
    """Run a study on a made-up basin and write its report."""
    from isohyet.api.demo import STUDY, submit_demo
    from isohyet.api.exports import export

    print("The basin and its 1-hour ratio are made up, and the PMP table is an example.\n", flush=True)
    results.print_jobs(follow(submit_demo()))
    print(f"\nWrote the report: {export(STUDY, 'html', out)[0].absolute()}")
