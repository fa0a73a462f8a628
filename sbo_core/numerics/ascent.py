"""Gradient ascent from many starts at once."""

from collections.abc import Callable

import numpy as np

from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.numerics.score import Score

FIRST_MOVE = 0.05
LONGEST_MOVE = 0.5
"""In the unit cube. The log of a vanishing gain has slopes that would throw a start across it."""

SETTLED = 1e-6
"""The ascent ends once no start moves further than this."""

MEMORY = 5
"""A step is kept if it beats the worst of this many before it, so that it can cross a valley."""

TINY = 1e-30
"""Keeps a division by a gradient or a curvature of zero finite."""


def ascend(
    score: Callable[[Matrix], Score],
    starts: Matrix,
    project: Callable[[Matrix], Matrix],
    iterations: int,
) -> tuple[Matrix, Vector]:
    """The best point that each start reaches, and its score.

    The spectral projected gradient method of Birgin, Martínez and Raydan (2000). Each start has its
    own step length, so that one call of `score` serves them all.
    """
    points, first = starts, score(starts)
    values, gradients = first.value, first.gradient()
    best_points, best_values = points.copy(), values.copy()
    recent = np.tile(values, (MEMORY, 1))
    steps = FIRST_MOVE / (np.linalg.norm(gradients, axis=1) + TINY)
    for iteration in range(iterations):
        trial = project(points + steps[:, None] * gradients)
        moves = trial - points
        if np.abs(moves).max() < SETTLED:
            break
        scored = score(trial)
        slopes = scored.gradient()
        kept = scored.value > recent.min(axis=0)
        curvature = np.vecdot(moves, gradients - slopes)
        spectral = np.where(
            curvature > TINY, np.vecdot(moves, moves) / curvature.clip(TINY), 4 * steps
        )
        points = np.where(kept[:, None], trial, points)
        gradients = np.where(kept[:, None], slopes, gradients)
        recent[iteration % MEMORY] = values = np.where(kept, scored.value, values)
        steps = np.where(kept, spectral, np.minimum(spectral, steps / 4))
        steps = np.minimum(steps, LONGEST_MOVE / (np.linalg.norm(gradients, axis=1) + TINY))
        better = values > best_values
        best_points[better], best_values[better] = points[better], values[better]
    return best_points, best_values
