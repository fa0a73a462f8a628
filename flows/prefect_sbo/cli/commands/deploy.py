"""`sbo deploy`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.commands.options import RunOptions
from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import say, warn

if TYPE_CHECKING:
    from prefect_sbo.execution.placement import Connect
    from sbo_core.study.loading import StudyFile


@app.command(sort_key=10)
def deploy(
    study: Path,
    /,
    *,
    cron: str | None = None,
    pool: str | None = None,
    name: str | None = None,
    options: RunOptions | None = None,
) -> None:
    """Let Prefect run a study, on a schedule or from its UI. Each run resumes the study.

    Args:
        study: The study file.
        cron: When runs start, in this machine's time zone: "0 20 * * *" is daily at 20:00.
        pool: The work pool whose workers run it. Without one, this command does, until Ctrl-C.
        name: The deployment's name. By default the study's.
    """
    from prefect_sbo.cli.launch import Connection, prepare_environment
    from sbo_core.study.loading import load_study

    options = options or RunOptions()
    parameters, file = options.parameters(study), load_study(study)
    prepare_environment(show_log=not pool)

    from prefect import serve
    from prefect.settings import get_current_settings

    if pool and not get_current_settings().api.url:
        raise InputError(
            "a work pool needs a server that outlasts this command: set PREFECT_API_URL "
            "(`sbo ui` starts one), or leave out --pool"
        )

    from prefect_sbo.flow import run_study
    from prefect_sbo.server import deployment

    schedule = None if cron is None else deployment.cron_schedule(cron)
    with Connection(lasting=True) as prefect:
        _check(file, options, prefect.connect, runs_here=not pool)
        ui_url = prefect.connect()
        deployed = deployment.describe(
            run_study, name or file.study.name, parameters, schedule, pool
        )
        if not name:
            deployment.check_name_is_free(deployed)
        link = f"{ui_url}/deployments/deployment/{deployment.register(deployed)}"
        say(f"Deployed {deployed.full_name}: {link}")
        if schedule:
            say(f"Runs start at {schedule.cron} ({schedule.timezone}).")
        if pool:
            say(f"They need a worker: prefect worker start --pool {shlex.quote(pool)}")
        else:
            say("Waiting for runs (Ctrl-C ends it)")
            serve(deployed, print_starting_message=False)


def _check(file: "StudyFile", options: RunOptions, connect: "Connect", *, runs_here: bool) -> None:
    """Find today what would fail tonight. A worker may have programs that this machine lacks."""
    from prefect_sbo.execution.placement import place
    from prefect_sbo.execution.workers import check_cluster, count_workers
    from sbo_core.study.advice import warnings
    from sbo_simulators.validation.checking import check_study

    file = place(file, options.cluster, connect)
    count_workers(file.study, options.workers)
    warn(warnings(file.study))
    try:
        warn(check_study(file))
        check_cluster(file.study)
    except SboError as error:
        if runs_here:
            raise
        warn([f"on this machine the study would not run:\n{error}"])
