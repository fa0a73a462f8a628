"""The points that may yet prove to be the optimum, and what it is worth to tell them apart.

One simulation of one realization seldom changes the choice by itself. Valued alone it looks
worthless, so the search creeps and stops early, although ten such simulations would pay well.
Looking ahead, a simulation earns its share of what it would be worth to know everything. The
shares of a batch add up to what it would explain jointly, so none is bought for what another tells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo_core.data.space import Space
from sbo_core.model.feasibility import Limit, likely_feasible
from sbo_core.model.gp.gaussian_process import GaussianProcess, Prediction, cholesky
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.numerics.score import MIN_VARIANCE, Score

DRAWS = 64

ROUNDS = ((60, 180), (180, 0))
"""For each cloud in turn, how many points lie around the winners so far, and how many far."""

REDRAWN = 2.5
"""How many controls a far point draws afresh. Another optimum often differs in a well or two."""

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
        return replace(self, objective=process.predict(self.objective.inputs.points))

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
    for near, far in ROUNDS:
        scattered = np.vstack([_around(winners, near, rng), _redrawn(incumbent, far, rng)])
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
    doubt = max(np.trace(leads @ covariance[np.ix_(chosen, chosen)] @ leads.T), 0.0)
    return Contenders(process.predict(cloud[chosen]), leads * np.sqrt(perfect / (doubt + JITTER)))


def _around(centres: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    radii = np.exp(rng.uniform(LOG_RADII[0], LOG_RADII[1], (count, 1)))
    steps = radii * rng.standard_normal((count, centres.shape[1]))
    return np.asarray(rng.choice(centres, count) + steps)


def _redrawn(point: Vector, count: int, rng: np.random.Generator) -> Matrix:
    """Drawn a little past the cube, so that some land on a bound."""
    shape = (count, len(point))
    redrawn = rng.random(shape) < min(0.5, REDRAWN / len(point))
    nearby = point + np.exp(LOG_RADII[0]) * rng.standard_normal(shape)
    return np.where(redrawn, rng.uniform(-0.1, 1.1, shape), nearby)
