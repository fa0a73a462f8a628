"""Kinds of ensemble whose truth is known, on the unit cube. Each seed gives another problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.egg_emulator import HIGHEST_RATE, LOWEST_RATE, REALIZATIONS, WELLS, EggEmulator
from benchmarks.ours import box_study, vector
from benchmarks.problems import Array, Function, random_surface
from benchmarks.queipo_functions import PROBLEMS
from sbo_core import Study
from sbo_core.data.records import Request

PUBLISHED = [problem for problem in PROBLEMS.values() if 2 <= problem.dimensions <= 8]


@dataclass(frozen=True)
class Ensemble:
    dimensions: int
    realizations: Sequence[Function]

    def study(self, **settings: Any) -> Study:
        return box_study(self.dimensions, realizations=f"1-{len(self.realizations)}", **settings)

    def simulate(self, request: Request) -> float:
        return self.realizations[(request.realization or 1) - 1](vector(request.controls))

    def results(self, point: Array) -> Array:
        return np.array([realization(point) for realization in self.realizations])

    def mean(self, point: Array) -> float:
        return float(self.results(point).mean())


def egg(rng: np.random.Generator) -> Ensemble:
    """The Egg emulator, in M$. It is one problem, and itself a Gaussian process."""

    def npv(realization: int, point: Array) -> float:
        return _emulator()(LOWEST_RATE + (HIGHEST_RATE - LOWEST_RATE) * point, realization) / 1e6

    return Ensemble(WELLS, [partial(npv, each) for each in REALIZATIONS])


def hills(rng: np.random.Generator, count: int | None = None) -> Ensemble:
    """One tilted hill for each realization, whose tops lie close together or far apart."""
    dimensions, count = int(rng.integers(3, 9)), count or int(rng.integers(5, 21))
    centre = rng.uniform(0.2, 0.8, dimensions)
    return Ensemble(dimensions, hills_around(centre, rng.uniform(0.05, 0.25), count, rng))


def hills_around(
    centre: Array, scatter: float, count: int, rng: np.random.Generator
) -> list[Function]:
    size = len(centre)
    tilt = (3 * np.eye(size) + rng.standard_normal((size, size))) / np.sqrt(size)

    def hill(top: Array, level: float) -> Function:
        return lambda point: level + 1 / (1 + float(np.sum((tilt @ (point - top)) ** 2)))

    tops = centre + scatter * rng.standard_normal((count, size))
    return [hill(top, 0.1 * rng.standard_normal()) for top in tops]


def surfaces(rng: np.random.Generator, count: int | None = None) -> Ensemble:
    """A random surface with several optima, plus a lesser one for each realization."""
    dimensions, count = int(rng.integers(2, 7)), count or int(rng.integers(5, 21))
    roughness = np.exp(rng.uniform(1, 3, dimensions)) / dimensions
    shared, variance = random_surface(1.0, roughness, rng), rng.uniform(0.05, 0.4)

    def realization(own: Function, level: float) -> Function:
        return lambda point: level + shared(point) + own(point)

    own = [random_surface(variance, roughness, rng) for _ in range(count)]
    return Ensemble(dimensions, [realization(each, rng.normal(0, 0.5)) for each in own])


def published(rng: np.random.Generator, count: int | None = None) -> Ensemble:
    """A published test function, which each realization sees shifted, at a level of its own."""
    problem, count = PUBLISHED[rng.integers(len(PUBLISHED))], count or int(rng.integers(5, 21))
    spread = np.std(problem(rng.random((50, problem.dimensions))))

    def realization(shift: Array, level: float) -> Function:
        return lambda point: level - float(problem((point + shift).clip(0, 1)[None])[0])

    shifts = rng.normal(0, 0.05, (count, problem.dimensions))
    return Ensemble(problem.dimensions, [realization(s, rng.normal(0, spread / 2)) for s in shifts])


KINDS: dict[str, Callable[[np.random.Generator], Ensemble]] = {
    kind.__name__: kind for kind in (egg, hills, surfaces, published)
}

_emulator = cache(EggEmulator)
