"""The budget of one run, such as a night's hours. When it is spent the study pauses."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Iterable

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError

TIMES_KEPT = 20
"""A simulation is expected to take as long as the slowest of its simulator's last so many. Older
ones may have run on another machine, and one freak must not shorten every night that follows."""

GRACE_SECONDS = 120
"""How long past its hours a run waits to start its very first simulations."""


class RunLimits:
    """The hours by the clock, counted from now, and the simulations that a run may still start."""

    def __init__(self, hours: float | None = None, simulations: int | None = None) -> None:
        if hours is not None and not 0 < hours < math.inf:
            raise InputError(f"hours must be a number above 0, not {hours:g}")
        if simulations is not None and simulations < 1:
            raise InputError(f"simulations must be 1 or more, not {simulations}")
        self._deadline = time.monotonic() + 3600 * (hours or math.inf)
        self._simulations_left = simulations or math.inf
        self._times: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=TIMES_KEPT))
        self._has_progressed = False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def is_over(self) -> bool:
        """Whether to stop waiting for a licence or a worker, and to run nothing again."""
        return self.seconds_left < (0 if self._has_progressed else -GRACE_SECONDS)

    def recall(self, simulations: Iterable[Simulation]) -> None:
        """Learn the run times. A crash says nothing about how long a whole simulation takes."""
        for each in simulations:
            if each.succeeded and not each.imported:
                self._times[each.request.simulator].append(each.seconds / each.attempts)

    def note(self, simulation: Simulation) -> None:
        self.recall([simulation])
        self._has_progressed = True

    def covers(self, request: Request) -> bool:
        """Hours too few for any simulation still buy one for each worker, or no run ever would."""
        expected = max(self._times[request.simulator], default=0.0)
        in_time = expected < self.seconds_left or not self._has_progressed
        return in_time and not self.is_over and self._simulations_left > 0

    def spend(self, request: Request) -> bool:
        """Whether a simulation may start now. If so, it is counted."""
        if covered := self.covers(request):
            self._simulations_left -= 1
        return covered
