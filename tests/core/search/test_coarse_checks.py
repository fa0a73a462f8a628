"""A study with a built coarse model, whose workers are played by functions."""

from collections import Counter
from dataclasses import replace

import pytest

from sbo_core import Optimizer
from sbo_core.data.coarse_models import GIVEN_UP
from sbo_core.data.records import Simulation
from sbo_core.search.budget import Budget

SIMULATORS = [{"name": "full", "cost": 10}, {"name": "coarse", "coarsens": "full"}]
SECONDS = {"full": 100, "coarse": 20}


@pytest.fixture
def finish(make_study, bowl):
    """`model` gives the version of the coarse model, from the full runs so far."""

    def run(model, earlier=None, max_cost=70, slow=()):
        study = make_study(simulators=SIMULATORS, realizations="1-2", stop={"max_cost": max_cost})
        optimizer = Optimizer(study, *((earlier.cycles, earlier.simulations) if earlier else ()))
        while requests := optimizer.ask():
            for request in requests:
                full_runs = Counter(run.request.simulator for run in optimizer.simulations)["full"]
                version = model(full_runs) if request.simulator == "coarse" else 0
                outputs = None if version == GIVEN_UP else {"value": bowl(request) + version}
                seconds, error = SECONDS[request.simulator], "" if outputs else "No model."
                seconds *= 4 if version and request.number in slow else 1
                optimizer.record(
                    Simulation(request, outputs, seconds, error=error, coarse_model=version)
                )
        return optimizer

    return run


def test_a_full_run_and_its_twin_come_first_and_two_models_are_never_mixed(finish):
    done = finish(lambda full_runs: 7 if full_runs < 2 else 5, max_cost=130)
    first, twin = (run.request for run in done.simulations[:2])
    assert (first.simulator, twin.simulator) == ("full", "coarse")
    assert (first.controls, first.realization) == (twin.controls, twin.realization)
    assert {run.coarse_model for run in done.simulations} == {0, 5, 7}
    assert {run.coarse_model for run in done.aggregate().simulations} == {0, 5}
    runs = Counter(run.request.simulator for run in done.simulations)
    spent = Budget.spent(done.study, done.simulations, 0).cost
    assert 115 < spent == pytest.approx(10 * runs["full"] + 2 * runs["coarse"])
    assert spent <= 130


def test_the_study_goes_on_without_a_model_that_is_given_up_until_the_study_changes(finish):
    done = finish(lambda _: GIVEN_UP)
    assert Counter(run.request.simulator for run in done.simulations)["coarse"] == 1
    assert not done.result().estimated
    assert done.result().message.endswith("No model.")
    resumed = finish(lambda _: 1, done, max_cost=110)
    assert sum(run.coarse_model == 1 for run in resumed.simulations) > 1


def test_a_slow_coarse_run_at_the_end_does_not_cancel_the_final_check(finish):
    usual = finish(lambda _: 1)
    last = max(run.request.number for run in usual.simulations if run.coarse_model)
    slowed = finish(lambda _: 1, slow=[last])
    assert Budget.spent(slowed.study, slowed.simulations, 0).cost > 70
    assert not slowed.result().estimated


def test_a_quick_final_check_does_not_raise_the_cost_of_the_coarse_runs(finish):
    done = finish(lambda _: 1)
    *search, one, other = done.simulations
    quick = [*search, replace(one, seconds=1), replace(other, seconds=1)]
    assert Budget.spent(done.study, quick, 0).cost <= 70


def test_many_workers_wait_for_the_first_check(make_study):
    optimizer = Optimizer(make_study(simulators=SIMULATORS, stop={"max_cost": 200}))
    for simulator in ("full", "coarse"):
        (request,) = optimizer.ask(4)
        assert request.simulator == simulator
        optimizer.tell(request, 1.0, seconds=SECONDS[simulator])
    assert [request.simulator for request in optimizer.ask(4)] == ["coarse"] * 4
