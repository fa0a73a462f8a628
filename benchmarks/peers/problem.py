"""What a peer is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

STARTING_POINTS = 10


@dataclass(frozen=True)
class Problem:
    """Maximize the mean of `simulate(controls, realization)` between two bounds of shape (d,)."""

    lower: Array
    upper: Array
    realizations: tuple[int, ...]
    simulate: Callable[[Array, int], float]


class Recommendation(NamedTuple):
    """The best controls after some simulations, with their mean over every realization."""

    simulations: int
    value: float
    controls: Array


Trace = list[Recommendation]


class Ledger:
    """Simulates points of the unit cube for a peer, counts them, and notes each new best.

    A simulation that is asked for twice is paid for once. Only a point that has been run on every
    realization is recommended, so a peer owes no final check.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.dimension = len(problem.lower)
        self.affordable_points = budget // len(problem.realizations)
        self.trace: Trace = []
        self.best_point = np.full(self.dimension, 0.5)
        self._results: dict[bytes, dict[int, float]] = {}
        self.spent = 0

    def simulate(self, point: Array, realization: int) -> float:
        controls = self.problem.lower + point * (self.problem.upper - self.problem.lower)
        results = self._results.setdefault(controls.tobytes(), {})
        if realization not in results:
            results[realization] = self.problem.simulate(controls, realization)
            self.spent += 1
            if len(results) == len(self.problem.realizations) and self.spent <= self.budget:
                value = float(np.mean(list(results.values())))
                if not self.trace or value > self.trace[-1].value:
                    self.trace.append(Recommendation(self.spent, value, controls))
                    self.best_point = point.copy()
        return results[realization]

    def mean(self, point: Array) -> float:
        return float(np.mean([self.simulate(point, r) for r in self.problem.realizations]))
