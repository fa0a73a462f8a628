"""The budget of one run."""

import math

import pytest

from prefect_sbo.execution.open_study import open_study
from prefect_sbo.execution.run_limits import TIMES_KEPT, RunLimits
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError
from sbo_core.store.folder import read
from sbo_core.store.journal import write_result

FINE, COARSE = (Request({}, None, name) for name in ("fine", "coarse"))


def took(request, hours, outputs=(("value", 1.0),), attempts=1):
    return Simulation(request, outputs and dict(outputs), 3600 * hours, attempts)


def test_only_a_simulator_that_fits_the_hours_starts_once_there_is_progress():
    night = RunLimits(hours=8)
    night.recall([took(FINE, 9), took(FINE, 1), took(COARSE, 7)])
    assert night.spend(FINE), "or it would never run"
    night.note(took(FINE, 1))
    assert not night.spend(FINE)
    assert night.spend(COARSE)


def test_crashes_retries_and_old_times_are_not_taken_for_the_run_time():
    night = RunLimits(hours=8)
    night.recall([took(FINE, 100), *[took(FINE, 12, attempts=2)] * TIMES_KEPT])
    night.note(took(FINE, 100, outputs=None))
    assert night.spend(FINE)


@pytest.mark.parametrize(
    "limits", [{"hours": 0}, {"hours": math.nan}, {"hours": math.inf}, {"simulations": 0}]
)
def test_a_budget_of_nothing_is_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        RunLimits(**limits)


def test_hours_spent_in_a_paused_cycle_count_toward_max_hours(toy):
    with open_study(toy.path, None, 2) as opened:
        opened.add(opened.optimizer.draw_design())
        for request in opened.optimizer.pending():
            folder = opened.store.new_run_folder(request)
            write_result(folder, took(request, 5, {"value": request.controls["x"]}))
            opened.collect(folder)
    with open_study(toy.path, None, 2) as opened:
        worked = 5 * len(opened.optimizer.simulations) / 2
        assert opened.optimizer.decide(None).hours >= worked


def test_a_study_in_three_runs_is_the_study_in_one(served, toy):
    toy.write(design={"size": 6}, search={"batch": 2})
    printed = served("run", toy.path, "--workers", 2, "--simulations", 5)
    assert "with 1 of the 6 simulations of cycle 0 to go" in printed
    status = served.status(toy.output)
    assert (len(toy.calls()), status["stop_reason"]) == (5, None)
    assert status["best"]["estimated"]
    assert status["best"]["sd"] > 0

    served("run", toy.path, "--workers", 1, "--hours", 1e-9)
    assert len(toy.calls()) == 6, "the least progress that there is"

    printed = served("run", toy.path, "--hours", 1)
    assert "Paused" not in printed
    assert printed.splitlines()[-1].endswith(f"sbo report '{toy.output}'")

    whole = toy.undisturbed()
    assert toy.decisions(read(toy.output)) == toy.decisions(whole)
    assert len(toy.calls()) == len(whole.simulations)


def test_overlapping_cycles_pause_with_nothing_cut_short(served, toy):
    toy.write(design={"size": 4})
    assert "Paused" in served("run", toy.path, "--workers", 2, "--simulations", 7)
    assert len(toy.calls()) == read(toy.output).succeeded == 7
    assert "Paused" not in served("run", toy.path, "--workers", 3)
    assert read(toy.output).succeeded <= len(toy.calls()) <= 14
