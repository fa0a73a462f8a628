"""A study that failures have stopped, run again once their cause is mended."""

from dataclasses import replace

import pytest

from sbo_core import Optimizer, SboError
from sbo_core.data.records import Phase
from sbo_core.study.advice import warnings

WHOLE = {"method": "expected_improvement"}
PLAN = {"a": 1.0, "b": 1.0}


def results(simulations):
    successes = (run for run in simulations if run.succeeded)
    return {(str(r.request.controls), r.request.realization): r.outputs for r in successes}


@pytest.fixture
def without_second(bowl):
    return lambda request: None if request.realization == 2 else bowl(request)


def test_a_mended_realization_completes_the_design_that_it_spoilt(
    make_study, bowl, run, without_second
):
    study = make_study(realizations="1-3", search=WHOLE, design={"size": 9}, stop={"max_cycles": 0})
    stopped = run(study, without_second)
    assert stopped.cycles[-1].stop_reason == "failures"
    still_broken = run(study, without_second, stopped)
    assert still_broken.cycles[-1].stop_reason == "failures"

    mended, undisturbed = run(study, bowl, still_broken), run(study, bowl)
    assert [each.request.realization for each in mended.simulations[27:]] == [2] * 18
    assert results(mended.simulations) == results(undisturbed.simulations)
    assert mended.result() == undisturbed.result()
    assert Optimizer(study, mended.cycles, mended.simulations).result() == undisturbed.result()


def test_a_design_is_finished_after_the_licence_is_back(make_study, bowl, run):
    study = make_study(design={"size": 40}, stop={"max_cycles": 0})
    stopped = run(study, lambda request: bowl(request) if request.number <= 5 else None)
    assert stopped.cycles[-1].stop_reason == "failures"
    mended = run(study, bowl, stopped)
    assert len(mended.simulations) == 40 + 35
    assert results(mended.simulations) == results(run(study, bowl).simulations)


def test_the_search_and_the_plan_are_not_blamed_for_a_broken_realization(
    make_study, bowl, run, without_second
):
    study = make_study(realizations="1-3", design={"points": [PLAN]}, stop={"max_simulations": 70})
    stopped = run(study, without_second)
    assert stopped.cycles[-1].stop_reason == "failures"
    mended = run(study, bowl, stopped)
    data = mended.aggregate()
    assert data.value(data.point(PLAN)) == pytest.approx(102 - 50 / 3 - 50)
    assert mended.result().value == pytest.approx(101.333, abs=0.1)
    assert len(mended.simulations) <= 70, "the failures were paid for"


def test_failures_that_stopped_nothing_still_count(make_study, bowl, run):
    study = make_study(design={"size": 40}, stop={"max_cycles": 0})
    stopped = run(study, lambda request: bowl(request) if request.number in (2, 3) else None)
    mended = run(study, bowl, stopped)
    assert [r.request.number for r in mended.aggregate().simulations if not r.succeeded] == [1]


def test_what_may_now_be_spared_or_is_out_of_bounds_is_not_repeated(
    make_study, bowl, run, without_second
):
    settings = {"realizations": "1-3", "search": WHOLE, "design": {"size": 9}}
    settings["stop"] = {"max_cycles": 0}
    stopped = run(make_study(**settings), without_second)

    sparing = make_study(**settings, objective={"maximize": "value", "min_realizations": 2})
    spared = run(sparing, without_second, stopped)
    assert (len(spared.simulations), spared.result().left_out) == (27, (2,))

    narrower = make_study(**settings, constraints=[{"linear": {"a": 1}, "max": 5}])
    repeated = next(c for c in run(narrower, bowl, stopped).cycles[1:] if c.phase is Phase.DESIGN)
    inside = [r.controls for r in stopped.cycles[0].requests[::3] if r.controls["a"] <= 5]
    assert [request.controls for request in repeated.requests] == inside


@pytest.mark.parametrize("workers", [1, 4])
def test_a_broken_realization_is_named_early_and_the_study_goes_on_once_it_is_mended(
    workers, make_study, run, bowl
):
    study = make_study(realizations="1-6", search={"batch": workers}, stop={"max_simulations": 60})
    broken = run(study, lambda request: None if request.realization == 4 else bowl(request))
    with pytest.raises(SboError, match="Every simulation of realization 4 has failed"):
        broken.result()
    assert len(broken.simulations) <= 20
    assert run(study, bowl, broken).result().value == pytest.approx(103.5 - 35 / 12, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_realization_that_fails_only_at_the_top_still_leaves_an_answer(
    seed, make_study, run, bowl
):
    def simulate(request):
        at_the_top = bowl(replace(request, realization=4)) > 103
        return None if request.realization == 5 and at_the_top else bowl(request)

    study = make_study(seed=seed, realizations="1-7", stop={"max_simulations": 28})
    assert not run(study, simulate).result().left_out


def test_the_bounds_may_leave_the_plan_behind(make_study, run, bowl):
    study = make_study(
        controls=[{"name": "a", "min": 4, "max": 10}, {"name": "b", "min": 0, "max": 10}],
        design={"points": [{"a": 3, "b": 6}]},
        stop={"max_simulations": 15},
    )
    optimizer = run(study, bowl)
    assert optimizer.simulations[0].outputs == {"value": 100}
    assert optimizer.result().value == pytest.approx(99, abs=0.1)
    assert "a: 3 is outside 4 to 10" in warnings(study)[0]
