"""`sbo report`."""

from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say


@app.command(sort_key=6)
def report(folder: Path, /) -> None:
    """Write FOLDER/report.html, one page with the answer and its evidence, also while it runs.

    Args:
        folder: The study's output folder.
    """
    from prefect_sbo.results.report import write_report

    say(str(write_report(folder)))
