"""The marginal likelihood of a Gaussian process, with its first and second derivatives."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from sbo_core.model.gp.gaussian_process import cholesky
from sbo_core.model.gp.kernels import COINCIDENT
from sbo_core.model.gp.links import Inputs
from sbo_core.model.gp.prior import Prior
from sbo_core.model.gp.sources import Term
from sbo_core.numerics.arrays import Indices, Matrix, Vector

Derivative: TypeAlias = tuple[Vector, float]
"""All that is needed of D = dK/dθ: the vector D K⁻¹ y, and tr(K⁻¹ D) / 2."""


class Sample:
    """Standardized results, with what does not depend on the hyperparameters."""

    def __init__(
        self, prior: Prior, points: Matrix, sources: Indices, results: Vector, scale: float
    ):
        self.prior, self.points, self.results, self.scale = prior, points, results, scale
        self.sources = sources
        self.present, position = np.unique(sources, return_inverse=True)
        self.membership = np.eye(len(self.present))[position]
        # Where each pair of results is in a flattened matrix over sources.
        distinct = sources if len(self.present) > 1 else sources[:1]
        self.pairs = distinct[:, None] * len(prior.terms[0].coupling) + distinct


class Likelihood:
    """The log marginal likelihood of a sample, less its constant, at some hyperparameters."""

    def __init__(self, sample: Sample, values: Vector):
        self._sample, self._values = sample, dict(zip(sample.prior.names, values, strict=True))
        self._covariance = covariance = sample.prior.covariance(values, sample.scale)
        self._inputs = inputs = Inputs(covariance, sample.points)
        self._squared = cdist(inputs.scaled, inputs.scaled, "sqeuclidean")
        self._trend = covariance.sloped(inputs.trend, sample.sources)
        matrix = (self._trend * covariance.trend_variances) @ self._trend.T
        matrix += covariance.offsets.take(sample.pairs)
        self._correlations, self._slopes = [], []
        for roughness, between in covariance.layers:
            correlation, slope = covariance.kernel(roughness * self._squared, covariance.exponent)
            amplitude = between.take(sample.pairs)
            matrix += amplitude * correlation
            slope *= roughness * amplitude
            self._correlations.append(correlation)
            self._slopes.append(slope)
        matrix.flat[:: len(matrix) + 1] += covariance.noise
        self._factor = cholesky(matrix)
        self._solved: Vector = lapack.dpotrs(self._factor, sample.results, lower=True)[0]
        self.value = float(
            -sample.results @ self._solved / 2 - np.log(self._factor.diagonal()).sum()
        )

    def derivatives(self) -> tuple[Vector, Matrix]:
        """The gradient in the log hyperparameters, and the average information matrix.

        With u = D K⁻¹ y for D = dK/dθ, the gradient is (yᵀK⁻¹ u - tr(K⁻¹ D)) / 2 (Rasmussen and
        Williams, 2006, equation 5.9). The information uᵀK⁻¹u / 2 stands in for the negative Hessian
        at next to no further cost (Gilmour, Thompson and Cullis, 1995). No D is ever formed.
        """
        # Half of K⁻¹: for a symmetric D, the sum of half * D is tr(K⁻¹ D) / 2.
        half = lapack.dpotri(self._factor, lower=True)[0].T
        np.fill_diagonal(half, half.diagonal() / 2)
        parts = [*self._directions(half), *self._variances(half), *self._shapes(half)]
        responses, traces = map(np.array, zip(*parts, strict=True))
        whitened = lapack.dtrtrs(self._factor, responses.T, lower=True)[0]
        return responses @ self._solved / 2 - traces, whitened.T @ whitened / 2

    def _directions(self, half: Matrix) -> Iterator[Derivative]:
        """Length scales, then bends. Each moves the points along its direction z at some rate v.

        D = 2 slope ∘ (zᵢ - zⱼ)(vᵢ - vⱼ), with the product multiplied out.
        """
        z, solved = self._inputs.scaled, self._solved[:, None]
        slope = sum(self._slopes[1:], start=self._slopes[0])
        weights = half * slope
        weights = weights + weights.T
        level, moment, pull = slope @ solved, slope @ (z * solved), weights @ z
        for v in (-z, self._inputs.scaled_in_bends):
            responses = (
                v * (z * level - moment) - z * (slope @ (v * solved)) + slope @ (z * v * solved)
            )
            traces = weights.sum(axis=0) @ (z * v) - np.sum(v * pull, axis=0)
            yield from zip(2 * responses.T, 2 * traces, strict=True)

    def _variances(self, half: Matrix) -> Iterator[Derivative]:
        """D is the power of the trend, or the term, itself. Terms need only sums by source.

        Then the slopes. All that is of the truth has the factor sᵢ sⱼ, whose derivative in one
        simulator's slope is eᵢ sⱼ + sᵢ eⱼ, where e marks that simulator's sources.
        """
        sample, prior, slopes = self._sample, self._sample.prior, self._covariance.slopes
        scaled = self._trend * np.sqrt(self._covariance.trend_variances)
        for block in np.hsplit(scaled[:, 1:], prior.degree or 1)[: prior.degree]:
            yield block @ (self._solved @ block), float(np.vdot(block, half @ block))

        members, solved = sample.membership, self._solved[:, None] * sample.membership
        sums: dict[str | None, tuple[Matrix, Matrix]] = {
            None: (solved.sum(axis=0), members.T @ half @ members)
        }
        for layer, correlation in zip(prior.layers, self._correlations, strict=True):
            sums[layer] = correlation @ solved, members.T @ (half * correlation) @ members

        def coupled(term: Term, coupling: Matrix) -> Derivative:
            coupling = self._values[f"variance {term.name}"] * coupling[:, sample.present]
            by_result, by_source = sums[term.layer]
            response = np.sum(coupling[sample.sources] * by_result, axis=1)
            return response, float(np.vdot(coupling[sample.present], by_source))

        yield from (coupled(term, term.at(slopes)) for term in prior.learned)
        if slopes is None:
            return
        truth = [term for term in prior.learned if term.is_of_the_truth]
        for own in prior.sloped.values():
            factor = np.outer(own, slopes) + np.outer(slopes, own)
            parts = [coupled(term, factor * term.coupling) for term in truth]
            trend = factor.take(sample.pairs) * (self._inputs.weighted_trend @ self._inputs.trend.T)
            parts.append((trend @ self._solved, float(np.vdot(half, trend))))
            responses, traces = zip(*parts, strict=True)
            yield np.sum(responses, axis=0), sum(traces)

    def _shapes(self, half: Matrix) -> Iterator[Derivative]:
        """The roughness of each further layer, the noise, and the kernel's exponent."""

        def explicit(derivative: Matrix) -> Derivative:
            return derivative @ self._solved, float(np.vdot(half, derivative))

        for slope in self._slopes[1:]:
            yield explicit(slope * self._squared)
        yield self._values["noise"] * self._solved, self._values["noise"] * half.trace()
        if "exponent" in self._values:
            # dk/dp = dk/ds · s log(s) / p, and p = 2 odds / (1 + odds).
            logs = sum(
                slope * np.log((roughness * self._squared).clip(min=COINCIDENT))
                for slope, (roughness, _) in zip(self._slopes, self._covariance.layers, strict=True)
            )
            yield explicit((1 - self._covariance.exponent / 2) * self._squared * logs)
