"""The single simulation that is expected to add most to the hypervolume of the front."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from sbo_core.model.gp.gaussian_process import Prediction
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.numerics.improvement import log_improvement
from sbo_core.numerics.pareto import open_boxes, reference_point
from sbo_core.numerics.score import MIN_VARIANCE, Score, Scorer
from sbo_core.search.purchase import FOLLOW_UP
from sbo_core.search.rules.protocol import SearchRule

THINNEST = 1e-12
"""The least share of the gain over a box's lower side that falls within the box. Two points of a
front can differ by rounding error alone."""


class HypervolumeImprovement(SearchRule):
    single_simulations = True
    seeks_greatest_gain = True
    several_objectives = True

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """log of the volume that x is expected to add to the predicted front, given y[s](x).

        With one realization that is the expected hypervolume improvement of Emmerich et al. (2006).
        """
        places, values = posterior.front
        lower, upper = open_boxes(values, reference_point(values))
        fronts = [process.predict(places) for process in posterior.processes]
        runs = min(FOLLOW_UP, len(posterior.rows.sources.weights))

        def score(points: Matrix, sources: Indices) -> Score:
            means, sds, chains = zip(
                *(_forecast(front, points, sources, runs) for front in fronts), strict=True
            )
            value, in_means, in_log_sds = log_volume(np.array(means), np.array(sds), lower, upper)

            def gradient() -> Matrix:
                parts = zip(chains, in_means, in_log_sds, strict=True)
                return np.asarray(sum(chain(*slopes) for chain, *slopes in parts))

            return Score(value, gradient)

        return score


def _forecast(
    front: Prediction, points: Matrix, sources: Indices, runs: int
) -> tuple[Vector, Vector, Callable[[Vector, Vector], Matrix]]:
    """One objective's mean at x, and the sd of how far so many results would move it.

    The move is taken against the front's average: a realization's offset moves all points alike,
    and changes no choice. The function turns slopes in the mean and in log(sd) into a gradient.
    """
    objective = front.process.predict(points)
    result = objective.of(sources)
    variance = result.variance() + front.process.covariance.noise
    with_front, weighted_gradient = result.anchored(front)
    average = np.full((1, len(front.mean)), 1 / len(front.mean))
    shift = objective.covariance(result) - with_front @ average[0]
    squared = shift**2 + MIN_VARIANCE * variance

    def chain(in_mean: Vector, in_log_sd: Vector) -> Matrix:
        in_shift = objective.covariance_gradient(result) - weighted_gradient(average)
        log_sd = (shift / squared)[:, None] * in_shift
        log_sd -= (shift**2 / squared / (2 * variance))[:, None] * result.variance_gradient()
        by_mean = in_mean[:, None] * objective.mean_gradient()
        return np.asarray(by_mean + in_log_sd[:, None] * log_sd)

    return objective.mean, np.sqrt(runs * squared / variance), chain


def log_volume(
    means: Matrix, sds: Matrix, lower: Matrix, upper: Matrix
) -> tuple[Vector, Matrix, Matrix]:
    """log of the volume that Y is expected to dominate in the boxes, for independent normal Yₖ.

    That is Σ Πₖ (E[(Yₖ - lowerₖ)⁺] - E[(Yₖ - upperₖ)⁺]) over the boxes (Yang et al., 2019). Its
    derivatives in the means and in log(sds) follow. Those have shape (objectives, points), and the
    corners (boxes, objectives).
    """
    is_open = np.isinf(upper).T[:, None]
    means, sds, lower, upper = means[..., None], sds[..., None], lower.T[:, None], upper.T[:, None]
    low, *low_slopes = log_improvement(means - lower, sds)
    high, *high_slopes = log_improvement(means - np.where(is_open, lower, upper), sds)
    beyond = np.where(is_open, 0.0, np.exp(np.minimum(high - low, -THINNEST)))
    volumes = (low + np.log1p(-beyond)).sum(axis=0)
    total = logsumexp(volumes, axis=1)
    shares = np.exp(volumes - total[:, None])
    in_means, in_log_sds = (
        (shares * (below - beyond * above) / (1 - beyond)).sum(axis=2)
        for below, above in zip(low_slopes, high_slopes, strict=True)
    )
    return total, in_means, in_log_sds
