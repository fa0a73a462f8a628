import numpy as np
import pytest
from numpy.random import default_rng

from sbo_core.model.surrogates.cross_validation import compare, held_out
from sbo_core.study.parts import SURROGATES

pytestmark = pytest.mark.filterwarnings("error")


def test_with_a_fold_for_each_point_it_is_least_squares_leaving_one_out():
    x = np.linspace(0, 1, 40)
    y = np.exp(2 * x)
    expected = [np.polyval(np.polyfit(x[x != at], y[x != at], 2), at) for at in x]
    assert np.abs(expected - np.polyval(np.polyfit(x, y, 2), x)).max() > 0.03
    found = held_out("quadratic", x[:, None], y, default_rng(0), folds=100)
    assert found == pytest.approx(expected, abs=0.005)


def test_no_result_helps_to_predict_itself():
    rng = default_rng(0)
    points, values = rng.random((20, 2)), rng.random(20)
    before = held_out("gp", points, values, default_rng(1))
    values[7] += 5
    unchanged = before == held_out("gp", points, values, default_rng(1))
    assert unchanged[7]
    assert unchanged.sum() == 4, "its own fold, of five"


@pytest.mark.parametrize(
    ("function", "winner"),
    [
        (lambda x: (x[:, 0] - x[:, 1]) ** 2, "quadratic"),
        (lambda x: np.sin(9 * x[:, 0] * x[:, 1]), "gp"),
        (lambda x: (x[:, 0] > 0.5) + 2.0 * (x[:, 1] > 0.5), "tree"),
    ],
)
def test_the_surrogate_of_the_right_form_wins(function, winner):
    points = np.mgrid[0:1:8j, 0:1:8j].reshape(2, -1).T
    errors = compare(points, function(points), default_rng(0), ["tree", "gp", "quadratic", "mars"])
    assert next(iter(errors)) == winner
    assert list(errors.values()) == sorted(errors.values())


def test_all_are_compared_on_the_same_folds_from_two_points_up():
    points, values = default_rng(0).random((7, 2)), np.arange(7.0)
    errors = compare(points, values, default_rng(1))
    assert errors.keys() == set(SURROGATES.names)
    assert compare(points, values, default_rng(1), ["svm"]) == {"svm": errors["svm"]}
    assert set(compare(points[:2], values[:2], default_rng(1)).values()) == {1.0}
    with pytest.raises(ValueError, match="at least two results"):
        compare(points[:1], values[:1], default_rng(1))
