"""`sbo status`."""

from json import dumps
from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say


@app.command(sort_key=5)
def status(folder: Path, /, *, json: bool = False) -> None:
    """Show where a study stands, also while it runs.

    Args:
        folder: The study's output folder.
        json: Print JSON alone.
    """
    from prefect_sbo.results.status import description, summary
    from sbo_core.store.folder import read

    contents = read(folder, series=False)
    say(dumps(summary(contents)) if json else description(contents, folder))
