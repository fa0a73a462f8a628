"""The most probable hyperparameters, given the results and the prior."""

from collections.abc import Mapping

import numpy as np

from sbo_core.model.gp.directions import Direction
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.likelihood import Likelihood, Sample
from sbo_core.model.gp.prior import PRIOR_WIDTH, Prior
from sbo_core.model.gp.sources import Term
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector

MAX_FITTED = 500
"""Hyperparameters are fitted to at most this many results. More change them little, at n³."""

GROWTH = 1.04
"""Hyperparameters are fitted again once the number of results has grown by this factor."""

MAX_ITERATIONS = 20

LONGEST_STEP = 2.0
"""In the logarithm of any hyperparameter. Further off, the quadratic model means nothing."""

SETTLED = 0.1
"""In nats. A step that promises less changes nothing that the data can tell."""

FLAT = 1e-12
"""Results whose spread is below this share of their size are all the same, up to rounding."""

MAX_OFFSET = 10.0
"""Offsets between simulators spread the standardized results by at most this: a term's reach."""

MAX_STATED = 1e4
"""A stated variance is at most this in standardized units, or its rounding would drown the rest."""


def fit(
    prior: Prior, points: Matrix, sources: Indices, results: Vector, start: Mapping[str, float]
) -> tuple[GaussianProcess, dict[str, float]]:
    """Fit from the hyperparameters `start`, which may be empty. Returns the new ones too.

    Among them are the numbers of results that they were fitted to. The reference's are counted
    apart, for one more of those can change all that is known of a cheap simulator.
    """
    cheap = [own[sources] for own in prior.sloped.values()]
    reference = ~np.any([np.zeros(len(sources), bool), *cheap], axis=0)
    centre, scale = _units(prior, results, [each for each in (reference, *cheap) if each.any()])
    standardized = (results - centre) / scale
    counts = {"results": len(results)}
    if cheap:
        counts["reference results"] = int(reference.sum())
    fitted = dict(start)
    if fitted.keys() != {*prior.names, *counts} or any(
        count >= max(GROWTH * fitted[name], 1) for name, count in counts.items()
    ):
        rows = thinned(len(results), MAX_FITTED)
        sample = Sample(prior, points[rows], sources[rows], standardized[rows], scale)
        fitted = dict(zip(prior.names, _most_probable(sample, start).tolist(), strict=True))
        fitted |= counts
    covariance = prior.covariance(np.array([fitted[name] for name in prior.names]), scale)
    return GaussianProcess.of(covariance, points, sources, results, centre, scale), fitted


def fit_plain(points: Matrix, values: Vector, degree: int) -> GaussianProcess:
    """Kriging of one source, with a length scale for each axis and a trend of this degree."""
    axes = [Direction(str(axis), "control", (axis,)) for axis in range(points.shape[1])]
    prior = Prior(axes, [Term("shared", np.ones((2, 2)), "shared", 1.0)], "matern52", degree)
    return fit(prior, points, np.zeros(len(points), np.intp), values, {})[0]


def _units(prior: Prior, results: Vector, simulators: list[Mask]) -> tuple[float, float]:
    """The first simulator's mean, and the spread within simulators, which no offset inflates."""
    centre = float(results[simulators[0]].mean())
    within = np.sqrt(sum(own.mean() * results[own].var() for own in simulators))
    scale = max(float(within), float(results.std()) / MAX_OFFSET)
    if scale <= FLAT * abs(centre):
        scale = FLAT * abs(centre) or FLAT
    stated = max((term.variance for term in prior.terms if term.stated), default=0.0)
    return centre, max(scale, (stated / MAX_STATED) ** 0.5)


def _most_probable(sample: Sample, start: Mapping[str, float]) -> Vector:
    """Newton's method in the prior's standard normal coordinates, halving a step that fails."""
    prior = sample.prior
    z = prior.whiten(start).clip(-PRIOR_WIDTH, PRIOR_WIDTH)
    likelihood = Likelihood(sample, prior.values(z))
    for _ in range(MAX_ITERATIONS):
        gradient, information = likelihood.derivatives()
        gradient = gradient @ prior.root - z
        free = (np.abs(z) < PRIOR_WIDTH) | (gradient * z < 0)
        curvature = prior.root.T @ information @ prior.root + np.eye(len(z))
        step = np.zeros_like(z)
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        step /= max(1.0, np.abs(prior.root @ step).max() / LONGEST_STEP)
        while gradient @ step > SETTLED:
            trial = (z + step).clip(-PRIOR_WIDTH, PRIOR_WIDTH)
            there = Likelihood(sample, prior.values(trial))
            gain = there.value - likelihood.value - (trial @ trial - z @ z) / 2
            if gain > 0:
                break
            step /= 2
        else:
            break
        z, likelihood = trial, there
        if gain < SETTLED / 2:
            break
    return prior.values(z)


def thinned(count: int, limit: int) -> Indices:
    """At most `limit` rows: the latest half, near the optimum, and a sample of the rest."""
    if count <= limit:
        return np.arange(count)
    recent = count - limit // 2
    earlier = np.linspace(0, recent - 1, limit - limit // 2).astype(np.intp)
    return np.concatenate([earlier, np.arange(recent, count)])
