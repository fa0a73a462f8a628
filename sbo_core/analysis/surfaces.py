"""The surrogate over two controls at a time, while the others stay at their best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sbo_core.analysis.effects import line_through
from sbo_core.data.training_data import Point
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.study.controls import numbers_among

LEAST_STEPS, MOST_STEPS = 6, 25
MAX_PREDICTIONS = 40_000
MAX_CORRELATIONS = 4e7
"""Grids grow coarser to stay within both, over all pairs. That keeps the work to a few seconds."""


@dataclass(frozen=True)
class Surface:
    """In the user's units, with a row for each value of the pair's first member."""

    objective: Matrix
    feasible: Mask


@dataclass(frozen=True)
class Surfaces:
    values: list[Vector]
    """Where each group is predicted: the mean of its coordinates, in the control's unit."""
    pairs: dict[tuple[int, int], Surface]


def surfaces_at(best: Point, posterior: Posterior, groups: Sequence[list[int]]) -> Surfaces:
    """For every two groups of coordinates. Those of one group move together."""
    space, centre = posterior.data.space, posterior.data.encode([best])[0]
    pairs = list(combinations(range(len(groups)), 2))
    predictions = min(MAX_PREDICTIONS, MAX_CORRELATIONS / len(posterior.process.sources))
    steps = min(max(math.isqrt(int(predictions / len(pairs))), LEAST_STEPS), MOST_STEPS)
    lines = [line_through(space, centre, axes, steps) for axes in groups]

    def surface(first: int, second: int) -> Surface:
        grid = np.repeat(lines[first][:, None], len(lines[second]), axis=1)
        grid[:, :, groups[second]] = lines[second][:, groups[second]]
        points, shape = grid.reshape(-1, len(centre)), grid.shape[:2]
        objective = list(map(posterior.in_user_units, posterior.mean(points)))
        return Surface(np.reshape(objective, shape), _feasible(posterior, points).reshape(shape))

    numbers = numbers_among(space.controls)

    def value(point: Vector, axes: list[int]) -> float:
        controls = space.decode(point)
        flat = [number for each in numbers for number in each.spread(controls[each.name])]
        return float(np.take(flat, axes).mean())

    values = [
        np.array([value(point, axes) for point in line])
        for line, axes in zip(lines, groups, strict=True)
    ]
    return Surfaces(values, {pair: surface(*pair) for pair in pairs})


def _feasible(posterior: Posterior, points: Matrix) -> Mask:
    """By the predicted means alone: a variance costs as much again for every result."""
    feasible = posterior.data.space.admits(points)
    for limit in posterior.limits:
        prediction = limit.process.predict(points)
        for source in limit.sources:
            feasible &= prediction.of(source).mean >= limit.least
    return feasible
