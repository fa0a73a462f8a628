"""The posterior of any source, or of the objective, with its gradients in the point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from sbo_core.model.gp.links import Correlations, Inputs, Link
from sbo_core.model.gp.prior import Covariance
from sbo_core.model.gp.risk import RiskObjective, draw_errors
from sbo_core.model.gp.sources import Selection, select_in_turn
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.study.ensemble import Risk

JITTERS = (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
"""Shares of the diagonal, added in turn until rounding no longer hides that it is positive."""

BLOCK = 500
"""Points taken at a time. A prediction holds six matrices of its points by the results."""


def blocks(count: int) -> list[slice]:
    """At least one, so that no points give an empty result."""
    return [slice(start, start + BLOCK) for start in range(0, count or 1, BLOCK)]


def cholesky(matrix: Matrix) -> Matrix:
    """The lower factor of a covariance, whatever rounding has done to it."""
    for jitter in JITTERS:
        padded = matrix + np.diag(jitter * matrix.diagonal()) if jitter else matrix
        factor, failed = lapack.dpotrf(padded.T, lower=True)
        if not failed:
            return np.asarray(factor)
    # A posterior's rounding is that of its prior, which can exceed any share of its own diagonal.
    variances = np.linalg.eigvalsh(matrix)
    lift = max(-2 * variances[0], JITTERS[2] * variances[-1], np.finfo(float).tiny)
    return np.linalg.cholesky(matrix + lift * np.eye(len(matrix)))


@dataclass(frozen=True)
class GaussianProcess:
    """Predictions are standardized: a result is `centre + scale * prediction`."""

    inputs: Inputs
    sources: Indices
    whitener: Matrix
    """L⁻¹, where L Lᵀ is the covariance of the results."""
    whitened: Vector
    """L⁻¹ times the standardized results."""
    centre: float
    scale: float
    risk: RiskObjective | None = None
    """What stands for the objective in place of the weighted mean."""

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
        inputs = Inputs(covariance, points)
        matrix = np.empty((len(points), len(points)))
        for rows in blocks(len(points)):
            correlations = Correlations(Inputs(covariance, points[rows]), inputs)
            matrix[rows] = Link(correlations, sources[rows], sources).value
        matrix.flat[:: len(matrix) + 1] += covariance.noise
        whitener = lapack.dtrtri(cholesky(matrix), lower=True, overwrite_c=True)[0]
        return cls(
            inputs, sources, whitener, whitener @ ((results - centre) / scale), centre, scale
        )

    @property
    def covariance(self) -> Covariance:
        return self.inputs.covariance

    @property
    def objective(self) -> int:
        return len(self.covariance.offsets) - 1

    @cached_property
    def coefficients(self) -> Vector:
        return self.whitened @ self.whitener

    def whiten(self, rows: Matrix, *, transposed: bool = False) -> Matrix:
        """L⁻¹ times each row. Most of a large study's decision is spent here, on one triangle."""
        return np.asarray(blas.dtrmm(1.0, self.whitener, rows.T, lower=True, trans_a=transposed).T)

    def predict(self, points: Matrix, sources: Selection | int | None = None) -> Prediction:
        """Of one source at all points, or of one for each; by default, of the objective."""
        correlations = Correlations(Inputs(self.covariance, points), self.inputs)
        if sources is not None or not self.risk:
            return Prediction(self, correlations, self.objective if sources is None else sources)
        means = self._realizations(correlations, len(self.risk.weights))
        mix, discount = self.risk.linearized(means, self.objective + 1)
        prediction = Prediction(self, correlations, mix)
        prediction.mean += discount
        return prediction

    def averse_to(self, risk: Risk, weights: Vector, points: Matrix) -> GaussianProcess:
        """With a risk measure for its objective, and the errors that it has at the best point."""
        certain = replace(self, risk=RiskObjective(risk, weights, np.zeros((1, len(weights)))))
        leader = points[certain.mean(points).argmax()]
        each = self.predict(np.tile(leader, (len(weights), 1)), np.arange(len(weights)))
        errors = draw_errors(cholesky(each.joint(each)))
        return replace(self, risk=RiskObjective(risk, weights, errors))

    def _realizations(self, correlations: Correlations, count: int) -> Matrix:
        """The mean of each realization of the reference, less the trend, shape (points, count)."""
        covariance, coefficients = self.covariance, self.coefficients
        means = covariance.offsets[:count, self.sources] @ coefficients
        layers = zip(covariance.layers, correlations.layers, strict=True)
        for (_, between), (correlation, _) in layers:
            means = means + correlation @ (between[:count, self.sources] * coefficients).T
        return np.asarray(means)

    def mean(self, points: Matrix) -> Vector:
        """Of the objective, at any number of points."""
        return np.concatenate([self.predict(points[rows]).mean for rows in blocks(len(points))])

    def expecting(self, points: Matrix, sources: Indices) -> GaussianProcess:
        """As if these k sources had been run at their points and given their predicted results.

        The mean stays and the variance falls. The Cholesky factor grows by k rows, in O(k n²).
        """
        new, count = self.predict(points, sources), len(self.sources)
        covariance = new.joint(new)
        np.fill_diagonal(covariance, new.variance() + self.covariance.noise)
        factor = cholesky(covariance)
        whitener = np.zeros((count + len(points), count + len(points)), order="F")
        whitener[:count, :count] = self.whitener
        whitener[count:] = np.linalg.solve(factor, np.hstack([-new.solved, np.eye(len(points))]))
        return replace(
            self,
            inputs=Inputs(self.covariance, np.vstack([self.inputs.points, points])),
            sources=np.append(self.sources, sources),
            whitener=whitener,
            whitened=np.append(self.whitened, np.zeros(len(points))),
        )


class Prediction:
    """The posterior at n points. Values have shape (n,) and gradients (n, dimensions)."""

    def __init__(
        self, process: GaussianProcess, correlations: Correlations, sources: Selection | int
    ):
        self.process, self.inputs, self._correlations = process, correlations.left, correlations
        self.sources = np.atleast_1d(sources)
        self._to_results = Link(correlations, self.sources, process.sources)
        self.mean: Vector = self._to_results.value @ process.coefficients

    def of(self, sources: Indices | int) -> Prediction:
        """Other sources at the same points, whose correlations are not computed again."""
        return Prediction(self.process, self._correlations, sources)

    @cached_property
    def whitened(self) -> Matrix:
        return self.process.whiten(self._to_results.value)

    @cached_property
    def solved(self) -> Matrix:
        return self.process.whiten(self.whitened, transposed=True)

    def mean_gradient(self) -> Matrix:
        return self._to_results.gradient(self.process.coefficients[None])

    def variance(self) -> Vector:
        return self.covariance(self).clip(min=0)

    def variance_gradient(self) -> Matrix:
        return self._variance_gradient

    @cached_property
    def _variance_gradient(self) -> Matrix:
        prior = self._sloped(self.inputs.trend_variance_gradient, self)
        return prior - 2 * self._to_results.gradient(self.solved)

    def covariance(self, other: Prediction) -> Vector:
        """With other sources at the same points, point by point."""
        between = self.process.covariance.at_one_point
        trend = np.vecdot(self._sloped(self.inputs.trend, other), self.inputs.weighted_trend)
        prior = select_in_turn(between, self.sources, other.sources) + trend
        return np.asarray(prior - np.vecdot(self.whitened, other.whitened))

    def covariance_gradient(self, other: Prediction) -> Matrix:
        explained = self._to_results.gradient(other.solved) + other._to_results.gradient(
            self.solved
        )
        return self._sloped(self.inputs.trend_variance_gradient, other) - explained

    def joint(self, other: Prediction) -> Matrix:
        """The covariance of each point with each point of `other`."""
        return self._link(other).value - self.whitened @ other.whitened.T

    def anchored(self, fixed: Prediction) -> tuple[Matrix, Callable[[Matrix], Matrix]]:
        """`joint` with points that do not move, and the gradient of any weighted sum of a row."""
        link = self._link(fixed)
        return (
            link.value - self.whitened @ fixed.whitened.T,
            lambda weights: (
                link.gradient(weights) - self._to_results.gradient(weights @ fixed.solved)
            ),
        )

    def _sloped(self, rows: Matrix, other: Prediction) -> Matrix:
        covariance = self.process.covariance
        return covariance.sloped(covariance.sloped(rows, self.sources), other.sources)

    def _link(self, other: Prediction) -> Link:
        return Link(Correlations(self.inputs, other.inputs), self.sources, other.sources)
