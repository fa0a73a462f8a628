"""What is allowed in a study file but is probably not what its author wants."""

from collections.abc import Iterator
from itertools import permutations

from sbo_core.study import Study
from sbo_core.study.points import point_faults
from sbo_core.study.simulators import Simulator


def warnings(study: Study) -> list[str]:
    return list(_warnings(study))


def _warnings(study: Study) -> Iterator[str]:
    priced = any(each.cost or each.cost_per_hour for each in study.simulators)
    if len(study.simulators) > 1 and not study.single_simulations:
        yield (
            f"A search by {study.method} runs {study.reference.name} alone; "
            "value_of_information also uses the other simulators."
        )
    elif len(study.simulators) > 1 and not priced:
        yield "No simulator has a cost, so the search has no reason to prefer a cheap one."
    elif len(study.simulators) > 1:
        yield from _dominated(study)
    for plan in study.design.points[:1]:
        for place, cause in point_faults(plan, study.controls, ()):
            yield f"In the plan, {place[0]}: {cause}. It is simulated, and cannot be the answer."
    stop = study.stop
    if not priced and stop.value_of_information and len(stop.rules) == 1 and not stop.has_budget:
        yield (
            "Simulations have no cost, so value_of_information stops the study only when nothing "
            "at all is left to gain. Give a `cost`, or add a budget to `stop`."
        )


def _dominated(study: Study) -> Iterator[str]:
    """A simulator is of no use beside one as cheap and as accurate (Moore, 2012, section 5.3)."""

    def error(simulator: Simulator) -> float | None:
        return simulator.inadequacy or 0.0 if simulator is study.reference else simulator.inadequacy

    for better, worse in permutations(study.simulators, 2):
        own, other = error(better), error(worse)
        as_accurate = own == 0 or (own is not None and other is not None and own <= other)
        as_cheap = better.cost <= worse.cost and better.cost_per_hour == worse.cost_per_hour == 0
        if as_accurate and as_cheap:
            yield (
                f"The simulator {worse.name} is dominated by {better.name}, "
                "which costs no more and is at least as accurate."
            )
