import numpy as np
import pytest
from scipy.stats import multivariate_t

from sbo_core.search.stopping.probability import Forecast


@pytest.mark.parametrize("size", [1, 2, 5, 20])
def test_agrees_with_monte_carlo(size):
    rng = np.random.default_rng(size)
    points = rng.random(size)
    points[-1] = points[0] + 1e-9
    covariance = np.exp(-((points[:, None] - points) ** 2) / 0.05)
    gains = -1 - points
    draws = rng.multivariate_normal(gains, covariance, 500_000, method="eigh")
    expected = (draws.max(axis=1) > 0).mean()
    assert Forecast(gains, covariance).any_above(np.zeros(1), rng)[0] == pytest.approx(
        expected, abs=0.005
    )


@pytest.mark.parametrize("size", [1, 6])
def test_students_t_agrees_with_scipy(size):
    rng = np.random.default_rng(size)
    mean, scale, targets = rng.random(size), 0.5 + 0.5 * np.eye(size), np.array([0.0, 2.0, 5.0])
    draws = multivariate_t(mean, scale, df=4).rvs(400_000, rng).reshape(-1, size)
    expected = (draws.max(axis=1) > targets[:, None]).mean(axis=1)
    assert Forecast(mean, scale, 4).any_above(targets, rng) == pytest.approx(expected, abs=0.005)


def test_independence_counts_one_point_twice():
    twins, rng = Forecast(np.zeros(2), np.ones((2, 2))), np.random.default_rng(0)
    assert twins.any_above(np.zeros(1), rng) == pytest.approx(0.5, abs=0.001)
    assert twins.any_above_if_independent(np.zeros(1)) == pytest.approx(0.75)
