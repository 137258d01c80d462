"""`isohyet demo`."""

import typer

from isohyet.cli import results
from isohyet.cli.jobs import follow

app = typer.Typer()


@app.command()
def demo() -> None:
    """Run a study on a made-up basin and write its report."""
    from isohyet.api.demo import submit_demo

    print("The basin and its 1-hour ratio are made up, and the PMP table is an example.\n", flush=True)
    results.print_jobs(follow(submit_demo()))
