"""Designs of experiments. pydoe is slow to load, so each imports it only to draw its points."""

import numpy as np

from sbo_core.data.space import Space
from sbo_core.numerics.arrays import Matrix
from sbo_core.study.parts import DESIGNS


def draw(method: str, size: int, space: Space, rng: np.random.Generator) -> Matrix:
    """`size` points that can be simulated, shape (size, space.size).

    The design spans the controls that are not fixed, and `design_size` gives its size for those.
    """
    points = np.zeros((size, space.size))
    if size == 0:
        return points
    points[:, space.free] = DESIGNS[method].points(size, int(space.free.sum()), rng)
    return space.snap(space.bring_inside(points, rng))
