"""The Latin hypercube of McKay, Beckman and Conover."""

import numpy as np
from scipy.stats import qmc

from sbo_core.arrays import Matrix


def latin_hypercube(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """One point in each of `size` equal slices of every axis."""
    return np.asarray(qmc.LatinHypercube(dimensions, rng=rng).random(size))
