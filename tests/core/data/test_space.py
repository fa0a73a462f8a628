import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from sbo_core.data.space import Space
from sbo_core.numerics.polytope import Polytope
from sbo_core.search import designs


@given(st.integers(0, 10**6))
def test_projection_agrees_with_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(2, 5)) * (rng.random((2, 5)) < 0.7) + np.eye(2, 5)
    middle = rows @ rng.uniform(0.3, 0.7, 5)
    polytope, point = Polytope(rows, middle - 0.1, middle + 0.1), rng.normal(0.5, 1, 5)
    expected = minimize(
        lambda v: (v - point) @ (v - point),
        np.full(5, 0.5),
        bounds=[(0, 1)] * 5,
        constraints=LinearConstraint(rows, polytope.lower, polytope.upper),
        tol=1e-12,
    ).x
    assert polytope.project(point[None])[0] == pytest.approx(expected, abs=1e-3)


def test_controls_go_to_the_cube_and_back(make_study):
    controls = [
        {"name": "rate", "min": 10, "max": 20, "periods": 2},
        {"name": "permeability", "min": 1, "max": 10_000, "scale": "log"},
        {"name": "wells", "min": 2, "max": 6, "integer": True},
    ]
    space = Space(make_study(controls=controls).controls)
    point = {"rate": [12.5, 20.0], "permeability": 100.0, "wells": 3}
    assert space.encode([space.flatten(point)])[0] == pytest.approx([0.25, 1, 0.5, 0.25])
    decoded = space.decode(np.array([0.25, 1, 1, 0.3]))
    assert decoded == {"rate": [12.5, 20.0], "permeability": 10_000, "wells": 3}
    assert type(decoded["wells"]) is int


def test_a_latin_hypercube_has_a_point_in_every_slice(make_study):
    points = designs.draw("lhs", 17, Space(make_study().controls), np.random.default_rng(0))
    assert (np.sort((17 * points).astype(int), axis=0) == np.arange(17)[:, None]).all()


def test_a_constrained_design_fills_the_region_and_not_its_edge(make_study):
    study = make_study(constraints=[{"linear": {"a": 1, "b": 1}, "max": 3}])
    space = Space(study.controls, study.constraints)
    sums = 10 * designs.draw("lhs", 200, space, np.random.default_rng(0)).sum(axis=1)
    assert sums.max() <= 3
    assert np.mean(sums < 2.5) > 0.4  # 0.69 of the triangle's area


@pytest.mark.parametrize(
    "constraints",
    [
        [{"linear": {"a": 1, "b": 1}, "min": 21}],
        [{"linear": {"a": 1, "b": -1}, "min": 1}, {"linear": {"a": -1, "b": 1}, "min": 1}],
        [{"linear": {"a": 2, "b": 2}, "min": 3, "max": 3}],
    ],
)
def test_impossible_constraints_are_refused(make_study, constraints):
    controls = [{"name": name, "min": 0, "max": 10, "integer": True} for name in "ab"]
    with pytest.raises(ValueError, match="no controls within their bounds"):
        make_study(controls=controls, constraints=constraints)
