import numpy as np
import pytest
from scipy.integrate import quad

from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.numerics.ascent import ascend
from sbo_core.numerics.improvement import log_improvement
from sbo_core.numerics.score import Score
from sbo_core.search.purchase import value_of_information
from sbo_core.study.parts import SEARCH_RULES

RULES = {name: SEARCH_RULES[name]().scorer for name in SEARCH_RULES.names}
POINTS = np.random.default_rng(3).random((5, 2))
SOURCES = np.array([0, 1, 2, 4, 5])
NORMAL = np.random.default_rng(4).standard_normal(1_000_000)


@pytest.fixture
def posterior(make_study, run):
    study = make_study(
        realizations={1: 3, 2: 2, 3: 1},
        simulators=[{"name": "full", "cost": 2}, {"name": "coarse", "cost": 1}],
        constraints=[{"output": "water", "max": 1.0, "over": "mean"}],
        design={"size": 7},
        search={"margin": 0.1},
    )

    def simulate(request):
        a, b = request.controls.values()
        return {"value": np.sin(a) * np.cos(b) + 0.1 * request.realization, "water": np.sin(a * b)}

    optimizer = run(study, simulate, cycles=2)
    return optimizer.refit(optimizer.aggregate())


def rng(seed=0):
    return np.random.default_rng(seed)


def ahead(posterior):
    return posterior.looking_ahead(rng())


def test_looking_ahead_agrees_with_monte_carlo(posterior):
    """The share is the variance, over results, of the contenders' leads once a result is known."""
    contenders = ahead(posterior).contenders
    objective, noise = contenders.objective, posterior.process.covariance.noise
    result = posterior.process.predict(POINTS[:1], 4)
    cross = result.joint(objective)
    joint = np.block([[result.joint(result) + noise, cross], [cross.T, objective.joint(objective)]])
    draws = np.random.default_rng(5).multivariate_normal(
        0 * joint[0], joint, 200_000, method="eigh"
    )
    slopes = np.linalg.lstsq(draws[:, :1], draws[:, 1:] @ contenders.contrasts.T)[0]
    ours = contenders.log_share(result, result.variance() + noise).value
    assert np.exp(ours[0]) == pytest.approx(np.sum(slopes**2) * draws[:, 0].var(), rel=0.05)


def test_expected_improvement_agrees_with_monte_carlo(posterior):
    objective = posterior.process.predict(POINTS)
    margin = 0.1 * np.ptp(posterior.rows.results) / posterior.process.scale
    draws = objective.mean + np.sqrt(objective.variance()) * NORMAL[:, None]
    expected = (draws - posterior.incumbent.mean - margin).clip(min=0).mean(axis=0)
    ours = np.exp(RULES["expected_improvement"](posterior, rng())(POINTS, SOURCES).value)
    assert ours == pytest.approx(expected, rel=0.02, abs=2e-4)


def test_value_of_information_agrees_with_monte_carlo(posterior):
    """Draw the result, condition on it from scratch, and choose again."""
    process = posterior.process
    results = np.linalg.solve(process.whitener, process.whitened)
    ours = np.exp(value_of_information(posterior, rng())(POINTS, SOURCES).value)
    for point, source, value in zip(POINTS, SOURCES, ours, strict=True):

        def lead(result, point=point, source=source):
            after = GaussianProcess.of(
                process.covariance,
                np.vstack([process.inputs.points, point]),
                np.append(process.sources, source),
                np.append(results, result),
            )
            new, incumbent = after.predict(np.array([point, posterior.incumbent_point])).mean
            return new - incumbent

        run = process.predict(point[None], source)
        draws = run.mean + np.sqrt(run.variance() + process.covariance.noise) * NORMAL
        leads = lead(0.0) + (lead(1.0) - lead(0.0)) * draws  # a posterior mean is linear in data
        assert value == pytest.approx(leads.clip(min=0).mean(), rel=0.02, abs=2e-4)


def test_feasibility_agrees_with_monte_carlo(posterior):
    (limit,) = posterior.limits
    negated = limit.process.predict(POINTS)
    draws = negated.mean + np.sqrt(negated.variance()) * NORMAL[:, None]
    water = -(limit.process.centre + limit.process.scale * draws)
    ours = np.exp(log_feasibility(posterior.limits, POINTS).value)
    assert ours == pytest.approx((water <= 1.0).mean(axis=0), abs=2e-3)


@pytest.mark.parametrize(
    "rule",
    [
        *RULES.values(),
        lambda posterior, rng: value_of_information(ahead(posterior), rng),
        lambda posterior, _: lambda points, _: log_feasibility(posterior.limits, points),
    ],
)
def test_gradients_agree_with_finite_differences(rule, posterior, slopes):
    score = rule(posterior, rng())
    expected = slopes(lambda points: score(points, SOURCES).value, POINTS, step=1e-6)
    assert score(POINTS, SOURCES).gradient() == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_probability_of_improvement_agrees_with_monte_carlo(posterior):
    objective = posterior.process.predict(POINTS)
    draws = objective.mean + np.sqrt(objective.variance()) * NORMAL[:, None]
    expected = np.mean(draws > posterior.incumbent.mean + 0.1 * posterior.span, axis=0)
    ours = np.exp(RULES["probability_of_improvement"](posterior, rng())(POINTS, SOURCES).value)
    assert ours == pytest.approx(expected, abs=2e-3)


def test_thompson_draws_have_the_posteriors_mean_and_spread(posterior):
    rule, objective = RULES["thompson_sampling"], posterior.process.predict(POINTS)
    draws = np.array([rule(posterior, rng(seed))(POINTS, SOURCES).value for seed in range(80)])
    errors = (draws - objective.mean) / np.sqrt(objective.variance())
    assert np.abs(errors.mean(axis=0)).max() < 0.4
    assert errors.std(axis=0) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("z", [-0.5, -5.0, -40.0, -3e3, -3e4, -1e9])
def test_log_improvement_holds_far_below_the_incumbent(z):
    # The gain is φ(z) / z² times this integral, which cannot underflow.
    integral, _ = quad(lambda t: t * np.exp(-t - (t / z) ** 2 / 2), 0, np.inf)
    expected = np.log(integral / z**2) - z**2 / 2 - np.log(2 * np.pi) / 2
    value, in_gain, _ = log_improvement(np.array([z]), np.ones(1))
    assert value[0] == pytest.approx(expected, rel=1e-9)
    assert in_gain[0] > -z * (1 - 1e-6)


def test_every_start_climbs_a_narrow_ridge_to_the_bound():
    curvature, top = np.array([1.0, 300.0]), np.array([1.2, 0.4])

    def score(points):
        return Score(-((points - top) ** 2) @ curvature, lambda: -2 * curvature * (points - top))

    summits, _ = ascend(score, POINTS, lambda points: points.clip(0, 1), 60)
    assert summits == pytest.approx(np.tile([1.0, 0.4], (5, 1)), abs=1e-4)
