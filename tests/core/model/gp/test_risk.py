import numpy as np
import pytest

from sbo_core.data.aggregation import aggregate
from sbo_core.model.gp import directions
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.prior import Prior
from sbo_core.model.gp.sources import Sources
from sbo_core.study.controls import Control
from sbo_core.study.ensemble import Objective
from sbo_core.study.simulators import Simulator

WEIGHTS = np.array([0.4, 0.3, 0.2, 0.1])
RNG = np.random.default_rng(0)
POINTS, SOURCES, ELSEWHERE = RNG.random((40, 2)), RNG.integers(0, 8, 40), RNG.random((5, 2))
RESULTS = np.sin(3 * POINTS[:, 0] + SOURCES % 4) + POINTS[:, 1]
RISKS = ["worst_case", {"cvar": 0.35}, {"standard_deviations": 1.5}]


def averse(risk, at):
    axes = directions.axes([Control(name=name, min=0, max=1) for name in "ab"])
    terms = Sources(WEIGHTS, [Simulator(name="full"), Simulator(name="coarse")]).terms()
    prior = Prior(axes, terms, "matern52", 1)
    values = prior.values(prior.whiten({"exp slope simulator coarse": 4.0}))
    process = GaussianProcess.of(prior.covariance(values, 1.0), POINTS, SOURCES, RESULTS)
    return process.averse_to(Objective(maximize="v", risk=risk).risk, WEIGHTS, at)


@pytest.mark.parametrize("risk", RISKS)
def test_the_posterior_of_a_risk_measure_agrees_with_monte_carlo(risk):
    point, objective = ELSEWHERE[:1], Objective(maximize="v", risk=risk)
    process = averse(risk, point)
    each = process.predict(np.tile(point, (4, 1)), np.arange(4))
    draws = np.random.default_rng(1).multivariate_normal(each.mean, each.joint(each), 2000)
    values = [aggregate(objective, dict(enumerate(d)), dict(enumerate(WEIGHTS))) for d in draws]
    prediction = process.predict(point)
    assert prediction.mean[0] == pytest.approx(np.mean(values), abs=0.15 * np.std(values))
    assert prediction.variance()[0] ** 0.5 == pytest.approx(np.std(values), rel=0.2)
    assert prediction.joint(prediction)[0] == pytest.approx(prediction.variance())


@pytest.mark.parametrize("risk", RISKS)
def test_the_mean_gradient_agrees_with_finite_differences(risk, slopes):
    process = averse(risk, POINTS)
    expected = slopes(process.mean, ELSEWHERE)
    assert process.predict(ELSEWHERE).mean_gradient() == pytest.approx(expected, rel=1e-4, abs=1e-6)
