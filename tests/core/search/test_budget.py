from types import SimpleNamespace

import pytest

from sbo_core import Optimizer


@pytest.mark.parametrize("stop", [{"max_cost": 12}, {"max_hours": 12}])
def test_a_slow_last_run_does_not_cancel_the_final_check(stop, make_study, bowl, monkeypatch):
    simulators = [{"name": "m", "cost_per_hour": 1}]
    study, clock = make_study(realizations="1-5", simulators=simulators, stop=stop), [0.0]
    monkeypatch.setattr("sbo_core.optimizer.time", SimpleNamespace(monotonic=lambda: clock[0]))
    optimizer = Optimizer(study)
    while requests := optimizer.ask():
        for request in requests:
            seconds = 3600 * (20 if request.number == 6 else 1)
            clock[0] += seconds
            optimizer.tell(request, bowl(request), seconds=seconds)
    assert not optimizer.result().estimated
    assert len(optimizer.simulations) <= 6 + 5


def test_hours_are_planned_for_the_workers_that_there_are(make_study, bowl, monkeypatch):
    monkeypatch.setattr("sbo_core.optimizer.time", SimpleNamespace(monotonic=lambda: 0.0))
    stop, search = {"max_hours": 10, "max_cycles": 0}, {"method": "expected_improvement"}
    study = make_study(realizations="1-8", design={"size": 9}, search=search, stop=stop)
    optimizer = Optimizer(study, workers=2)
    for request in optimizer.ask():
        optimizer.tell(request, bowl(request), seconds=3600)
    assert len(optimizer.ask()) == 16, "two points take 8 hours on two workers"


def test_a_check_outside_new_bounds_is_not_taken_up_again(make_study, run, bowl):
    settings = {"realizations": "1-3", "search": {"batch": 1}, "stop": {"max_simulations": 21}}
    paused = Optimizer(make_study(**settings))
    while (requests := paused.ask()) and not paused.cycles[-1].stop_reason:
        for request in requests:
            paused.tell(request, bowl(request))
    narrow = [{"name": "a", "min": 0, "max": 3}, {"name": "b", "min": 0, "max": 10}]
    resumed = Optimizer(make_study(**settings, controls=narrow), paused.cycles, paused.simulations)
    resumed.withdraw_stale()
    later = run(resumed.study, bowl, resumed).simulations[len(paused.simulations) :]
    assert max(each.request.controls["a"] for each in later) <= 3


def test_a_design_that_failures_cut_short_is_completed_after_the_mend(make_study, run, bowl):
    search, stop = {"method": "expected_improvement"}, {"max_cycles": 0}
    study = make_study(realizations="1-2", design={"size": 12}, search=search, stop=stop)
    broken = Optimizer(study)
    for request in broken.ask()[:16]:
        broken.tell(request, None if request.realization == 2 else bowl(request))
    assert broken.has_broken_realizations()
    broken.give_up()
    assert len(run(study, bowl, broken).aggregate().complete) == 12
