"""Numbers mixed with choices, against Optuna's GP sampler: the regret after 50 simulations.

python -m benchmarks.choices ours optuna

The functions are Func-2C, Func-3C and Ackley-3C of Ru, Alvi, Nguyen, Osborne and Roberts (2020).
Items are bare names, so that no optimizer can read an order into them.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.by_seed import tabulate
from benchmarks.ours import finish
from sbo_core import Optimizer, Study

BUDGET = 50
CAMEL_LEAST = -0.10316284535


def _parts(x: float, y: float) -> list[float]:
    """Rosenbrock's, the six-hump camel and Beale's, each scaled as in the paper."""
    camel = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + 4 * (y**2 - 1) * y**2
    beale = sum((c - x + x * y**n) ** 2 for n, c in enumerate((1.5, 2.25, 2.625), start=1))
    return [(100 * (y - x**2) ** 2 + (x - 1) ** 2) / 300, camel / 10, beale / 50]


def func(items: Sequence[int], numbers: Sequence[float]) -> float:
    rosenbrock, camel, beale = parts = _parts(2 * numbers[0], 2 * numbers[1])
    third = (5 * camel, 2 * rosenbrock, 2 * beale, 3 * beale)[items[2]] if items[2:] else 0
    return parts[items[0]] + parts[min(items[1], 2)] + third


def ackley(items: Sequence[int], numbers: Sequence[float]) -> float:
    z = np.array([*(item / 8 - 1 for item in items), *numbers])
    bowl, ripples = np.sqrt(np.mean(z**2)), np.mean(np.cos(2 * np.pi * z))
    return float(20 + np.e - 20 * np.exp(-0.2 * bowl) - np.exp(ripples))


@dataclass(frozen=True)
class Mixed:
    """To be minimized over choices of so many items each, and numbers from -1 to 1."""

    function: Callable[[Sequence[int], Sequence[float]], float]
    counts: tuple[int, ...]
    numbers: int
    least: float

    @property
    def choices(self) -> dict[str, list[str]]:
        return {f"c{at}": [f"item {n}" for n in range(k)] for at, k in enumerate(self.counts)}

    @property
    def names(self) -> list[str]:
        return [f"x{at}" for at in range(self.numbers)]

    def regret(self, point: Mapping[str, Any]) -> float:
        items = [items.index(point[name]) for name, items in self.choices.items()]
        return self.function(items, [point[name] for name in self.names]) - self.least


PROBLEMS = {
    "Func-2C": Mixed(func, (3, 5), 2, 2 * CAMEL_LEAST),
    "Func-3C": Mixed(func, (3, 5, 4), 2, 7 * CAMEL_LEAST),
    "Ackley-3C": Mixed(ackley, (17, 17, 17), 1, 0.0),
}


def ours(problem: Mixed, seed: int) -> float:
    controls: list[object] = [{"name": n, "choices": v} for n, v in problem.choices.items()]
    study = Study.model_validate(
        {
            "seed": seed,
            "controls": controls + [{"name": n, "min": -1, "max": 1} for n in problem.names],
            "simulators": [{"name": "model"}],
            "objective": {"minimize": "value"},
            "stop": {"max_simulations": BUDGET},
        }
    )
    return finish(Optimizer(study), lambda each: problem.regret(each.controls)).result().value


def optuna_gp(problem: Mixed, seed: int) -> float:
    import optuna

    from benchmarks.peers.optuna_gp import new_study

    def regret(trial: optuna.Trial) -> float:
        items = {n: trial.suggest_categorical(n, v) for n, v in problem.choices.items()}
        return problem.regret(items | {n: trial.suggest_float(n, -1, 1) for n in problem.names})

    study = new_study(seed, "minimize")
    study.optimize(regret, BUDGET)
    return float(study.best_value)


if __name__ == "__main__":
    methods = {"ours": ours, "optuna": optuna_gp}
    tabulate(
        "choices.json",
        {
            f"{name}, {method}": partial(methods[method], problem)
            for method in sys.argv[1:]
            for name, problem in PROBLEMS.items()
        },
    )
