"""When failures are the fault of a file, a machine or a licence, and not of the controls."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from itertools import takewhile
from typing import TypeVar

from scipy.spatial.distance import cdist

from sbo_core.data.coarse_models import GIVEN_UP
from sbo_core.data.records import Cycle, Phase, Request, Simulation, StopReason, pending
from sbo_core.data.training_data import TrainingData
from sbo_core.study import Study

K = TypeVar("K", bound=Hashable)

MAX_IN_A_ROW = 30

MAX_WITHOUT_SUCCESS = 8
"""What has failed this often and has never worked is given up."""


class Broken:
    """The simulators, and the realizations of the reference, that have been given up."""

    def __init__(self, study: Study, simulations: Sequence[Simulation], known: Iterable[str] = ()):
        """`known` are simulators that are given up whatever these simulations say."""
        reference = [run for run in simulations if run.request.simulator == study.reference.name]
        self.simulators = _given_up(simulations, lambda request: request.simulator) | set(known)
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


def probes(data: TrainingData, recent: Sequence[Simulation]) -> list[list[Request]]:
    """More runs of the realizations that have only failed, to learn early if they are broken.

    The search would avoid them until the final check. They run where others have succeeded, as far
    as can be from their failures, and each round doubles their number.
    """
    study, reference = data.study, data.study.reference.name
    worked = {
        r.request.realization
        for r in data.simulations
        if r.succeeded and r.request.simulator == reference
    }
    failed = defaultdict(list)
    for run in recent:
        if run.request.simulator == reference and run.request.realization not in worked:
            failed[run.request.realization].append(data.point(run.request.controls))
    if not study.single_simulations or len(failed) <= study.spared(len(data.weights)):
        return []
    sound = [data.point(run.request.controls) for run in data.simulations if run.succeeded]
    sound = [p for p, ok in zip(sound, data.space.admits(data.encode(sound)), strict=True) if ok]
    running = {each.realization for each in data.pending if each.simulator == reference}
    groups = []
    for realization, points in failed.items():
        count = min(len(points), MAX_WITHOUT_SUCCESS - len(points))
        for _ in range(count if sound and realization not in running else 0):
            distances = cdist(data.encode(sound), data.encode(points)).min(axis=1)
            if distances.max() > 0:
                points.append(sound[distances.argmax()])
                groups.append([Request(points[-1].controls, realization, reference)])
    return groups


def between_ends(
    simulations: Sequence[Simulation], cycles: Sequence[Cycle], before: int
) -> list[Simulation]:
    """Those that ran before a cycle, and since the study had last ended."""
    ended = max((each.number for each in cycles[:before] if each.phase is Phase.END), default=-1)
    return [run for run in simulations if ended < run.request.cycle < before and not run.imported]


def excused(study: Study, simulations: Sequence[Simulation], cycles: Sequence[Cycle]) -> set[int]:
    """The failures that have stopped the study. They say nothing of their controls."""
    # After a change of the study, a coarse model that was given up has another chance.
    refusals = (run.request for run in simulations if run.coarse_model == GIVEN_UP)
    numbers = {each.number for each in refusals if cycles[each.cycle].settings != study.digest()}
    for cycle in cycles:
        if cycle.stop_reason is StopReason.FAILURES:
            runs = between_ends(simulations, cycles, cycle.number)
            numbers |= hopeless(study, runs, proven=any(run.succeeded for run in runs))
    return numbers


def cut_short(cycles: Sequence[Cycle], finished: Container[int]) -> list[Request]:
    """The requests that were pending when failures stopped the study."""
    ends = (cycle.number for cycle in cycles if cycle.stop_reason is StopReason.FAILURES)
    return [request for end in ends for request in pending(cycles[:end], finished)]


def _given_up(simulations: Sequence[Simulation], key: Callable[[Request], K]) -> set[K]:
    failures = Counter(key(run.request) for run in simulations if not run.succeeded)
    worked = {key(run.request) for run in simulations if run.succeeded}
    return {name for name, count in failures.items() if count >= MAX_WITHOUT_SUCCESS} - worked
