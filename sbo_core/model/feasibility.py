"""The probability that a point meets the constraints on outputs, and that it runs at all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from sbo_core.model.gp.gaussian_process import GaussianProcess, Prediction, blocks
from sbo_core.numerics.arrays import Mask, Matrix
from sbo_core.numerics.score import MIN_VARIANCE, Score


@dataclass(frozen=True)
class Limit:
    """Each of the `sources` of `process` must be at least `least`, in its standardized unit."""

    process: GaussianProcess
    sources: Sequence[int]
    least: float
    sharpness: float = 1.0
    """Divides the standard deviation."""


def log_feasibility(limits: Sequence[Limit], points: Matrix) -> Score:
    """log of the product of Φ((mean - least) / sd), the limits taken as independent.

    Schonlau, Welch and Jones (1998). `points` has shape (n, dimensions).
    """
    total = Score(np.zeros(len(points)), lambda: np.zeros_like(points))
    for limit in limits:
        prediction = limit.process.predict(points)
        for source in limit.sources:
            total += log_probability_above(prediction.of(source), limit.least, limit.sharpness)
    return total


def likely_feasible(limits: Sequence[Limit], points: Matrix) -> Mask:
    parts = [log_feasibility(limits, points[rows]).value for rows in blocks(len(points))]
    return np.exp(np.concatenate(parts)) >= 0.5


def log_probability_above(prediction: Prediction, level: float, sharpness: float = 1.0) -> Score:
    """log Φ(sharpness (mean - level) / sd)."""
    sd = np.sqrt(prediction.variance() + MIN_VARIANCE)
    z = sharpness * (prediction.mean - level) / sd

    def gradient() -> Matrix:
        hazard = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
        in_z = sharpness * prediction.mean_gradient()
        in_z -= (z / (2 * sd))[:, None] * prediction.variance_gradient()
        return np.asarray((hazard / sd)[:, None] * in_z)

    return Score(log_ndtr(z), gradient)
