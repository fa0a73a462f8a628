"""Run our own optimizer through its public loop, as the benchmarks need it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbo_core import Optimizer, Study
from sbo_core.data.records import Phase, Request
from sbo_core.study.controls import Controls

Simulate = Callable[[Request], float]


def box_study(dimensions: int, **settings: Any) -> Study:
    """Maximize `value` over the unit cube, with one simulator unless `settings` has others."""
    controls = [{"name": f"x{index}", "min": 0, "max": 1} for index in range(dimensions)]
    defaults = {"simulators": [{"name": "model"}], "objective": {"maximize": "value"}}
    return Study.model_validate(defaults | {"controls": controls} | settings)


def changed(study: Study, **settings: Any) -> Study:
    return Study.model_validate(study.model_dump() | settings)


def vector(controls: Controls) -> NDArray[np.float64]:
    return np.ravel(list(controls.values())).astype(float)


def finish(optimizer: Optimizer, simulate: Simulate) -> Optimizer:
    while requests := optimizer.ask():
        for request in requests:
            optimizer.tell(request, simulate(request))
    return optimizer


def cost(optimizer: Optimizer) -> float:
    return sum(optimizer.study.simulator(r.request.simulator).cost for r in optimizer.simulations)


def at_budgets(study: Study, simulate: Simulate, budgets: Sequence[int]) -> Mapping[int, Optimizer]:
    """The finished study for each `max_simulations`, final check included.

    Until a budget binds, a study does not depend on it. So each one starts from the cycles that it
    shares with the longest, and gives what a run of its own would.
    """
    return dict(_at_budgets(study, simulate, sorted(budgets, reverse=True)))


def _at_budgets(
    study: Study, simulate: Simulate, budgets: Sequence[int]
) -> Iterator[tuple[int, Optimizer]]:
    longest = None
    for budget in budgets:
        optimizer = Optimizer(changed(study, stop={"max_simulations": budget}))
        if longest and longest.study.design == optimizer.study.design:
            unbound = budget - 2 * len(study.weights)  # no more than two checks are reserved
            shared = [
                cycle
                for cycle in longest.cycles
                if cycle.phase in (Phase.DESIGN, Phase.SEARCH)
                and cycle.requests[-1].number <= unbound
            ]
            count = sum(len(cycle.requests) for cycle in shared)
            optimizer = Optimizer(optimizer.study, shared, longest.simulations[:count])
        yield budget, finish(optimizer, simulate)
        longest = longest or optimizer
