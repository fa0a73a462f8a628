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

MAX_STEPS = 4
"""A climb makes at most so many moves, before its ascent and again after it."""


def climb(
    height: Height,
    starts: Matrix,
    space: Space,
    iterations: int,
    rng: np.random.Generator | None = None,
) -> tuple[Matrix, Vector]:
    """The best point that each start reaches, and its score. It scores only real values.

    `rng` samples the moves where there are too many. Without it the sample is always the same.
    """
    origins = np.arange(len(starts))
    if not space.has_items:
        return ascend(lambda points: height(points, origins), starts, space.project, iterations)
    move = partial(_move, height, space, rng or np.random.default_rng(0))
    points, heights = move(starts, height(starts, origins).value)
    if not space.is_number.any():
        return move(points, heights)
    numbers = partial(_along_numbers, height, origins, space)
    points, heights = ascend(numbers, points, space.project_numbers, iterations)
    points, _ = move(points, heights)
    return ascend(numbers, points, space.project_numbers, iterations)


def _along_numbers(height: Height, origins: Indices, space: Space, points: Matrix) -> Score:
    score = height(points, origins)
    return Score(score.value, lambda: score.gradient() * space.is_number)


def _move(
    height: Height, space: Space, rng: np.random.Generator, points: Matrix, heights: Vector
) -> tuple[Matrix, Vector]:
    points, heights, rising = points.copy(), heights.copy(), np.arange(len(points))
    for _ in range(MAX_STEPS):
        around = [space.neighbours(points[start], rng) for start in rising]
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
