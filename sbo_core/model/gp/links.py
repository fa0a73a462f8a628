"""The prior covariance between two sets of points, and its gradient."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.model.gp.prior import Covariance
from sbo_core.model.gp.sources import Selection, select_pairs
from sbo_core.numerics.arrays import Matrix


class Inputs:
    """Points, with what the covariance function needs of them.

    A rate's first units often do more than its last. So the position u from 0 to 1 along each
    direction is bent to b u / (1 + (b - 1) u) before distances are taken: input warping, as in
    Snoek, Swersky, Zemel and Adams (2014), with a map whose derivatives are simple.
    """

    def __init__(self, covariance: Covariance, points: Matrix):
        self.covariance, self.points = covariance, points
        self._acts: Matrix | float = 1.0
        if dependent := covariance.dependent:
            axes, flags = [d.variables[0] for d in dependent], [d.flag or 0 for d in dependent]
            self._acts, idle = np.ones_like(points), np.zeros(points.shape[1])
            self._acts[:, axes], idle[axes] = points[:, flags], [d.idle for d in dependent]
            points = idle + self._acts * (points - idle)
        self._along = along = (2 * points - 1) @ covariance.basis
        position = along / (2 * covariance.reach) + 0.5
        inside = position.clip(0, 1)  # a stored point can lie outside bounds that were narrowed
        self._divisor = 1 + (covariance.bends - 1) * inside
        self._bent = covariance.bends * inside / self._divisor
        self._extent = covariance.reach / covariance.lengths
        self.scaled = (self._bent + position - inside) * self._extent
        powers = [np.ones((len(points), 1)), along, along * along]
        self.trend = np.concatenate(powers[: covariance.degree + 1], axis=1)
        self.weighted_trend = self.trend * covariance.trend_variances

    @property
    def scaled_in_bends(self) -> Matrix:
        """The derivative of `scaled` in the log of each direction's bend."""
        return np.asarray(self._bent * (1 - self._bent) * self._extent)

    def unscale_gradient(self, gradient: Matrix) -> Matrix:
        """From a gradient in `scaled` to the gradient in `points`."""
        slopes = self.covariance.bends / (self.covariance.lengths * self._divisor**2)
        return np.asarray((gradient * slopes) @ self.covariance.basis.T * self._acts)

    def trend_gradient(self, coefficients: Matrix) -> Matrix:
        """The gradient at each point of its own combination of the trend's basis functions."""
        degree, count = self.covariance.degree, self._along.shape[1]
        if degree == 0:
            return np.zeros_like(self.points)
        slopes = coefficients[:, 1 : 1 + count]
        if degree == 2:
            slopes = slopes + 2 * self._along * coefficients[:, 1 + count :]
        return 2 * slopes @ self.covariance.basis.T * self._acts

    @cached_property
    def trend_variance_gradient(self) -> Matrix:
        return 2 * self.trend_gradient(self.weighted_trend)


class Correlations:
    """The costly part of the covariance between two sets of inputs, which all sources share."""

    def __init__(self, left: Inputs, right: Inputs):
        self.left, self.right, covariance = left, right, left.covariance
        squared = cdist(left.scaled, right.scaled, "sqeuclidean")
        self.layers = [
            covariance.kernel(roughness * squared, covariance.exponent)
            for roughness, _ in covariance.layers
        ]


class Link:
    """The covariance for given sources. A single source stands for all of its side's inputs."""

    def __init__(self, correlations: Correlations, left: Selection, right: Selection):
        self._correlations, covariance = correlations, correlations.left.covariance
        self._amplitudes = [select_pairs(between, left, right) for _, between in covariance.layers]
        self._left = left
        self._trend = covariance.sloped(correlations.right.weighted_trend, right)
        self.value: Matrix = covariance.sloped(correlations.left.trend, left) @ self._trend.T
        self.value += select_pairs(covariance.offsets, left, right)
        for amplitude, (correlation, _) in zip(self._amplitudes, correlations.layers, strict=True):
            self.value += amplitude * correlation

    def gradient(self, weights: Matrix) -> Matrix:
        """The gradient of each row of sum(weights * value) in its own left point."""
        left, right = self._correlations.left, self._correlations.right
        slopes = weights * self._slope
        along = slopes.sum(axis=1)[:, None] * left.scaled - slopes @ right.scaled
        trend = left.trend_gradient(left.covariance.sloped(weights @ self._trend, self._left))
        return left.unscale_gradient(2 * along) + trend

    @cached_property
    def _slope(self) -> Matrix:
        """In the squared distance."""
        layers = self._correlations.left.covariance.layers
        parts = zip(layers, self._amplitudes, self._correlations.layers, strict=True)
        return np.asarray(
            sum(roughness * amplitude * slope for (roughness, _), amplitude, (_, slope) in parts)
        )
