"""The tasks of one simulation."""

import logging
from contextvars import ContextVar

from prefect_sbo.execution.dispatch import Job
from prefect_sbo.execution.step import named_step
from prefect_sbo.results.causes import cause_of
from sbo_core.errors import SboError
from sbo_simulators.run_folder import rendering

_is_ours = ContextVar("is_ours", default=False)

# For a failed task Prefect logs two errors that name nothing. The reporter logs one that does.
logging.getLogger("prefect.task_runs").addFilter(
    lambda record: not (_is_ours.get() and record.levelno >= logging.ERROR)
)


@named_step("render {job.name}")
def render(job: Job) -> Job:
    rendering.render(job.file, job.request, job.folder)
    job.rendered = True
    return job


@named_step("simulate {job.name}")
def simulate(job: Job) -> None:
    """Have a worker run one simulation. The task fails if the simulation does."""
    result = job.simulate()
    if not result.succeeded:
        raise SboError(cause_of(result))


def run_as_tasks(job: Job) -> None:
    _is_ours.set(True)  # each job has a context of its own
    # If this fails, `simulate` renders again and records the failure as the simulation's.
    render(job, return_state=True)
    simulate(job)
