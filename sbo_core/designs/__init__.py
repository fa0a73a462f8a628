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
    return space.snap(space.bring_inside(DESIGNS[method](size, space.size, rng), rng))
