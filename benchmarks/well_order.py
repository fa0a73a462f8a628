"""Ordering 8 wells over 10 realizations: simulations to get 95% of the way to the best order.

python -m benchmarks.well_order ours optuna "optuna, Lehmer" ga ropt "ropt, level"

The way is from the median order, and all 40,320 are simulated to know both. Each seed has a field
of its own. No optimizer pays twice for one order on one realization. Ours is judged by the best
order that it would name, and charged for running that on the rest of the ensemble.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import permutations

import numpy as np

from benchmarks.by_seed import tabulate
from benchmarks.peers import orders
from benchmarks.peers.problem import Array, Problem
from sbo_core import Optimizer, Study

WELLS, INJECTORS, REALIZATIONS, BLOCKS = 8, 3, 10, 6
QUARTERS, DISCOUNT = 14, 0.97
GOAL, BUDGET = 0.95, 1000
ROPT = ("trust_region", 0.05, 0.2)
"""The best of eight on seeds 101 to 110, among them that of Everest's tutorial on an order."""
ORDERS = np.array(list(permutations(range(WELLS))))
NUMBERS = {tuple(order): number for number, order in enumerate(ORDERS.tolist())}


@cache
def npv_of_every_order(seed: int) -> Array:
    """Shape (realizations, orders). A well is ready each quarter.

    The field is a few tanks. Producers near each other draw on the same ones, a tank's pressure
    falls unless injectors keep it up, and the plant takes only so much.
    """
    rng = np.random.default_rng(seed)
    wells, blocks = rng.random((WELLS, 1, 2)), rng.random((BLOCKS, 2))
    reach = np.exp(-np.sum((wells - blocks) ** 2, axis=2) / 0.15) * rng.lognormal(
        0, 0.4, (WELLS, 1)
    )
    places, injects = np.argsort(ORDERS, axis=1), np.arange(WELLS)[:, None] < INJECTORS
    values = np.zeros((REALIZATIONS, len(ORDERS)))
    for value in values:
        links = reach * rng.lognormal(0, 0.4, (WELLS, 1)) * rng.lognormal(0, 0.3, reach.shape)
        size = 12 * rng.lognormal(0, 0.3, BLOCKS)
        oil, pressure = np.ones((2, len(ORDERS), BLOCKS))
        for quarter in range(QUARTERS):
            is_open = (places <= quarter).astype(float)
            liquid = pressure * (is_open @ (links * ~injects))
            liquid *= 3 / np.maximum(liquid.sum(axis=1, keepdims=True), 3)
            water = (1.5 - pressure) * (is_open @ (links * injects))
            value += DISCOUNT**quarter * np.sum(liquid * oil - 0.05 * water, axis=1)
            oil = oil * np.exp(-liquid / size)
            pressure = (pressure + 4 * (water - liquid) / size).clip(0, 1.5)
    return values


class FinishedError(Exception):
    """Ends an optimizer at the goal, or at the end of the budget."""


class Field:
    def __init__(self, seed: int) -> None:
        self.seed, self._values = seed, npv_of_every_order(seed)
        means = self._values.mean(axis=0)
        self._is_good = means >= np.median(means) + GOAL * (means.max() - np.median(means))
        self.paid: set[tuple[int, int]] = set()
        self._calls = 0

    def simulate(self, order: Sequence[int], realization: int) -> float:
        number = NUMBERS[tuple(order)]
        self.paid.add((number, realization))
        self._calls += 1
        is_whole = all((number, each) in self.paid for each in range(REALIZATIONS))
        if self._calls > 10 * BUDGET:  # it goes round in circles
            self.paid |= {(-1, each) for each in range(BUDGET)}
        if (is_whole and self._is_good[number]) or len(self.paid) >= BUDGET:
            raise FinishedError
        return float(self._values[realization, number])

    def mean(self, order: Sequence[int]) -> float:
        return float(np.mean([self.simulate(order, each) for each in range(REALIZATIONS)]))

    def is_good(self, order: Sequence[int]) -> bool:
        return bool(self._is_good[NUMBERS[tuple(order)]])


def ours(field: Field) -> None:
    study = {
        "seed": field.seed,
        "controls": [{"name": "ORDER", "order": list(range(WELLS))}],
        "realizations": f"0-{REALIZATIONS - 1}",
        "simulators": [{"name": "tanks"}],
        "objective": {"maximize": "value"},
        "stop": {"max_simulations": BUDGET},
    }
    optimizer = Optimizer(Study.model_validate(study))
    while requests := optimizer.ask():
        best = optimizer.cycles[-1].best
        if best and field.is_good(order := list(map(int, best.controls["ORDER"]))):
            field.mean(order)
        for each in requests:
            order = list(map(int, each.controls["ORDER"]))
            optimizer.tell(each, field.simulate(order, each.realization or 0))


def optuna_gp(field: Field, encoding: str) -> None:
    from benchmarks.peers.optuna_gp import new_study

    study = new_study(field.seed)
    while True:
        trial = study.ask()
        study.tell(trial, field.mean(orders.suggest_order(trial, WELLS, WELLS, encoding)))


def genetic(field: Field) -> None:
    """With the operators of pymoo's example for permutations."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    problem = FunctionalProblem(WELLS, lambda x: -field.mean(x.tolist()), xl=0, xu=WELLS - 1)
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    algorithm = GA(20, sampling=PermutationRandomSampling(), **operators)
    minimize(problem, algorithm, ("n_eval", 10 * BUDGET), seed=field.seed)


def ropt(field: Field, *, level: bool) -> None:
    """From staggered priorities, or from level ones with the settings of Everest's Egg tutorial."""
    from benchmarks.peers.ropt_gradients import Settings, optimize

    def simulate(priorities: Array, realization: int) -> float:
        priorities = priorities if level else orders.staggered(priorities)
        return field.simulate(orders.by_priority(priorities), realization)

    problem = Problem(np.zeros(WELLS), np.ones(WELLS), tuple(range(REALIZATIONS)), simulate)
    optimize(problem, 10 * BUDGET, field.seed, Settings() if level else Settings(*ROPT))


def simulations(method: Callable[[Field], None], seed: int) -> int:
    """The budget, if the goal is not reached within it."""
    field = Field(seed)
    try:
        method(field)
    except FinishedError:
        return min(len(field.paid), BUDGET)
    return BUDGET


if __name__ == "__main__":
    methods: dict[str, Callable[[Field], None]] = {
        "ours": ours,
        "optuna": partial(optuna_gp, encoding="priorities"),
        "optuna, Lehmer": partial(optuna_gp, encoding="Lehmer"),
        "ga": genetic,
        "ropt": partial(ropt, level=False),
        "ropt, level": partial(ropt, level=True),
    }
    tabulate(
        "well_order.json", {name: partial(simulations, methods[name]) for name in sys.argv[1:]}
    )
