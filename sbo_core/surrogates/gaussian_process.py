"""The posterior of any source, or of the objective, with its gradients in the point."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from sbo_core.arrays import Indices, Matrix, Vector
from sbo_core.surrogates.prior import Covariance

JITTERS = (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
"""Shares of the diagonal, added in turn until rounding no longer hides that it is positive."""


def cholesky(matrix: Matrix) -> Matrix:
    """The lower factor."""
    for jitter in JITTERS:
        padded = matrix + np.diag(jitter * matrix.diagonal()) if jitter else matrix
        factor, failed = lapack.dpotrf(padded.T, lower=True)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the covariance is not positive definite")


class Sites:
    """Points, with what the covariance function needs of them."""

    def __init__(self, covariance: Covariance, points: Matrix):
        self.covariance, self.points = covariance, points
        self.scaled = points @ covariance.metric
        self.trend = covariance.trend(points)
        self.weighted_trend = self.trend * covariance.trend_variances


class Link:
    """The prior covariance of each of some sites with each of others, for any of their sources."""

    def __init__(self, left: Sites, right: Sites):
        self.left, self.right, covariance = left, right, left.covariance
        squared = cdist(left.scaled, right.scaled, "sqeuclidean")
        self._trend = left.weighted_trend @ right.trend.T
        self._layers = [
            (roughness, between, *covariance.kernel(roughness * squared, covariance.exponent))
            for roughness, between in covariance.layers
        ]

    def value(self, left: Indices, right: Indices) -> Matrix:
        """Shape (left sites, right sites). A single source stands for all its side's sites."""
        total = self._trend + self.left.covariance.offsets[left][:, right]
        for _, between, correlation, _ in self._layers:
            total += between[left][:, right] * correlation
        return np.asarray(total)

    def gradient(self, left: Indices, right: Indices, weights: Matrix) -> Matrix:
        """The gradient of each row of sum(weights * value) in its own left point."""
        slopes = weights * sum(
            roughness * between[left][:, right] * slope
            for roughness, between, _, slope in self._layers
        )
        along = slopes.sum(axis=1)[:, None] * self.left.scaled - slopes @ self.right.scaled
        covariance = self.left.covariance
        trend = covariance.trend_gradient(self.left.points, weights @ self.right.weighted_trend)
        return np.asarray(2 * along @ covariance.metric.T + trend)


@dataclass(frozen=True)
class GaussianProcess:
    """Predictions are standardized: a result is `centre + scale * prediction`."""

    sites: Sites
    sources: Indices
    whitener: Matrix
    """L⁻¹, where L Lᵀ is the covariance of the results."""
    whitened: Vector
    """L⁻¹ times the standardized results."""
    centre: float
    scale: float

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        points: Matrix,
        sources: Indices,
        results: Vector,
        centre: float = 0.0,
        scale: float = 1.0,
    ) -> GaussianProcess:
        sites = Sites(covariance, points)
        matrix = Link(sites, sites).value(sources, sources)
        matrix.flat[:: len(matrix) + 1] += covariance.noise
        whitener = lapack.dtrtri(cholesky(matrix), lower=True, overwrite_c=True)[0]
        return cls(sites, sources, whitener, whitener @ ((results - centre) / scale), centre, scale)

    @property
    def covariance(self) -> Covariance:
        return self.sites.covariance

    @property
    def objective(self) -> int:
        return len(self.covariance.offsets) - 1

    @cached_property
    def coefficients(self) -> Vector:
        return self.whitened @ self.whitener

    def predict(self, points: Matrix, sources: Indices | int | None = None) -> Prediction:
        """Of one source at all points, or of one for each; by default, of the objective."""
        link = Link(Sites(self.covariance, points), self.sites)
        return Prediction(self, link, self.objective if sources is None else sources)

    def expecting(self, point: Vector, source: int) -> GaussianProcess:
        """As if `source` had been run at `point` and given its predicted result.

        The mean stays and the variance falls. The Cholesky factor grows by one row, in O(n²).
        """
        new, count = self.predict(point[None], source), len(self.sources)
        sd = np.sqrt(new.variance()[0] + self.covariance.noise)
        whitener = np.zeros((count + 1, count + 1), order="F")
        whitener[:count, :count] = self.whitener
        whitener[count] = np.append(-new.solved[0], 1.0) / sd
        return replace(
            self,
            sites=Sites(self.covariance, np.vstack([self.sites.points, point])),
            sources=np.append(self.sources, source),
            whitener=whitener,
            whitened=np.append(self.whitened, 0.0),
        )


class Prediction:
    """The posterior at n points. Values have shape (n,) and gradients (n, dimensions)."""

    def __init__(self, process: GaussianProcess, link: Link, sources: Indices | int):
        self.process, self.link, self.sites = process, link, link.left
        self.sources = np.atleast_1d(sources)
        self._cross = link.value(self.sources, process.sources)
        self.mean: Vector = self._cross @ process.coefficients

    def of(self, sources: Indices | int) -> Prediction:
        """Other sources at the same points, whose correlations are not computed again."""
        return Prediction(self.process, self.link, sources)

    @cached_property
    def whitened(self) -> Matrix:
        return self._cross @ self.process.whitener.T

    @cached_property
    def solved(self) -> Matrix:
        return self.whitened @ self.process.whitener

    def mean_gradient(self) -> Matrix:
        return self._through_results(self.process.coefficients[None])

    def variance(self) -> Vector:
        return self.covariance(self).clip(min=0)

    def variance_gradient(self) -> Matrix:
        return 2 * (self._trend_slope() - self._through_results(self.solved))

    def covariance(self, other: Prediction) -> Vector:
        """With other sources at the same points, point by point."""
        covariance = self.process.covariance
        between = covariance.offsets + sum(between for _, between in covariance.layers)
        prior = between[self.sources, other.sources] + np.vecdot(
            self.sites.trend, self.sites.weighted_trend
        )
        return np.asarray(prior - np.vecdot(self.whitened, other.whitened))

    def covariance_gradient(self, other: Prediction) -> Matrix:
        explained = self._through_results(other.solved) + other._through_results(self.solved)
        return 2 * self._trend_slope() - explained

    def joint(self, other: Prediction) -> Matrix:
        """The covariance of each point with each point of `other`."""
        prior = Link(self.sites, other.sites).value(self.sources, other.sources)
        return prior - self.whitened @ other.whitened.T

    def joint_gradient(self, fixed: Prediction) -> Matrix:
        """The gradient of the covariance with a single point that does not move."""
        link = Link(self.sites, fixed.sites)
        prior = link.gradient(self.sources, fixed.sources, np.ones((1, 1)))
        return prior - self._through_results(fixed.solved)

    def _through_results(self, weights: Matrix) -> Matrix:
        return self.link.gradient(self.sources, self.process.sources, weights)

    def _trend_slope(self) -> Matrix:
        return self.process.covariance.trend_gradient(self.sites.points, self.sites.weighted_trend)
