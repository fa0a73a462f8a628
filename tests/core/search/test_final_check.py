"""Constraints, risk, failures and validation: all that decides what may be called the answer."""

import numpy as np
import pytest

from sbo_core import SboError
from sbo_core.data.records import Phase

pytestmark = pytest.mark.parametrize("method", ["expected_improvement", "value_of_information"])


@pytest.fixture
def ensemble(make_study, method):
    def make(budget=60, **settings):
        search, stop = {"method": method, "batch": 2}, {"max_simulations": budget}
        return make_study(realizations="1-3", search=search, stop=stop, **settings)

    return make


@pytest.mark.parametrize("kind", [{}, {"integer": True}, {"scale": "log"}])
@pytest.mark.parametrize("least", [None, 8])
def test_linear_constraints_hold_for_every_request(ensemble, bowl, run, kind, least):
    study = ensemble(
        budget=45,
        controls=[{"name": name, "min": 1, "max": 10} | kind for name in "ab"],
        constraints=[{"linear": {"a": 1, "b": 1}, "max": 8, "min": least}],
    )
    optimizer = run(study, bowl)
    sums = [sum(each.request.controls.values()) for each in optimizer.simulations]
    assert max(sums) <= 8 + (1e-9 if least else 0)
    assert min(sums) >= (least or 0) - 1e-9
    assert optimizer.result().controls == pytest.approx({"a": 3, "b": 5}, abs=0.25)


def test_a_cap_holds_in_each_period(ensemble, run):
    study = ensemble(
        controls=[{"name": name, "min": 0, "max": 10, "periods": 2} for name in "ab"],
        constraints=[{"linear": {"a": 1, "b": 1}, "max": 8}],
    )
    optimizer = run(
        study, lambda r: np.dot(r.controls["a"], [2, 1]) + np.dot(r.controls["b"], [1, 2])
    )
    assert all(np.add(*each.request.controls.values()).max() <= 8 for each in optimizer.simulations)
    assert optimizer.result().value == pytest.approx(32, abs=0.1)


@pytest.mark.parametrize(("over", "limit"), [("every_realization", 2), ("mean", 3)])
def test_the_answer_meets_a_constraint_on_an_output(ensemble, bowl, run, over, limit):
    def simulate(request):
        return {"value": bowl(request), "water": request.controls["a"] * request.realization}

    study = ensemble(budget=75, constraints=[{"output": "water", "max": 6, "over": over}])
    result = run(study, simulate).result()
    assert limit - 0.2 < result.controls["a"] <= limit
    assert result.controls["b"] == pytest.approx(6, abs=0.4)
    assert not result.estimated


def test_nothing_feasible_is_no_answer(ensemble, bowl, run):
    study = ensemble(budget=30, constraints=[{"output": "water", "max": -1}])
    optimizer = run(study, lambda r: {"value": bowl(r), "water": r.controls["a"]})
    assert not any(cycle.best for cycle in optimizer.cycles[2:])
    with pytest.raises(SboError, match="No controls were shown to meet the constraints"):
        optimizer.result()


def test_worst_case(make_study, bowl, run, method):
    settings = {"realizations": "1-3", "objective": {"maximize": "value", "risk": "worst_case"}}
    settings |= {"search": {"method": method}, "stop": {"max_simulations": 90}}
    result = run(make_study(**settings), bowl).result()
    # Realizations 1 and 3 cross at a = 4.5.
    assert result.value == pytest.approx(100.75, abs=0.15)


def test_a_point_does_not_win_because_its_worst_realization_fails(ensemble, bowl, run):
    failures, failed = [None, float("nan"), {"value": float("inf")}, 1e300], []

    def simulate(request):
        if request.realization == 1 and request.controls["a"] > 4.5:
            failed.append(request)
            return failures[len(failed) % len(failures)]
        return bowl(request)

    optimizer = run(ensemble(budget=90), simulate)
    assert len(failed) >= len(failures)
    assert [run.request for run in optimizer.simulations if not run.succeeded] == failed
    result = optimizer.result()
    assert 3 < result.controls["a"] <= 4.5
    assert not result.estimated


def test_the_search_leaves_a_region_that_keeps_failing(ensemble, run):
    def simulate(request):
        return None if request.controls["a"] > 7 else sum(request.controls.values())

    optimizer = run(ensemble(budget=90), simulate)
    deep = [each for each in optimizer.simulations[30:] if each.request.controls["a"] > 8]
    assert len(deep) <= 15  # of 60; the surrogate alone would send them all to (10, 10)
    assert optimizer.result().value > 16


def test_a_failed_check_moves_on_to_the_next_best(ensemble, bowl, run):
    undisturbed = run(ensemble(), bowl).result()

    def simulate(request):
        unlucky = request.controls == undisturbed.controls and request.realization == 2
        return None if unlucky else bowl(request)

    optimizer = run(ensemble(), simulate)
    assert len(optimizer.simulations) <= 60
    assert optimizer.result().controls != undisturbed.controls
    assert optimizer.result().value == pytest.approx(101.333, abs=0.2)
    assert not optimizer.result().estimated


def test_if_everything_fails_the_study_stops_and_can_be_run_again(ensemble, bowl, run):
    failed = run(ensemble(budget=90), lambda _: None)
    assert [cycle.phase for cycle in failed.cycles] == [Phase.DESIGN, Phase.END]
    with pytest.raises(SboError, match="simulations failed"):
        failed.result()
    assert run(failed.study, bowl, failed).result().value == pytest.approx(101.333, abs=0.1)


def test_a_realization_that_never_runs_is_named(ensemble, bowl, run):
    optimizer = run(ensemble(budget=300), lambda r: None if r.realization == 2 else bowl(r))
    assert optimizer.cycles[-1].stop_reason == "failures"
    assert "Every simulation of realization 2 has failed" in optimizer.cycles[-1].message
    assert len(optimizer.simulations) < 60
    with pytest.raises(SboError, match="The study has no answer"):
        optimizer.result()


def test_a_design_with_no_whole_point_is_followed_by_another(ensemble, bowl, run):
    study = ensemble(design={"size": 2})
    optimizer = run(study, lambda request: None if request.number in (1, 5) else bowl(request))
    assert optimizer.result().stop_reason == "max_simulations"


def test_validation_runs_answer_and_plan_on_unseen_realizations(ensemble, bowl, run):
    study = ensemble(design={"points": [{"a": 1, "b": 1}]}, validation={"realizations": "4-5"})
    optimizer = run(study, bowl)
    result = optimizer.result()
    assert [each.request.realization for each in optimizer.simulations[-4:]] == [4, 5, 4, 5]
    assert all(each.request.realization <= 3 for each in optimizer.simulations[:-4])
    assert len(optimizer.simulations) <= 60
    a, b = result.controls.values()
    answer = 104.5 - ((a - 7) ** 2 + (a - 8) ** 2) / 2 - 2 * (b - 6) ** 2
    assert result.validation == pytest.approx({"answer": answer, "plan": 12.0})
