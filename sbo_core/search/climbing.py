"""Uphill from many starts: numbers by their gradient, choices and orders by their best move."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from sbo_core.data.space import Space
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.numerics.ascent import ascend
from sbo_core.numerics.score import Score

Height: TypeAlias = Callable[[Matrix, Indices], Score]
"""The score of points, given which start each has come from."""

MAX_MOVES = 4
"""A climb makes at most so many, before and again after its ascent. The starts are good ones."""

MAX_NEIGHBOURS = 128
"""Of one point. An order of n items has about 1.5 n² of them, so a long one's are sampled."""


def climb(height: Height, starts: Matrix, space: Space, iterations: int) -> tuple[Matrix, Vector]:
    """The best point that each start reaches, and its score. It scores only real values."""
    origins = np.arange(len(starts))
    if not space.has_items:
        return ascend(lambda points: height(points, origins), starts, space.project, iterations)
    points, heights = _move(height, starts, height(starts, origins).value, space)
    if not space.is_number.any():
        return _move(height, points, heights, space)
    numbers = partial(_along_numbers, height, origins, space)
    points, heights = ascend(numbers, points, space.project_numbers, iterations)
    points, _ = _move(height, points, heights, space)
    return ascend(numbers, points, space.project_numbers, iterations)


def _along_numbers(height: Height, origins: Indices, space: Space, points: Matrix) -> Score:
    score = height(points, origins)
    return Score(score.value, lambda: score.gradient() * space.is_number)


def _move(height: Height, points: Matrix, heights: Vector, space: Space) -> tuple[Matrix, Vector]:
    points, heights, rising = points.copy(), heights.copy(), np.arange(len(points))
    rng = np.random.default_rng(0)
    for _ in range(MAX_MOVES):
        around = [rng.permutation(space.neighbours(points[n]))[:MAX_NEIGHBOURS] for n in rising]
        origins = np.repeat(rising, list(map(len, around)))
        if not len(origins):
            break
        neighbours = np.vstack(around)
        values = height(neighbours, origins).value
        better = np.flatnonzero(values > heights[origins])
        better = better[np.argsort(-values[better], kind="stable")]
        rising, first = np.unique(origins[better], return_index=True)
        points[rising], heights[rising] = neighbours[better[first]], values[better[first]]
    return points, heights
