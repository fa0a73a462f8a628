"""When failures are the fault of a file, a machine or a licence, and not of the controls."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import takewhile
from typing import TypeVar

from sbo_core.data.records import Cycle, Phase, Request, Simulation, StopReason
from sbo_core.study import Study

K = TypeVar("K", bound=Hashable)

MAX_IN_A_ROW = 30

MAX_WITHOUT_SUCCESS = 8
"""What has failed this often and has never worked is given up."""


class Broken:
    """The simulators, and the realizations of the reference, that have been given up."""

    def __init__(self, study: Study, simulations: Sequence[Simulation]):
        reference = [run for run in simulations if run.request.simulator == study.reference.name]
        self.simulators = _given_up(simulations, lambda request: request.simulator)
        self.realizations = _given_up(reference, lambda request: request.realization)

    def rules_out(self, requests: Sequence[Request]) -> bool:
        return all(
            each.simulator in self.simulators or each.realization in self.realizations
            for each in requests
        )


def hopeless(study: Study, simulations: Sequence[Simulation], *, proven: bool) -> set[int]:
    """The failures which show that nothing runs any more, or too few realizations for an answer.

    Until some result has `proven` the set-up, it is enough that every simulation has failed.
    """
    streak = list(takewhile(lambda run: not run.succeeded, reversed(simulations)))
    limit = max(MAX_IN_A_ROW, 3 * len(study.weights)) if proven else len(simulations)
    failures = streak if len(streak) >= limit else []
    broken = Broken(study, simulations).realizations
    if len(broken) > study.spared(len(study.weights)):
        failures += [r for r in simulations if not r.succeeded and r.request.realization in broken]
    return {run.request.number for run in failures}


def between_ends(
    simulations: Sequence[Simulation], cycles: Sequence[Cycle], before: int
) -> list[Simulation]:
    """Those that ran before a cycle, and since the study had last ended."""
    ended = max((each.number for each in cycles[:before] if each.phase is Phase.END), default=-1)
    return [run for run in simulations if ended < run.request.cycle < before and not run.imported]


def excused(study: Study, simulations: Sequence[Simulation], cycles: Sequence[Cycle]) -> set[int]:
    """The failures that have stopped the study. They say nothing of their controls."""
    numbers = set()
    for cycle in cycles:
        if cycle.stop_reason is StopReason.FAILURES:
            runs = between_ends(simulations, cycles, cycle.number)
            numbers |= hopeless(study, runs, proven=any(run.succeeded for run in runs))
    return numbers


def _given_up(simulations: Sequence[Simulation], key: Callable[[Request], K]) -> set[K]:
    failures = Counter(key(run.request) for run in simulations if not run.succeeded)
    worked = {key(run.request) for run in simulations if run.succeeded}
    return {name for name, count in failures.items() if count >= MAX_WITHOUT_SUCCESS} - worked
