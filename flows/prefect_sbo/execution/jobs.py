"""The tasks of one simulation."""

from pathlib import Path

from prefect import get_run_logger

from prefect_sbo.execution.step import named_step
from prefect_sbo.execution.workers import Workers
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.study.loading import StudyFile
from sbo_simulators.run_folder import rendering


class Job:
    """One try at a simulation, and how far it has come. Prefect does not look inside."""

    def __init__(self, file: StudyFile, request: Request, folder: Path, workers: Workers) -> None:
        self.file, self.request, self.folder, self.workers = file, request, folder, workers
        self.rendered = False
        self.result: Simulation | None = None

    @property
    def name(self) -> str:
        request = self.request
        realization = "" if request.realization is None else f"realization {request.realization}, "
        return f"cycle {request.cycle}, {realization}{request.simulator} ({self.folder.name})"


@named_step("render {job.name}")
def render(job: Job) -> Job:
    rendering.render(job.file, job.request, job.folder)
    job.rendered = True
    return job


@named_step("simulate {job.name}")
def simulate(job: Job) -> None:
    """Have a worker run one simulation. The task fails if the simulation does."""
    job.result = result = job.workers.simulate(job.request, job.folder, rendered=job.rendered)
    if not result.succeeded:
        get_run_logger().error("%s\n%s", result.error, result.log_tail)
        raise SboError(result.error)
