"""The tasks of one simulation."""

from prefect import get_run_logger

from prefect_sbo.execution.dispatch import Job
from prefect_sbo.execution.step import named_step
from sbo_core.errors import SboError
from sbo_simulators.run_folder import rendering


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
        get_run_logger().error("%s\n%s", result.error, result.log_tail)
        raise SboError(result.error)


def run_as_tasks(job: Job) -> None:
    # If this fails, `simulate` renders again and records the failure as the simulation's.
    render(job, return_state=True)
    simulate(job)
