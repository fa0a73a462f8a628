"""What a study asks for, gets and decides. Values are in the user's units and sign."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from sbo_core.study.controls import Controls
from sbo_core.study.ensemble import LARGEST_RESULT
from sbo_core.study.past_runs import Row


def is_result(value: float) -> bool:
    """NaN is none, nor infinity."""
    return abs(value) <= LARGEST_RESULT


class Phase(StrEnum):
    """What a cycle's simulations are for."""

    DESIGN = "design"
    SEARCH = "search"
    CHECK = "check"
    VALIDATION = "validation"
    END = "end"


class StopReason(StrEnum):
    """Every reason that a search can end. The first eight are keys of `stop`."""

    MAX_SIMULATIONS = "max_simulations"
    MAX_CYCLES = "max_cycles"
    MAX_COST = "max_cost"
    MAX_HOURS = "max_hours"
    VALUE_OF_INFORMATION = "value_of_information"
    PROBABILITY_OF_IMPROVEMENT = "probability_of_improvement"
    EXPECTED_IMPROVEMENT = "expected_improvement"
    CUSTOM = "custom"
    EXHAUSTED = "exhausted"
    FAILURES = "failures"


@dataclass(frozen=True)
class Request:
    """One simulation to run. `number` counts from 1 through the study."""

    controls: Controls
    realization: int | None
    simulator: str
    number: int = 0
    cycle: int = 0


@dataclass(frozen=True)
class Simulation:
    """A finished request. It failed if it has no `outputs`."""

    request: Request
    outputs: Mapping[str, float] | None
    seconds: float = 0.0
    """Run time, summed over the attempts."""
    attempts: int = 1
    series: Mapping[str, NDArray[np.float64]] = field(default_factory=dict, compare=False)
    """Summary vectors by name, all as long as `TIME`."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each series."""
    folder: str = ""
    error: str = ""
    log_tail: str = ""
    set_aside: str = ""
    """Once its realization's files have changed: a digest of those that it ran on."""
    coarse_model: int = 0
    """A fingerprint, above 0, of the built coarse model that gave it. -1 if that was given up."""

    @property
    def succeeded(self) -> bool:
        return self.outputs is not None

    @property
    def warnings(self) -> list[str]:
        """What makes a successful run doubtful. It keeps them in place of a log's tail."""
        return self.log_tail.splitlines() if self.succeeded else []

    @property
    def imported(self) -> bool:
        """Whether it is a row of the study's starting table, which cost the study nothing."""
        return self.attempts == 0


@dataclass(frozen=True)
class Best:
    """The best controls so far: simulated on every realization, or else `estimated`."""

    controls: Controls
    value: float
    estimated: bool = False
    sd: float = 0.0


@dataclass(frozen=True)
class Outlook:
    """What one more cycle of search promises."""

    expected_improvement: float
    """The gain that the cycle's information is expected to bring, before its cost."""
    cost: float
    probability_of_improvement: float
    target: float
    """The value that the cycle has that probability of beating."""

    @property
    def value_of_information(self) -> float:
        return self.expected_improvement - self.cost


@dataclass(frozen=True)
class Cycle:
    """A decision, and what was known when it was taken: before its requests ran.

    Where cycles overlap, a cycle of search begins with the requests that free workers need, and
    gains more as others become free, until it has a batch.

    The design is cycle 0. Once a stop rule fires, `stop_reason` is set on the cycles that check
    and validate the answer, and on the last one, which has no requests and holds the answer.
    """

    number: int
    phase: Phase
    requests: tuple[Request, ...]
    settings: str
    """A digest of the study as it stood. Under other settings a stopped search goes on."""
    hours: float = 0.0
    """Wall time that the study had used."""
    best: Best | None = None
    outlook: Outlook | None = None
    hyperparameters: Mapping[str, float] = field(default_factory=dict)
    stop_reason: StopReason | None = None
    message: str = ""
    """Why the search stopped, as a sentence."""
    validation: Mapping[str, float] = field(default_factory=dict)
    """The objective of the `answer` and of the user's `plan` on the validation realizations."""
    state: Mapping[str, float] = field(default_factory=dict)
    """The search rule's own."""
    withdrawn: tuple[int, ...] = ()
    """The numbers of those of its requests that a changed study no longer allows."""


def pending(cycles: Sequence[Cycle], finished: Container[int]) -> list[Request]:
    """The requests that await a result. A study that ends gives up what is still running."""
    since_the_end = takewhile(lambda cycle: cycle.phase is not Phase.END, reversed(cycles))
    return [
        request
        for cycle in reversed(list(since_the_end))
        for request in cycle.requests
        if request.number not in finished and request.number not in cycle.withdrawn
    ]


@dataclass(frozen=True)
class FrontPoint:
    """Controls that no others beat in every objective. They have run on every realization."""

    controls: Controls
    values: dict[str, float]
    """Each objective, by its output."""


@dataclass(frozen=True)
class Result:
    """A study's answer, or the best so far while `stop_reason` is None."""

    controls: Controls
    value: float
    estimated: bool
    sd: float
    stop_reason: StopReason | None
    message: str
    validation: Mapping[str, float]
    left_out: tuple[int, ...] = ()
    """The realizations that failed at these controls, and that `value` therefore lacks."""
    front: list[FrontPoint] = field(default_factory=list)
    """With several objectives, the best in the first one first. `controls` and `value` are then
    those of that point and that objective."""


def as_simulations(rows: Sequence[Row]) -> list[Simulation]:
    """They are the first simulations of cycle 0."""
    return [
        Simulation(
            Request(row["controls"], row["realization"], row["simulator"], number),
            row["outputs"],
            attempts=0,
            error="" if row["outputs"] else "has no result in the table of past runs",
        )
        for number, row in enumerate(rows, start=1)
    ]
