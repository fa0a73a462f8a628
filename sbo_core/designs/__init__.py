"""Designs of experiments."""

import numpy as np

from sbo_core.arrays import Matrix
from sbo_core.designs.latin_hypercube import latin_hypercube
from sbo_core.space import Space

DESIGNS = {"lhs": latin_hypercube}


def draw(method: str, size: int, space: Space, rng: np.random.Generator) -> Matrix:
    """`size` points that can be simulated, shape (size, space.size)."""
    if size == 0:
        return np.empty((0, space.size))
    return space.snap(fit_inside(DESIGNS[method](size, space.size, rng), space, rng))


def fit_inside(points: Matrix, space: Space, rng: np.random.Generator) -> Matrix:
    """Bring in the points that break a linear constraint, without piling them on its boundary.

    Each is projected, then drawn toward the centre by a factor distributed as the radius of a
    uniform point in a ball.
    """
    outside = ~space.admits(space.round(points))
    if not outside.any():
        return points
    projected = space.project(points)
    centre = projected.mean(axis=0)
    radii = rng.random((len(points), 1)) ** (1 / space.size)
    return space.project(np.where(outside[:, None], centre + radii * (projected - centre), points))
