import sys

import numpy as np
import pytest
from numpy.random import default_rng

from sbo_core.errors import InputError
from sbo_core.model.surrogates.regressors import fit_regressor
from sbo_core.registry import Registry
from sbo_core.study.parts import DESIGNS, SURROGATES

pytestmark = pytest.mark.filterwarnings("error")


def friedman(x):
    """Friedman (1991), equation 61. Columns after the fifth have no effect."""
    return (
        10 * np.sin(np.pi * x[:, 0] * x[:, 1])
        + 20 * (x[:, 2] - 0.5) ** 2
        + 10 * x[:, 3]
        + 5 * x[:, 4]
    )


def unexplained(name, function, count, dimensions, noise=0.0):
    """The share of the function's variance that a fit misses at new points."""
    rng = default_rng(0)
    points, new = rng.random((count, dimensions)), rng.random((2500, dimensions))
    predict = fit_regressor(name, points, function(points) + rng.normal(0, noise, count), rng)
    return np.mean((predict(new) - function(new)) ** 2) / function(new).var()


# The best plane misses a quarter of the variance, and the best quadratic 7%.
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("gp", 0.001),
        ("mars", 0.01),
        ("neural_network", 0.07),
        ("svm", 0.15),
        ("quadratic", 0.15),
        ("random_forest", 0.3),
        ("tree", 0.6),
    ],
)
def test_friedmans_function_is_learnt(name, limit):
    assert unexplained(name, friedman, 200, 10) < limit


@pytest.mark.parametrize("name", SURROGATES.names)
def test_a_fit_follows_its_generator_and_not_the_units(name):
    points, new = default_rng(1).random((2, 25, 5))
    values = friedman(points)
    first = fit_regressor(name, points, values, default_rng(2))(new)
    # Powers of two change no digit of the standardized values.
    for unit in (2.0**30, 2.0**-30):
        again = fit_regressor(name, points, unit * values, default_rng(2))(new)
        assert np.array_equal(again, unit * first)


@pytest.mark.parametrize("name", SURROGATES.names)
def test_few_or_awkward_points_give_tame_predictions(name):
    rng = default_rng(3)
    on_a_plane = rng.random((12, 5)) * [1, 1, 0, 1, 0]
    repeated = np.repeat(rng.random((2, 5)), 3, axis=0)
    corners = DESIGNS["fractional_factorial"].points(8, 5, rng)
    for points in (*(rng.random((count, 5)) for count in (2, 3, 6)), on_a_plane, repeated, corners):
        values = 1e8 + friedman(points)
        predict = fit_regressor(name, points, values, rng)
        assert np.abs(predict(rng.random((200, 5))) - values.mean()).max() < 5 * np.ptp(values)
    assert predict(np.empty((0, 5))).shape == (0,)


@pytest.mark.parametrize("name", SURROGATES.names)
def test_results_that_do_not_vary_are_predicted_everywhere(name):
    points = default_rng(0).random((7, 2))
    for values in (np.array([4.0]), np.zeros(7), np.full(7, 0.1)):
        predict = fit_regressor(name, points[: len(values)], values, default_rng(0))
        assert predict(points) == pytest.approx(values[0])
    assert np.isfinite(
        fit_regressor(name, np.ones((4, 2)), np.arange(4.0), default_rng(0))(points)
    ).all()


def test_a_quadratic_is_recovered_and_a_plane_from_fewer_points_than_terms():
    def saddle(x):
        return 3 + x[:, 0] - 2 * x[:, 1] ** 2 + 4 * x[:, 0] * x[:, 2]

    assert unexplained("quadratic", saddle, 14, 3) < 1e-10
    assert unexplained("quadratic", lambda x: x @ np.arange(8), 30, 8) < 0.25


def test_with_points_to_spare_the_quadratic_is_least_squares():
    x = default_rng(0).random(300)
    expected = np.polyval(np.polyfit(x, np.exp(3 * x), 2), x)
    predict = fit_regressor("quadratic", x[:, None], np.exp(3 * x), default_rng(0))
    assert predict(x[:, None]) == pytest.approx(expected, abs=0.01)


def test_mars_finds_a_product_of_hinges_and_ignores_the_other_controls():
    def bent(x):
        return np.maximum(0, x[:, 0] - 0.5) * np.maximum(0, 0.75 - x[:, 1]) + 0.1 * x[:, 2]

    rng = default_rng(0)
    points, new = rng.random((2, 150, 5))
    predict = fit_regressor("mars", points, bent(points), rng)
    assert np.std(predict(new) - bent(new)) < 0.05 * bent(new).std()
    assert predict(new * [1, 1, 1, 0, 0]) == pytest.approx(predict(new), abs=1e-3)


def test_mars_recovers_a_plane_and_prunes_noise():
    assert unexplained("mars", lambda x: x @ [1, -2, 0.5], 15, 3) < 1e-20
    assert unexplained("mars", lambda x: 10 * x[:, 0], 200, 3, noise=1.0) < 0.03


@pytest.mark.parametrize("moved", range(5))
def test_of_controls_that_explain_the_same_mars_credits_the_one_that_moved_most(moved):
    for seed in range(10):
        rng = default_rng(seed)
        pair = rng.uniform(0.45, 0.55, (2, 5))
        pair[:, moved] = [0, 1]
        points, new = np.repeat(pair, 3, axis=0), rng.random((20, 5))
        predict = fit_regressor("mars", points, points[:, moved], rng)
        assert predict(new) == pytest.approx(new[:, moved])


def test_without_the_extra_three_remain_and_the_rest_name_it(monkeypatch):
    assert list(SURROGATES.available()) == SURROGATES.names
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "sbo_core.model.surrogates.learners")
    bare = Registry(SURROGATES.group, "surrogate")
    assert set(bare.available()) == {"gp", "quadratic", "mars"}
    with pytest.raises(InputError, match=r"svm .* needs scikit-learn.*'\.\[surrogates\]'"):
        bare["svm"]
    with pytest.raises(InputError, match="no surrogate 'kriging'"):
        bare["kriging"]
