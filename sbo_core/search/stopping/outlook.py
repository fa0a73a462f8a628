"""What a batch promises: its expected gain, its cost and its chance of beating a target."""

from collections.abc import Sequence

import numpy as np

from sbo_core.data.records import Outlook
from sbo_core.model.gp.bootstrap import bootstrap_covariance
from sbo_core.model.gp.fitting import thinned
from sbo_core.model.posterior import Posterior, most_rows, prior_of
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.search.purchase import Purchase
from sbo_core.search.stopping.calibration import allowing_for_curse, calibrated
from sbo_core.search.stopping.probability import Forecast
from sbo_core.search.targets import target_of
from sbo_core.study.stop import ProbabilityRule


def outlook_of(
    batch: Sequence[Purchase],
    posterior: Posterior,
    rng: np.random.Generator,
    rule: ProbabilityRule | None = None,
) -> Outlook:
    """The probability is that of the study's own rule, unless another is given."""
    rule = rule or posterior.data.study.stop.probability
    points = np.vstack([posterior.incumbent_point, rivals(batch, posterior)])
    target, count = target_of(posterior, rule.target), len(points) - 1
    # An estimated incumbent's error is largely that of its neighbours too. Where the target
    # follows the incumbent, only the gap counts.
    follows = target == target_of(posterior, None)
    contrast = np.hstack([np.full((count, 1), -float(follows)), np.eye(count)])
    covariance = contrast @ covariance_at(posterior, points, rule, rng) @ contrast.T
    forecast = Forecast(posterior.mean(points[1:]), covariance)
    (probability,) = _any_above(forecast, np.array([target]), posterior, rule, rng)
    if follows and posterior.rows.sources.objective > 1:  # from the best so far as it is reported
        target += posterior.standardized(posterior.best_so_far()[0]) - posterior.incumbent.mean[0]
    return Outlook(
        expected_improvement=sum(purchase.gain for purchase in batch),
        cost=sum(purchase.cost for purchase in batch),
        probability_of_improvement=float(probability),
        target=posterior.in_user_units(target),
    )


def rivals(batch: Sequence[Purchase], posterior: Posterior) -> Matrix:
    """The points that a batch may show to be better than the incumbent."""
    points = np.array([purchase.point for purchase in batch])
    if not posterior.contenders:
        return points
    # A simulation that is bought to tell the contenders apart need not lie at a good point.
    return np.vstack([points, posterior.contenders.objective.inputs.points[: len(batch) + 1]])


def chances(
    posterior: Posterior,
    points: Matrix,
    targets: Sequence[float] | Vector,
    rng: np.random.Generator,
) -> Vector:
    """For each target, in the user's units, the probability that any of the points beats it."""
    rule = posterior.data.study.stop.probability
    forecast = Forecast(posterior.mean(points), covariance_at(posterior, points, rule, rng))
    levels = np.array([posterior.standardized(target) for target in targets])
    return _any_above(forecast, levels, posterior, rule, rng)


def covariance_at(
    posterior: Posterior, points: Matrix, rule: ProbabilityRule, rng: np.random.Generator
) -> Matrix:
    """Of the standardized objective, before any calibration."""
    if rule.covariance != "bootstrap":
        prediction = posterior.process.predict(points)
        return prediction.joint(prediction)
    prior = prior_of(posterior.data.study, posterior.rows.sources.terms())
    return bootstrap_covariance(posterior.process, prior, points, rng)


def _any_above(
    forecast: Forecast,
    targets: Vector,
    posterior: Posterior,
    rule: ProbabilityRule,
    rng: np.random.Generator,
) -> Vector:
    is_calibrated = rule.covariance in (None, "calibrated")
    if is_calibrated and posterior.rows.sources.objective > 1:
        forecast = allowing_for_curse(forecast)
    elif is_calibrated:
        process, results = posterior.process, posterior.rows.results
        results = results[posterior.rows.succeeded]
        results = results[thinned(len(results), most_rows(posterior.rows))]
        results = (results - process.centre) / process.scale
        forecast = calibrated(forecast, process, results)
    if rule.independent:
        return forecast.any_above_if_independent(targets)
    return forecast.any_above(targets, rng)
