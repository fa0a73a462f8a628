"""The probability that any point of a batch beats a target (Queipo, Verde, Pintos, Haftka)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtri, ndtr, ndtri, stdtr
from scipy.stats import qmc

from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.numerics.score import MIN_VARIANCE

SAMPLES = 2**14
"""Drawn at once. In a few dimensions they give a probability to within 0.002."""

REPEATS, DEMANDING = 4, range(6, 51)
"""Batches of these sizes need more draws for that. For larger ones they would take seconds."""


@dataclass(frozen=True)
class Forecast:
    """The results at n points: jointly normal, or Student's t with `degrees` of freedom."""

    mean: Vector
    covariance: Matrix
    """For Student's t, the scale matrix."""
    degrees: float | None = None

    @property
    def sd(self) -> Vector:
        return np.asarray(np.sqrt(self.covariance.diagonal().clip(min=MIN_VARIANCE)))

    def each_above(self, targets: Vector) -> Matrix:
        """The probability for each target and point, shape (targets, n)."""
        z = (self.mean - targets[:, None]) / self.sd
        return np.asarray(stdtr(self.degrees, z) if self.degrees else ndtr(z))

    def any_above_if_independent(self, targets: Vector) -> Vector:
        """Too high where points are near each other, since those succeed or fail together."""
        return np.asarray(1 - np.prod(1 - self.each_above(targets), axis=1))

    def any_above(self, targets: Vector, rng: np.random.Generator) -> Vector:
        """The probability, for each target, that the greatest result exceeds it.

        By Sobol' points along the covariance's principal axes, the largest first. Unlike a Cholesky
        factor those exist when points nearly coincide.
        """
        if len(self.mean) == 1:
            return self.each_above(targets)[:, 0]
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(variances.clip(min=0)))[:, ::-1]
        sequence = qmc.Sobol(len(root) + 1, rng=rng, bits=30)
        repeats = REPEATS if len(root) in DEMANDING else 1
        greatest = np.concatenate([self._greatest(root, sequence) for _ in range(repeats)])
        return np.asarray(np.mean(greatest > targets[:, None], axis=1))

    def _greatest(self, root: Matrix, sequence: qmc.Sobol) -> Vector:
        # The sequence lies on a grid that includes 0, whose normal quantile is infinite.
        uniform = sequence.random(SAMPLES) + 2.0**-31
        errors = root @ ndtri(uniform[:, :-1]).T
        if self.degrees:
            errors *= _radii(self.degrees)[(SAMPLES * uniform[:, -1]).astype(np.intp)]
        return np.asarray(np.max(self.mean[:, None] + errors, axis=0))


@cache
def _radii(degrees: float) -> Vector:
    """Evenly spaced quantiles of the factor that turns a normal vector into Student's."""
    return np.asarray(np.sqrt(degrees / chdtri(degrees, (np.arange(SAMPLES) + 0.5) / SAMPLES)))
