"""What a study has spent, and what it can still afford once the final check is paid for."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo_core.data.coarse_models import with_measured_costs
from sbo_core.data.records import Request, Simulation, StopReason
from sbo_core.study import Study

ROUNDING = 1 + 1e-12
"""Twenty costs of 0.05 fit a budget of 1, whatever their floating-point sum."""


@dataclass(frozen=True)
class Budget:
    study: Study
    seconds: Mapping[str, float]
    """The mean run time of each simulator that has run."""
    simulations: int
    cost: float
    reference_cost: float
    hours: float
    """Wall time up to the cycle that is being planned."""
    planned: tuple[Request, ...] = ()
    """That cycle's requests so far, and those pending. `simulations` and `cost` include them."""
    reserve: Sequence[Sequence[Request]] = ()
    """The cycles that will end the study, which the search must leave room for."""
    binding: bool = True
    """False to ask what the next cycle would be if there were no budget."""
    workers: int | None = None
    """How many simulations run at once. By default a batch."""
    measured: float = 0.0
    """The part of `cost` that could not be known beforehand, from run times and retries."""

    @classmethod
    def spent(cls, study: Study, simulations: Sequence[Simulation], hours: float) -> Budget:
        simulations = [run for run in simulations if not run.imported]
        priced = with_measured_costs(study.simulators, simulations)
        study, seconds, costs = study.model_copy(update={"simulators": priced}), {}, {}
        for simulator in study.simulators:
            runs = [run for run in simulations if run.request.simulator == simulator.name]
            costs[simulator.name] = sum(simulator.charge(r.seconds, r.attempts) for r in runs)
            if runs and simulator.coarsens:  # a few of its runs build and tune it too
                seconds[simulator.name] = float(np.median([r.seconds / r.attempts for r in runs]))
            elif runs:
                seconds[simulator.name] = float(np.mean([run.seconds for run in runs]))
        total = sum(costs.values())
        fixed = {each.name: 0.0 if each.coarsens else each.cost for each in study.simulators}
        measured = max(total - sum(fixed[run.request.simulator] for run in simulations), 0.0)
        spent = len(simulations), total, costs[study.reference.name], hours
        return cls(study, seconds, *spent, measured=measured)

    def with_margin(self, share: float) -> Budget:
        """As if what is measured had cost this share more."""
        return replace(self, cost=self.cost + share * self.measured)

    def as_reserved(self) -> Budget:
        """For what was set aside. Runs that were slower than foreseen must not cancel that."""
        return replace(self.with_margin(-1), seconds={}, hours=0.0)

    def price(self, requests: Sequence[Request]) -> float:
        return math.fsum(
            self.study.simulator(each.simulator).charge(self._seconds(each)) for each in requests
        )

    def after(self, requests: Sequence[Request]) -> Budget:
        reference = [each for each in requests if each.simulator == self.study.reference.name]
        return replace(
            self,
            simulations=self.simulations + len(requests),
            cost=self.cost + self.price(requests),
            reference_cost=self.reference_cost + self.price(reference),
            planned=(*self.planned, *requests),
        )

    def reserving(self, requests: Sequence[Request]) -> Budget:
        return replace(self, reserve=(*self.reserve, requests))

    def obstacle(self, requests: Sequence[Request]) -> StopReason | None:
        """The budget that these requests would overrun, if there is one."""
        stop = self.study.stop
        if not self.binding:
            return None
        everything = [*requests, *(request for cycle in self.reserve for request in cycle)]
        if self.simulations + len(everything) > (stop.max_simulations or math.inf):
            return StopReason.MAX_SIMULATIONS
        if stop.max_cost and self.cost + self.price(everything) > stop.max_cost * ROUNDING:
            return StopReason.MAX_COST
        if stop.max_hours:
            cycles = [(*self.planned, *requests), *self.reserve]
            if self.hours + sum(map(self._duration, cycles)) > stop.max_hours:
                return StopReason.MAX_HOURS
        return None

    def share(self, requests: Sequence[Request]) -> float:
        """The largest share of any whole budget that these requests would take."""
        stop = self.study.stop
        return max(
            len(requests) / (stop.max_simulations or math.inf),
            self.price(requests) / (stop.max_cost or math.inf),
            self._duration(requests) / (stop.max_hours or math.inf),
        )

    def affordable(self, groups: Sequence[Sequence[Request]]) -> list[Request]:
        """As many whole groups of requests as fit, in their order."""
        budget, taken = self, list[Request]()
        for group in groups:
            if budget.obstacle(group):
                break
            budget = budget.after(group)
            taken += group
        return taken

    def _seconds(self, request: Request) -> float:
        """A simulator that has not run yet is taken to be as slow as the slowest that has."""
        return self.seconds.get(request.simulator, max(self.seconds.values(), default=0.0))

    def _duration(self, requests: Sequence[Request]) -> float:
        """In hours, if they run in waves of as many as there are workers."""
        study = self.study
        at_once = self.workers or (study.search.batch or 1) * study.simulations_per_point
        slowest_first = sorted(map(self._seconds, requests), reverse=True)
        return sum(slowest_first[::at_once]) / 3600
