"""`sbo status`."""

from json import dumps
from pathlib import Path

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.results_folder import results_folder
from sbo_core.io.printing import say


@app.command(sort_key=5)
def status(study: Path, /, *, json: bool = False) -> None:
    """Show where a study stands, also while it runs.

    Args:
        study: The study file, or the folder of its results.
        json: Print JSON alone. `best` has the `controls`, their `value`, whether that is
            `estimated`, its `sd`, and the realizations `left_out` of it because they failed.
            `simulations` counts those that `succeeded` and `failed`, and `imported` those from a
            table of past runs. `cycles` counts the cycles of search. `cost` is in the objective's
            unit. `stop_reason` is the key of a stop rule, `exhausted` or `failures`. `best` and
            `stop_reason` are null until there is one.
    """
    from prefect_sbo.results.status import description, summary
    from sbo_core.store.folder import read

    folder = results_folder(study)
    contents = read(folder, series=False)
    say(dumps(summary(contents)) if json else description(contents, folder))
