"""`sbo report`."""

from pathlib import Path

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.results_folder import results_folder
from sbo_core.errors import InputError
from sbo_core.io.printing import say


@app.command(sort_key=6)
def report(study: Path, /, *, output: Path | None = None) -> None:
    """Write one page with the answer and its evidence, also while the study runs.

    Args:
        study: The study file, or the folder of its results.
        output: The .html file to write, or a folder for it. By default `report.html` among the
            results.
    """
    from prefect_sbo.results.report import REPORT_FILE, write_report

    if output and (output.is_dir() or not (output.suffix or output.exists())):
        output /= REPORT_FILE
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output must be a folder or end in .html, not {output}")
    say(str(write_report(results_folder(study), output)))
