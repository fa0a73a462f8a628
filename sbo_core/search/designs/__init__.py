"""Designs of experiments. pydoe is slow to load, so each imports it only to draw its points."""

import numpy as np

from sbo_core.data.space import Space
from sbo_core.numerics.arrays import Matrix
from sbo_core.study.controls import free_variables
from sbo_core.study.parts import DESIGNS


def draw(method: str, size: int, space: Space, rng: np.random.Generator) -> Matrix:
    """`size` points that can be simulated, shape (size, space.size).

    The design spans the controls that are not fixed, and `design_size` gives its size for those.
    """
    if size == 0:
        return np.zeros((0, space.size))
    design = DESIGNS[method].points(size, free_variables(space.controls), rng)
    return space.snap(space.bring_inside(space.from_design(design), rng))
