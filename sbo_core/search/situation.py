"""All that is known when a decision is taken, and the cycles that may follow from it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbo_core.data.records import Cycle, Phase, Request
from sbo_core.data.training_data import TrainingData
from sbo_core.model.posterior import Posterior
from sbo_core.search import final_check
from sbo_core.search.budget import Budget
from sbo_core.study import Study


@dataclass(frozen=True)
class Capacity:
    """The workers of a study whose cycles overlap."""

    workers: int
    free: int
    """How many more simulations are wanted now."""
    stragglers: Collection[int] = ()
    """The numbers of the running simulations that are taking far longer than their like."""


def batch_size(study: Study, capacity: Capacity | None) -> int:
    """The purchases of a whole cycle."""
    workers = capacity.workers if capacity else 0
    return max(study.search.batch or 1, math.ceil(workers / study.simulations_per_point))


def room_in_last_cycle(study: Study, cycles: Sequence[Cycle], capacity: Capacity | None) -> int:
    """How many more purchases it takes, before the stop rules have their say again."""
    last = cycles[-1] if cycles else None
    if not (capacity and last and last.phase is Phase.SEARCH and last.settings == study.digest()):
        return 0
    return max(batch_size(study, capacity) - len(last.requests) // study.simulations_per_point, 0)


@dataclass(frozen=True)
class Situation:
    data: TrainingData
    posterior: Posterior | None
    cycles: Sequence[Cycle]
    budget: Budget
    """With the pending requests paid for."""
    capacity: Capacity | None = None
    """None if cycles wait for each other. Then nothing is pending."""
    stopped: Cycle | None = None
    """The last cycle, if the search has stopped."""
    repeats: Sequence[Request] = ()
    """Those of the design that failed, or never ran, for a cause that has been mended since."""

    @property
    def study(self) -> Study:
        return self.data.study

    @cached_property
    def settings(self) -> str:
        return self.study.digest()

    @cached_property
    def search_budget(self) -> Budget:
        """What is left once the final check and the validation are paid for."""
        return final_check.reserve(self.data, self.budget)

    @cached_property
    def searched(self) -> list[Cycle]:
        return [cycle for cycle in self.cycles if cycle.phase is Phase.SEARCH]

    @cached_property
    def room(self) -> int:
        return room_in_last_cycle(self.study, self.cycles, self.capacity)

    @property
    def wanted(self) -> int:
        """How many purchases to choose now."""
        most = self.room or batch_size(self.study, self.capacity)
        if not self.capacity:
            return most
        return min(most, max(math.ceil(self.capacity.free / self.study.simulations_per_point), 1))

    @property
    def has_had_its_cycles(self) -> bool:
        limit = self.study.stop.max_cycles
        return limit is not None and len(self.searched) >= limit and not self.room

    @property
    def stragglers(self) -> Collection[int]:
        return self.capacity.stragglers if self.capacity else ()

    @cached_property
    def due(self) -> set[int]:
        """The numbers of the pending requests whose results can be expected soon."""
        return {request.number for request in self.data.pending} - {*self.stragglers}

    def rng(self, cycle: int | None = None) -> np.random.Generator:
        """Seeded by the place in the study, so that a resumed one draws the same numbers."""
        if cycle is None and self.room:
            place = [len(self.cycles) - 1, len(self.cycles[-1].requests)]
        else:
            place = [len(self.cycles) if cycle is None else cycle]
        return np.random.default_rng([self.study.seed, *place])

    def new_cycle(self, phase: Phase, requests: Sequence[Request] = ()) -> Cycle:
        number = len(self.cycles)
        numbered = self._numbered(requests, number)
        return Cycle(number, phase, numbered, self.settings, self.budget.hours)

    def search_cycle(self, requests: Sequence[Request]) -> Cycle:
        """The last one with these requests added, if it has room, or else a new one."""
        if not self.room:
            return self.new_cycle(Phase.SEARCH, requests)
        last = self.cycles[-1]
        return replace(last, requests=(*last.requests, *self._numbered(requests, last.number)))

    def _numbered(self, requests: Sequence[Request], cycle: int) -> tuple[Request, ...]:
        first = max(self.data.next_number, sum(len(each.requests) for each in self.cycles) + 1)
        return tuple(replace(r, number=n, cycle=cycle) for n, r in enumerate(requests, first))
