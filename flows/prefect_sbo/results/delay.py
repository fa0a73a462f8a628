"""The time that workers lose between simulations, measured while a study runs."""

from collections.abc import Sequence

from prefect_sbo.results.activity import Schedule
from sbo_core.data.records import pending
from sbo_core.store.contents import Contents


class Delay:
    """What the workers could have simulated, less what they did, for each result.

    The idleness of a cycle that waits for its slowest simulation is no part of it.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._offered = schedule, 0.0
        self._noted_at: float | None = None
        self._lost: list[tuple[int, float]] = []
        """The number of results, and the workers' seconds that had been lost by then."""

    @property
    def seconds(self) -> float | None:
        """Over the later half of this run, which leaves out the wait for a cluster's first job."""
        if not (earlier := self._lost[1:-1]):
            return None
        (results, lost), (results_then, lost_then) = self._lost[-1], earlier[len(earlier) // 2]
        return max(lost - lost_then, 0.0) / (results - results_then)

    def note(self, now: float, contents: Contents, ages: Sequence[float]) -> None:
        """Call it often. `ages` are the seconds that each running simulation has had."""
        schedule, results = self._schedule, len(contents.simulations)
        wanted = schedule.workers
        if not schedule.overlap:
            waiting = pending(contents.cycles, contents.simulations)
            wanted = min(len(waiting) or schedule.cycle, wanted)
        if self._noted_at is not None:
            self._offered += wanted * (now - self._noted_at)
        self._noted_at = now
        if not self._lost or results > self._lost[-1][0]:
            worked = sum(run.seconds for run in contents.simulations.values()) + sum(ages)
            self._lost.append((results, self._offered - worked))

    def pause(self) -> None:
        """Leave out the time until the next note."""
        self._noted_at = None
