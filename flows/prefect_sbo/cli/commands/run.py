"""`sbo run`."""

import shlex
from pathlib import Path

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.commands.options import RunOptions
from sbo_core.io.printing import say, warn


@app.command(sort_key=4)
def run(study: Path, /, *, options: RunOptions | None = None) -> None:
    """Run a study, or resume it.

    Args:
        study: The study file.
    """
    from prefect_sbo.cli.launch import Connection, launch
    from prefect_sbo.execution.open_study import open_study, why_paused
    from prefect_sbo.execution.workers import check_cluster
    from prefect_sbo.results.activity import Activity, Schedule
    from prefect_sbo.results.status import description
    from sbo_core.study.advice import warnings

    options = options or RunOptions()
    parameters = options.parameters(study)
    with (
        Connection() as prefect,
        open_study(
            study,
            options.output,
            options.workers,
            options.cluster,
            prefect.connect,
            options.approval,
        ) as opened,
    ):
        contents, folder = opened.store.contents, opened.store.folder
        warn(warnings(opened.file.study))
        if not opened.optimizer.finished:
            check_cluster(opened.file.study)
            # Now, for a study may be killed while its server starts.
            schedule = Schedule.of(
                opened.optimizer.study, opened.workers, approval=options.approval
            )
            Activity.at_start(schedule, folder, parameters).write(folder)
            if contents.simulations:
                say(f"Resuming after {len(contents.simulations)} simulations")
            launch(prefect, opened, parameters | {"output": folder, "workers": opened.workers})
    if opened.optimizer.finished:
        opened.result()  # raises, with the reason, if the study has no answer
    say(f"Results are in {folder}\n\n{description(contents, folder)}")
    if not opened.optimizer.finished:
        say(why_paused(opened))
    say(f"\nFor a page that shows it all: sbo report {shlex.quote(str(folder))}")
