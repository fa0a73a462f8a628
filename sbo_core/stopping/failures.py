"""When failures are the fault of a file, a machine or a licence, and not of the controls."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from sbo_core.records import Simulation
from sbo_core.study import Study

MAX_IN_A_ROW = 30

MAX_WITHOUT_SUCCESS = 8
"""What has failed this often and has never worked is given up."""


def broken_simulators(simulations: Sequence[Simulation]) -> set[str]:
    failures = Counter(run.request.simulator for run in simulations if not run.succeeded)
    worked = {run.request.simulator for run in simulations if run.succeeded}
    return {name for name, count in failures.items() if count >= MAX_WITHOUT_SUCCESS} - worked


def is_hopeless(study: Study, simulations: Sequence[Simulation], *, proven: bool) -> bool:
    """Whether nothing runs any more, or a realization that every answer needs has never run.

    Until some result has `proven` the set-up, it is enough that every simulation has failed.
    """
    streak = sum(1 for _ in takewhile(lambda run: not run.succeeded, reversed(simulations)))
    reference = [run for run in simulations if run.request.simulator == study.reference.name]
    failures = Counter(run.request.realization for run in reference if not run.succeeded)
    worked = {run.request.realization for run in reference if run.succeeded}
    limit = max(MAX_IN_A_ROW, 3 * len(study.weights)) if proven else max(len(simulations), 1)
    return streak >= limit or any(
        count >= MAX_WITHOUT_SUCCESS for number, count in failures.items() if number not in worked
    )
