from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from sbo_core import Optimizer
from sbo_core.search.stopping.outlook import chances

POINTS = np.array([[0.3, 0.6], [0.31, 0.6], [0.9, 0.1]])


@pytest.fixture
def fit_posterior(make_study, bowl, run):
    def after_the_design(simulate=bowl, goal="maximize", **rule):
        stop = {"probability_of_improvement": rule}
        optimizer = run(make_study(objective={goal: "value"}, stop=stop), simulate, cycles=1)
        return optimizer.refit(optimizer.aggregate())

    return after_the_design


def chance(posterior, points, targets):
    return chances(posterior, points, targets, np.random.default_rng(0))


def test_the_analytical_probability_is_the_normal_one_in_either_sign(fit_posterior, bowl):
    posterior = fit_posterior(lambda request: -bowl(request), "minimize", covariance="analytical")
    prediction = posterior.process.predict(POINTS[:1])
    target = posterior.in_user_units(prediction.mean[0] + np.sqrt(prediction.variance()[0]))
    assert chance(posterior, POINTS[:1], [target]) == pytest.approx(norm.sf(1))


def test_the_mean_is_the_surrogates(fit_posterior):
    posterior = fit_posterior(covariance="analytical")
    posterior = replace(posterior, regressor=lambda points: np.full(len(points), 7.0))
    assert chance(posterior, POINTS[:1], [posterior.in_user_units(7.0)]) == pytest.approx(0.5)


def test_independence_and_the_bootstrap_raise_the_chance_of_a_far_target(fit_posterior):
    plain = fit_posterior(covariance="analytical")
    prediction = plain.process.predict(POINTS[:1])
    target = [plain.in_user_units(prediction.mean[0] + 2 * np.sqrt(prediction.variance()[0]))]
    joint = chance(plain, POINTS[:2], target)
    assert (
        chance(fit_posterior(covariance="analytical", independent=True), POINTS[:2], target)
        > 1.5 * joint
    )
    assert chance(fit_posterior(covariance="bootstrap"), POINTS[:2], target) > 1.05 * joint


@pytest.mark.parametrize("flat", [False, True])
def test_calibrated_chances_fall_from_one_to_nothing(fit_posterior, bowl, flat):
    posterior = fit_posterior((lambda _: 90.0) if flat else bowl)
    curve = chance(posterior, POINTS, [-1e5, *range(60, 140, 5), 1e5])
    assert (curve[0], curve[-1]) == (1, 0)
    assert np.all(np.diff(curve) <= 0)


def test_calibration_cures_overconfidence_on_steep_valleys(make_study):
    def valley(request):
        a, b = (0.4 * request.controls[name] - 2 for name in "ab")
        return -((1 - a) ** 2) - 30 * (b - a * a) ** 2

    def stated_less_observed(covariance):
        stop, errors = {"probability_of_improvement": {"covariance": covariance}}, []
        for seed in range(30):
            optimizer = Optimizer(make_study(seed=seed, design={"size": 15}, stop=stop))
            for request in optimizer.ask():
                optimizer.tell(request, valley(request))
            (request,), outlook = optimizer.ask(), optimizer.cycles[-1].outlook
            errors.append(outlook.probability_of_improvement - (valley(request) > outlook.target))
        return np.mean(errors)

    assert abs(stated_less_observed(None)) < 0.25 < 0.4 < stated_less_observed("analytical")


def test_the_new_keys_reopen_no_stored_study(make_study):
    rule = make_study(stop={"probability_of_improvement": {}}).stop.probability_of_improvement
    assert rule.model_dump(exclude_none=True).keys() == {"below", "margin", "cycles"}


def test_the_target_and_the_chances_start_from_the_best_so_far_as_reported(make_study, bowl, run):
    optimizer = run(make_study(realizations="1-3"), bowl, cycles=1)
    posterior = optimizer.refit(optimizer.aggregate())
    (value, sd), at_best = posterior.best_so_far(), posterior.incumbent_point[None]
    assert value < posterior.in_user_units(posterior.incumbent.mean[0])
    assert chance(posterior, at_best, [value, value + sd]) == pytest.approx(norm.sf([0, 1]))
    target = optimizer.decide(posterior).outlook.target
    assert target == pytest.approx(value + 0.01 * posterior.data.spread())
