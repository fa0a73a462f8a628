"""Monte Carlo, and the quasi-random sequences of Sobol' and Halton.

The sequences are scrambled. Plain ones start in a corner, are the same for every seed, and in many
dimensions Halton's first points lie on lines.
"""

import numpy as np

from sbo_core.numerics.arrays import Matrix
from sbo_core.study.parts import DesignMethod


def monte_carlo(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    return rng.random((size, dimensions))


def sobol(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """The first `size` points, which are most even where that is a power of two."""
    from scipy.stats import qmc

    # Asked for any other number, SciPy warns.
    return np.asarray(qmc.Sobol(dimensions, rng=rng).random_base2((size - 1).bit_length())[:size])


def halton(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    from scipy.stats import qmc

    return np.asarray(qmc.Halton(dimensions, rng=rng).random(size))


SOBOL = DesignMethod(sobol, uniform=True)
HALTON = DesignMethod(halton, uniform=True)
MONTE_CARLO = DesignMethod(monte_carlo, uniform=True)
