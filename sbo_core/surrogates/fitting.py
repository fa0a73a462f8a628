"""The most probable hyperparameters, by L-BFGS with analytic gradients."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from sbo_core.arrays import Indices, Matrix, Vector
from sbo_core.surrogates.gaussian_process import GaussianProcess, cholesky
from sbo_core.surrogates.kernels import COINCIDENT
from sbo_core.surrogates.prior import PRIOR_WIDTH, Prior

MAX_FITTED = 500
"""Hyperparameters are fitted to at most this many results. More change them little, at n³."""

MAX_ITERATIONS = 50

GRADIENT_TOLERANCE = 0.1
"""In nats for each prior standard deviation: far less than the data can tell."""

FLAT = 1e-12
"""Results whose spread is below this share of their size are all the same, up to rounding."""


def fit(
    prior: Prior, points: Matrix, sources: Indices, results: Vector, start: Mapping[str, float]
) -> tuple[GaussianProcess, dict[str, float]]:
    """Fit from the hyperparameters `start`, which may be empty. Returns the new ones too."""
    centre, scale = float(results.mean()), float(results.std())
    if scale <= FLAT * abs(centre):
        scale = FLAT * abs(centre) or FLAT
    standardized = (results - centre) / scale
    rows = thinned(len(results), MAX_FITTED)
    likelihood = Likelihood(prior, points[rows], sources[rows], standardized[rows], scale)

    def negative_log_posterior(z: Vector) -> tuple[float, Vector]:
        value, gradient = likelihood(prior.values(z))
        return z @ z / 2 - value, z - gradient @ prior.root

    z = minimize(
        negative_log_posterior,
        prior.whiten(start).clip(-PRIOR_WIDTH, PRIOR_WIDTH),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-PRIOR_WIDTH, PRIOR_WIDTH)] * len(prior.names),
        options={"maxiter": MAX_ITERATIONS, "gtol": GRADIENT_TOLERANCE, "ftol": 1e-4},
    ).x
    values = prior.values(z)
    covariance = prior.covariance(values, scale)
    process = GaussianProcess.of(covariance, points, sources, results, centre, scale)
    return process, dict(zip(prior.names, values.tolist(), strict=True))


def thinned(count: int, limit: int) -> Indices:
    """At most `limit` rows: the latest half, near the optimum, and a sample of the rest."""
    if count <= limit:
        return np.arange(count)
    recent = count - limit // 2
    earlier = np.linspace(0, recent - 1, limit - limit // 2).astype(np.intp)
    return np.concatenate([earlier, np.arange(recent, count)])


class Likelihood:
    """The log marginal likelihood, less its constant, and its gradient in log hyperparameters.

    With W = (K⁻¹y yᵀK⁻¹ - K⁻¹) / 2, the derivative in any θ is the sum of W ∘ dK/dθ (Rasmussen
    and Williams, 2006, equation 5.9). No dK/dθ is formed: W is summed by source for the
    variances, and against the points for the length scales.
    """

    def __init__(
        self, prior: Prior, points: Matrix, sources: Indices, results: Vector, scale: float
    ):
        self.prior, self.points, self.results, self.scale = prior, points, results, scale
        present, position = np.unique(sources, return_inverse=True)
        self.present = np.ix_(present, present)
        self.membership = np.eye(len(present))[position]
        # Where each pair of results is in a flattened matrix over sources.
        self.pairs = sources[:, None] * len(prior.terms[0].coupling) + sources
        if len(present) == 1:
            self.pairs = self.pairs[:1, :1]
        self.trend = prior.covariance(np.exp(prior.centre), scale).trend(points)

    def __call__(self, values: Vector) -> tuple[float, Vector]:
        prior, covariance = self.prior, self.prior.covariance(values, self.scale)
        scaled = self.points @ covariance.metric
        squared = cdist(scaled, scaled, "sqeuclidean")
        matrix = (self.trend * covariance.trend_variances) @ self.trend.T
        matrix += covariance.offsets.take(self.pairs)
        layers = []
        for roughness, between in covariance.layers:
            correlation, slope = covariance.kernel(roughness * squared, covariance.exponent)
            amplitude = between.take(self.pairs)
            matrix += amplitude * correlation
            layers.append((correlation, roughness * amplitude * slope))
        matrix.flat[:: len(matrix) + 1] += covariance.noise

        factor = cholesky(matrix)
        solved = lapack.dpotrs(factor, self.results, lower=True)[0]
        value = -self.results @ solved / 2 - np.log(factor.diagonal()).sum()
        triangle = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        weights = np.outer(solved / 2, solved) - (triangle + triangle.T) / 2
        weights.flat[:: len(matrix) + 1] += triangle.diagonal() / 2

        by_layer: dict[str | None, Matrix] = {None: self._by_source(weights)}
        in_distance = []
        for name, (correlation, slope) in zip(prior.layers, layers, strict=True):
            by_layer[name] = self._by_source(weights * correlation)
            in_distance.append(weights * slope)
        total = sum(in_distance[1:], start=in_distance[0])
        in_lengths = -4 * (
            total.sum(axis=1) @ scaled**2 - np.sum(scaled * (total @ scaled), axis=0)
        )
        in_trend = np.sum(self.trend * (weights @ self.trend), axis=0)[1:]
        linear = [
            *in_trend.reshape(prior.degree, len(in_lengths)).sum(axis=1),
            *(np.vdot(by_layer[term.layer], term.coupling[self.present]) for term in prior.learned),
        ]
        rest = values[len(in_lengths) :]
        gradient = [
            *in_lengths,
            *(rest[: len(linear)] * linear),
            *(np.vdot(each, squared) for each in in_distance[1:]),
            values[prior.names.index("noise")] * weights.trace(),
        ]
        if "exponent" in prior.names:
            # dk/dp = dk/ds · s log(s) / p, and p = 2 odds / (1 + odds).
            in_exponent = sum(
                np.vdot(each, squared * np.log((roughness * squared).clip(min=COINCIDENT)))
                for each, (roughness, _) in zip(in_distance, covariance.layers, strict=True)
            )
            gradient.append(in_exponent * (1 - covariance.exponent / 2))
        return float(value), np.array(gradient)

    def _by_source(self, matrix: Matrix) -> Matrix:
        return self.membership.T @ matrix @ self.membership
