"""A study whose first few simulations all fail has a broken set-up, and gives up at once."""

from itertools import groupby

from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.results.failures import failure_report
from sbo_core.data.records import Request
from sbo_core.errors import SboError

FIRST_FEW = 4
"""A study gives up if this many simulations, or one for each worker, fail before any succeeds."""


class FirstRuns:
    def __init__(self, study: OpenStudy) -> None:
        self._study, self._contents = study, study.store.contents
        self._requests: list[Request] = []
        self._have_failed = False

    def in_order(self, requests: list[Request]) -> list[Request]:
        """With the first few in front, if nothing has succeeded yet."""
        if (self._requests and not self._are_too_few) or self._contents.is_proven:
            return requests
        settings = self._study.file.study
        count = max(FIRST_FEW, self._study.workers, settings.spared(len(settings.weights)) + 1)
        chosen = _most_varied(requests, count)
        self._requests += chosen
        first = {request.number for request in chosen}
        return chosen + [each for each in requests if each.number not in first]

    def have_all_failed(self) -> bool:
        """Failures come sooner than successes, so it is the first started that count."""
        if self._requests and not (self._have_failed or self._are_too_few):
            finished = all(each.number in self._contents.simulations for each in self._requests)
            self._have_failed = finished and not self._contents.is_proven
        return self._have_failed

    @property
    def _are_too_few(self) -> bool:
        """A study may begin with one run, to time it or to coarsen from it. That proves little."""
        study = self._study.file.study
        more_follow = study.needs_timing or any(each.coarsens for each in study.simulators)
        return more_follow and len(self._requests) < FIRST_FEW

    def give_up(self) -> SboError:
        """End the study, once nothing runs any more."""
        study, message = self._study, f"The first {len(self._requests)} simulations all failed."
        # Another may have succeeded just now, and then the rest of its cycle is still owed.
        if not self._contents.is_proven:
            study.add(study.optimizer.give_up(message))
        failure = self._contents.simulations[self._requests[0].number]
        report = failure_report(failure, study.store.folder)
        return SboError(f"{message}\n{report}\nMend that, then run the same command again.")


def _most_varied(requests: list[Request], count: int) -> list[Request]:
    """Along the diagonals of points by realizations: one bad one of either is no broken deck."""
    points = [list(group) for _, group in groupby(requests, lambda request: request.controls)]
    diagonals = {
        request.number: (column - row) % len(point)
        for row, point in enumerate(points)
        for column, request in enumerate(point)
    }
    return sorted(requests, key=lambda request: diagonals[request.number])[:count]
