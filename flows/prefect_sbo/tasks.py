"""The steps of a cycle, as the Prefect UI shows them."""

from pathlib import Path
from typing import Generic, TypeVar

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from prefect_sbo.artifact import artifact_key, progress_page
from prefect_sbo.open_study import OpenStudy
from prefect_sbo.status import progress_line
from sbo_core.belief import Belief
from sbo_core.errors import SboError
from sbo_core.evidence import Evidence
from sbo_core.records import Request
from sbo_core.store.journal import write_result
from sbo_core.study.loading import StudyFile
from sbo_simulators import rendering, simulation

T = TypeVar("T")

# The store is the only memory of a study: Prefect is to hash nothing and to save nothing.
step = task(cache_policy=NO_CACHE, persist_result=False)


class Sealed(Generic[T]):
    """A value that passes from task to task without Prefect walking through it or copying it."""

    def __init__(self, value: T) -> None:
        self.value = value


class Job:
    """All that a worker needs for one simulation. Prefect does not look inside."""

    def __init__(self, file: StudyFile, request: Request, folder: Path) -> None:
        self.file, self.request, self.folder = file, request, folder
        self.rendered = False
        self.name = f"{folder.name} on {request.simulator}"


@step
def draw_design(study: OpenStudy) -> None:
    study.add(study.optimizer.draw_design())


@step
def render(job: Job) -> Job:
    rendering.render(job.file, job.request, job.folder)
    job.rendered = True
    return job


@step
def simulate(job: Job) -> None:
    """Run one simulation and make its result durable. The task fails if the simulation does."""
    result = simulation.simulate(job.file, job.request, job.folder, rendered=job.rendered)
    write_result(job.folder, result)
    if not result.succeeded:
        get_run_logger().error("%s\n%s", result.error, result.log_tail)
        raise SboError(result.error)


@step
def aggregate(study: OpenStudy) -> Sealed[Evidence]:
    return Sealed(study.optimizer.aggregate())


@step
def refit(study: OpenStudy, evidence: Sealed[Evidence]) -> Sealed[Belief | None]:
    return Sealed(study.optimizer.refit(evidence.value))


@step
def decide(study: OpenStudy, belief: Sealed[Belief | None]) -> None:
    study.add(study.optimizer.decide(belief.value))


@step
def publish(study: OpenStudy) -> None:
    contents = study.store.contents
    get_run_logger().info("%s", progress_line(contents))
    create_markdown_artifact(
        progress_page(contents),
        key=artifact_key(study.file.study.name),
        description=f"Progress at cycle {contents.cycles[-1].number}",
    )
