"""A purchase, and what it is worth: its value of information, after Moore (2012, section 4.2)."""

from dataclasses import dataclass

import numpy as np

from sbo_core.data.records import Request
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.gp.gaussian_process import Prediction
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.numerics.improvement import log_improvement
from sbo_core.numerics.score import MIN_VARIANCE, NEGLIGIBLE, Score, Scorer

FOLLOW_UP = 2
"""A surprise on one realization gets followed up on others, so it is valued as this many results.
Valued alone it could never overturn the incumbent, and the search would stay on a lesser hill."""


@dataclass(frozen=True)
class Purchase:
    point: Vector
    requests: list[Request]
    gain: float
    """Its value of information, in the objective's unit."""
    cost: float

    @property
    def pays(self) -> bool:
        return self.gain > self.cost


def gain_of(posterior: Posterior, point: Vector, source: int, rng: np.random.Generator) -> float:
    """The value of information of one purchase, in the objective's unit."""
    score = value_of_information(posterior, rng)(point[None], np.array([source]))
    gain = float(np.exp((score + log_feasibility(posterior.limits, point[None])).value[0]))
    return posterior.process.scale * gain if gain > NEGLIGIBLE else 0.0


def value_of_information(posterior: Posterior, rng: np.random.Generator) -> Scorer:
    """log of what y[s](x) is worth: for choosing x now, and for telling the contenders apart."""

    def score(points: Matrix, sources: Indices) -> Score:
        objective = posterior.process.predict(points)
        result = objective.of(sources)
        variance = result.variance() + posterior.process.covariance.noise
        if not posterior.contenders:
            return _over_incumbent(posterior.incumbent, objective, result, variance, 1)
        runs = min(FOLLOW_UP, len(posterior.rows.sources.weights))
        now = _over_incumbent(posterior.incumbent, objective, result, variance, runs)
        return now.log_add(posterior.contenders.log_share(result, variance))

    return score


def _over_incumbent(
    incumbent: Prediction, objective: Prediction, result: Prediction, variance: Vector, runs: int
) -> Score:
    """log of the gain expected from choosing between x and the incumbent x* once y is known.

    The result moves the posterior mean of J(x) - J(x*) by a normal variable with the standard
    deviation |cov(J(x) - J(x*), y)| / sd(y), and the gain is that of its positive part.
    For several `runs` like it, the variance is that many times as large.

    Moore holds the incumbent's mean fixed, which is the same thing when x* is known exactly or is
    far from x. Otherwise hers pays for news that moves both alike, such as a realization's offset,
    although that changes no choice.
    """
    with_incumbent, weighted_gradient = result.anchored(incumbent)
    shift = objective.covariance(result) - with_incumbent[:, 0]
    squared = shift**2 + MIN_VARIANCE * variance
    gain = objective.mean - incumbent.mean
    value, in_gain, in_log_sd = log_improvement(gain, np.sqrt(runs * squared / variance))

    def gradient() -> Matrix:
        in_shift = objective.covariance_gradient(result) - weighted_gradient(np.ones((1, 1)))
        log_sd = (shift / squared)[:, None] * in_shift
        log_sd -= (shift**2 / squared / (2 * variance))[:, None] * result.variance_gradient()
        return in_gain[:, None] * objective.mean_gradient() + in_log_sd[:, None] * log_sd

    return Score(value, gradient)
