import numpy as np
import pytest

from sbo_core.stopping.probability import probability_of_any_gain


@pytest.mark.parametrize("size", [1, 2, 5, 20])
def test_agrees_with_monte_carlo(size):
    rng = np.random.default_rng(size)
    points = rng.random(size)
    points[-1] = points[0] + 1e-9
    covariance = np.exp(-((points[:, None] - points) ** 2) / 0.05)
    gains = -1 - points
    draws = rng.multivariate_normal(gains, covariance, 500_000, method="eigh")
    expected = (draws.max(axis=1) > 0).mean()
    assert probability_of_any_gain(gains, covariance, rng) == pytest.approx(expected, abs=0.005)
