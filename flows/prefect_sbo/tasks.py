"""The steps of a cycle, as the Prefect UI shows them."""

from typing import Generic, TypeVar

from prefect import get_run_logger

from prefect_sbo.execution.open_study import OpenStudy, why_paused
from prefect_sbo.execution.simulating import Simulating
from prefect_sbo.execution.step import named_step, step
from sbo_core.data.records import Result
from sbo_core.data.training_data import TrainingData
from sbo_core.model.posterior import Posterior

T = TypeVar("T")


class Sealed(Generic[T]):
    """A value that passes from task to task without Prefect walking through it or copying it."""

    def __init__(self, value: T) -> None:
        self.value = value


@step
def draw_design(study: OpenStudy) -> None:
    study.add(study.optimizer.draw_design())


@named_step("aggregate cycle {study.cycle}")
def aggregate(study: OpenStudy) -> Sealed[TrainingData]:
    return Sealed(study.optimizer.aggregate())


@named_step("refit after cycle {study.cycle}")
def refit(study: OpenStudy, data: Sealed[TrainingData]) -> Sealed[Posterior | None]:
    return Sealed(study.optimizer.refit(data.value))


@named_step("decide after cycle {study.cycle}")
def decide(study: OpenStudy, posterior: Sealed[Posterior | None], simulations: Simulating) -> None:
    study.add(study.optimizer.decide(posterior.value, simulations.capacity))


@named_step("refill cycle {study.cycle}")
def refill(study: OpenStudy, simulations: Simulating) -> None:
    """Choose more of a cycle that has begun, for the workers that have become free."""
    optimizer = study.optimizer
    study.add(optimizer.decide(optimizer.refit(optimizer.aggregate()), simulations.capacity))


@step
def pause(study: OpenStudy) -> Sealed[Result | None]:
    get_run_logger().info("%s", why_paused(study))
    return Sealed(study.pause())
