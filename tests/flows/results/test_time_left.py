"""Against studies whose ends can be worked out by hand, and against a known distribution."""

from statistics import NormalDist

import numpy as np
import pytest

from prefect_sbo.results.activity import Activity, Schedule
from prefect_sbo.results.delay import Delay
from prefect_sbo.results.run_times import RunTimeModel
from prefect_sbo.results.time_left import time_left
from prefect_sbo.results.words import durations
from sbo_core.data.records import Cycle, Phase, Request, Simulation
from sbo_core.store.contents import Contents, Setup
from sbo_core.study import Study

HOUR = 3600


def searched(stop, times=(HOUR,) * 40, waiting=()):
    """A study with one cycle of search, at ten hours. A simulation costs 5, and 2 an hour."""
    study = Study(
        controls=[{"name": "x", "min": 0, "max": 1}],
        simulators=[{"name": "m", "cost": 5, "cost_per_hour": 2}, {"name": "coarse", "cost": 1}],
        objective={"minimize": "value"},
        stop=stop,
    )
    names = ["m"] * len(times) + list(waiting)
    requests = [Request({"x": 0.5}, None, name, n) for n, name in enumerate(names, start=1)]
    runs = {r.number: Simulation(r, {"value": 0}, t) for r, t in zip(requests, times, strict=False)}
    cycle = Cycle(0, Phase.SEARCH, tuple(requests), "", hours=10)
    return Contents(Setup("", {}, study.model_dump(mode="json")), [cycle], runs)


def on_four_workers(overlap=True, cycle=4, validation=0, **activity):
    return Activity(Schedule(4, overlap, 0, cycle, 0, validation), **activity)


@pytest.mark.parametrize(
    ("stop", "activity", "hours", "simulations"),
    [
        ({"max_simulations": 120}, on_four_workers(), 20, 80),
        ({"max_simulations": 20_040}, on_four_workers(), 5000, 20_000),
        ({"max_simulations": 120}, on_four_workers(overlap=False, cycle=2), 40, 80),
        ({"max_cycles": 21}, on_four_workers(validation=8), 22, 88),
        ({"max_cost": 7 * 120 + 3}, on_four_workers(), 20, 80),
        ({"max_hours": 30, "max_simulations": 900}, on_four_workers(), 20, 80),
        ({"max_simulations": 120}, on_four_workers(delay=HOUR), 40, 80),
    ],
)
def test_even_run_times_end_when_arithmetic_says(stop, activity, hours, simulations):
    left = time_left(searched(stop), activity)
    for (low, high), truth in [(left.seconds, hours * HOUR), (left.cost, 7 * simulations)]:
        assert 0.97 * low < truth < 1.03 * high
        assert high < 2 * low
    assert left.bound == "about"


@pytest.mark.parametrize(
    ("changes", "checks"),
    [
        ({}, 5),
        ({"stop": {"max_simulations": 24}}, 3),
        ({"search": {"front_size": 7}}, 7),
        ({"realizations": None}, 0),
        ({"objective": {"minimize": "a"}}, 1),
    ],
)
def test_the_schedule_knows_how_many_points_are_checked(changes, checks):
    settings = {
        "controls": [{"name": "x", "min": 0, "max": 1}],
        "realizations": "1-4",
        "simulators": [{"name": "m"}],
        "objective": [{"minimize": "a"}, {"minimize": "b"}],
        "stop": {"max_simulations": 100},
    }
    assert Schedule.of(Study(**settings | changes).resolved(4), 4).checks == checks


def test_each_point_of_a_front_takes_its_time():
    """Eight points on 40 realizations, and perhaps two more. Each takes four workers ten hours."""
    activity = Activity(Schedule(4, True, 0, 4, 40, 0, checks=8, tail=1))
    contents = searched({"max_cycles": 1})
    low, high = time_left(contents, activity).seconds
    assert 0.97 * 80 < low / HOUR < high / HOUR < 1.25 * 100

    begun = (
        Cycle(n, Phase.CHECK, (Request({"x": n / 10}, None, "m", n),), "") for n in range(1, 7)
    )
    contents.cycles += begun
    low, high = time_left(contents, activity).seconds
    assert 0.97 * 20 < low / HOUR < high / HOUR < 1.25 * 40


def test_a_range_is_not_narrowed_until_it_misleads():
    """One run is to come, like 200 whose middle 80% span a factor of exp(2 × 1.2816) = 13."""
    times = np.exp([NormalDist(8, 1).inv_cdf((n + 0.5) / 200) for n in range(200)])
    low, high = time_left(searched({"max_simulations": 201}, times), on_four_workers(False)).seconds
    assert np.mean((low <= times) & (times <= high)) == pytest.approx(0.8, abs=0.06)


def test_a_stop_rule_makes_it_a_bound():
    rule, running = {"value_of_information": True}, on_four_workers(started={41: 0})
    assert time_left(searched(rule | {"max_cycles": 9}), running).bound == "at most"
    left = time_left(searched(rule, waiting=["m"]), running, now=HOUR / 4)
    assert left.bound == "at least"
    assert left.seconds == pytest.approx((0.75 * HOUR,) * 2, rel=0.05)


def test_nothing_is_said_of_a_simulator_that_has_not_been_timed():
    stop = {"max_simulations": 120}
    assert time_left(searched(stop, times=()), on_four_workers()) is None
    assert time_left(searched(stop, waiting=["coarse"]), on_four_workers()) is None


def test_the_quick_ones_that_finish_first_do_not_flatter():
    rng = np.random.default_rng(1)
    times = rng.lognormal(np.log(100), 0.6, 200)
    finished = [Simulation(None, {}, each) for each in times[times < 100]]
    model = RunTimeModel(finished, [100] * (200 - len(finished)), rng)
    assert np.median(model.new(50)) == pytest.approx(np.median(times), rel=0.12)
    assert np.median(model.whole(100)) == pytest.approx(np.median(times[times > 100]), rel=0.15)
    assert model.whole(1e30).min() > 1e30


def test_the_delay_is_what_a_worker_loses_for_each_simulation():
    delay = Delay(Schedule(1, True, 0, 1, 0, 0))
    delay.note(0, searched({"max_cycles": 1}, times=()), [])
    for count in range(1, 9):  # after a day in a queue, each runs 60 s and then waits 15 s
        delay.note(86_400 + 75 * count, searched({"max_cycles": 1}, times=[60] * count), [])
    assert delay.seconds == pytest.approx(15)


def test_a_range_in_words():
    assert durations(2100, 3010) == "35 to 50 min"
    assert durations(3000, 7500) == "50 min to 2.1 h"
    assert durations(6.01 * 86_400, 6.02 * 86_400) == "about 6 days"
