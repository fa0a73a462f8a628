"""The points that may yet prove to be the optimum, and what it is worth to tell them apart.

One simulation of one realization seldom changes the choice by itself. Valued alone it looks
worthless, so the search creeps and stops early, although ten such simulations would pay well.
Looking ahead, a simulation earns its share of what it would be worth to know everything.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo_core.acquisition.feasibility import Limit, likely_feasible
from sbo_core.acquisition.score import MIN_VARIANCE, Score
from sbo_core.arrays import Matrix, Vector
from sbo_core.space import Space
from sbo_core.surrogates.gaussian_process import GaussianProcess, Prediction, cholesky

CLOUD = 200
DRAWS = 64

ROUNDS = 2
"""The first cloud lies around the incumbent, and each later one around the last one's winners."""

LOG_RADII = np.log([0.02, 0.3])
"""The range of a cloud's scatter along each axis of the unit cube, sampled on a log scale."""

JITTER = 1e-9
"""Points of a cloud can coincide, at a corner or after rounding."""


@dataclass(frozen=True)
class Contenders:
    objective: Prediction
    """At the contenders, the likeliest optimum first."""
    contrasts: Matrix
    """Each row takes one contender's lead over their average, scaled so that the variances of all
    the leads add up to the expected value of perfect information."""

    def under(self, process: GaussianProcess) -> Contenders:
        """At the same prices, so that what one simulation of a batch explains is not sold twice."""
        return replace(self, objective=process.predict(self.objective.sites.points))

    def log_share(self, result: Prediction, variance: Vector) -> Score:
        """log of how much of the leads' variance each result, of that `variance`, would explain."""
        covariances, weighted_gradient = result.anchored(self.objective)
        shifts = covariances @ self.contrasts.T
        squared = np.vecdot(shifts, shifts) + MIN_VARIANCE * variance
        return Score(
            np.log(squared / variance),
            lambda: (
                weighted_gradient(2 * shifts @ self.contrasts / squared[:, None])
                - result.variance_gradient() / variance[:, None]
            ),
        )


def draw_contenders(
    process: GaussianProcess,
    limits: Sequence[Limit],
    incumbent: Vector,
    space: Space,
    rng: np.random.Generator,
) -> Contenders:
    """The winners of joint draws of the objective on a cloud of points (Thompson sampling)."""
    winners = incumbent[None]
    for _ in range(ROUNDS):
        radii = np.exp(rng.uniform(LOG_RADII[0], LOG_RADII[1], (CLOUD, 1)))
        scattered = rng.choice(winners, CLOUD) + radii * rng.standard_normal((CLOUD, space.size))
        scattered = space.round(space.project(scattered))
        scattered = scattered[likely_feasible(limits, scattered)]
        cloud = np.unique(np.vstack([incumbent, winners, scattered]), axis=0)
        objective = process.predict(cloud)
        covariance = objective.joint(objective) + JITTER * np.eye(len(cloud))
        noise = cholesky(covariance) @ rng.standard_normal((len(cloud), DRAWS // 2))
        draws = objective.mean[:, None] + np.hstack([noise, -noise])
        winners = cloud[draws.argmax(axis=0)]

    perfect = np.mean(draws.max(axis=0) - draws[objective.mean.argmax()])
    wins = np.bincount(draws.argmax(axis=0))
    chosen = np.argsort(-wins, kind="stable")[: np.count_nonzero(wins)]
    chances = wins[chosen] / DRAWS
    leads = np.sqrt(chances)[:, None] * (np.eye(len(chosen)) - chances)
    doubt = np.trace(leads @ covariance[np.ix_(chosen, chosen)] @ leads.T)
    return Contenders(process.predict(cloud[chosen]), leads * np.sqrt(perfect / (doubt + JITTER)))
