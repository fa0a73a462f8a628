"""How long a simulation usually takes, by which a straggler is told."""

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, median

from sbo_core.data.records import Request, Simulation

FEWEST = 3
"""Fewer run times say nothing of what is usual."""

SHORTEST_SECONDS = 1.0
"""Below this, run times vary with the machine's load and not with the simulation."""


class RunTimes:
    def __init__(self, earlier: Iterable[Simulation] = ()) -> None:
        self._of_simulator: dict[str, list[float]] = defaultdict(list)
        self._of_realization: dict[tuple[str, int | None], list[float]] = defaultdict(list)
        for simulation in earlier:
            if simulation.succeeded and not simulation.imported:
                self.add(simulation)

    @property
    def mean(self) -> float:
        """Over all simulators. Infinite until one has run."""
        times = [seconds for each in list(self._of_simulator.values()) for seconds in each]
        return fmean(times) if times else math.inf

    def add(self, simulation: Simulation) -> None:
        request, seconds = simulation.request, simulation.seconds / simulation.attempts
        insort(self._of_simulator[request.simulator], seconds)
        insort(self._of_realization[request.simulator, request.realization], seconds)

    def usual(self, request: Request, running: int) -> float:
        """The median of its simulator or, if that is longer, of its realization.

        The quick ones finish first, so the `running` ones count as the longest of all.
        """
        times = self._of_simulator[request.simulator]
        middle = (len(times) + running) // 2
        if len(times) < max(FEWEST, middle + 1):
            return math.inf
        own = self._of_realization[request.simulator, request.realization]
        return max(times[middle], median(own or [0.0]), SHORTEST_SECONDS)
