"""The probability that any point of a batch beats a target (Queipo, Verde, Pintos, Haftka)."""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from sbo_core.acquisition.score import MIN_VARIANCE
from sbo_core.arrays import Matrix, Vector

SAMPLES = 2**13


def probability_of_any_gain(gains: Vector, covariance: Matrix, rng: np.random.Generator) -> float:
    """P(max of G > 0) for G ~ N(gains, covariance), with shapes (n,) and (n, n).

    By Sobol' points along the covariance's principal axes, the largest first. Unlike a Cholesky
    factor those exist when points nearly coincide.
    """
    if len(gains) == 1:
        return float(ndtr(gains[0] / np.sqrt(max(covariance[0, 0], MIN_VARIANCE))))
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(variances.clip(min=0)))[:, ::-1]
    # The sequence lies on a grid that includes 0, whose normal quantile is infinite.
    uniform = qmc.Sobol(len(gains), rng=rng, bits=30).random(SAMPLES) + 2.0**-31
    return float(np.mean(np.max(gains + ndtri(uniform) @ root.T, axis=1) > 0))
