import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from sbo_core import Optimizer, SboError
from sbo_core.data.records import Phase

METHODS = ["expected_improvement", "value_of_information"]
TWO_GRIDS = [{"name": "full", "cost": 10}, {"name": "coarse", "cost": 1}]


def triples(optimizer):
    requests = [run.request for run in optimizer.simulations]
    return [(repr(each.controls), each.realization, each.simulator) for each in requests]


def test_imports_no_prefect():
    code = "import sys; from sbo_core import Optimizer, Study; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_finds_the_optimum_of_kors_example(make_study, run):
    def toy(request):
        u = request.controls["u"]
        return 1 - (np.sin(12 * u) / (1 + u) + 2 * np.cos(7 * u) * u**5 + 0.7) / 2

    study = make_study(
        controls=[{"name": "u", "min": 0, "max": 1}],
        design={"size": 0, "points": [{"u": u} for u in (0.05, 0.2, 0.5, 0.6, 0.95)]},
        stop={"max_simulations": 14},
    )
    result = run(study, toy).result()
    assert (result.controls["u"], result.value) == pytest.approx((0.39025, 1.01779), abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_the_simulated_weighted_mean(make_study, bowl, run, method):
    study = make_study(
        realizations={1: 6, 2: 1, 3: 1}, search={"method": method}, stop={"max_simulations": 45}
    )
    optimizer = run(study, bowl)
    result = optimizer.result()
    there = {
        each.request.realization: each.outputs["value"]
        for each in optimizer.simulations
        if each.request.controls == result.controls
    }
    assert result.value == pytest.approx((6 * there[1] + there[2] + there[3]) / 8)
    assert result.controls == pytest.approx({"a": 4.375, "b": 6}, abs=0.15)
    assert not result.estimated


def test_the_design_takes_the_realizations_in_turn_on_the_cheapest_simulator(make_study):
    study = make_study(realizations="1-3", simulators=TWO_GRIDS, design={"size": 7})
    design = Optimizer(study).ask()
    assert [each.realization for each in design] == [1, 2, 3, 1, 2, 3, 1]
    assert {each.simulator for each in design} == {"coarse"}


def test_the_users_plan_runs_on_the_whole_ensemble(make_study):
    plan = {"a": 1, "b": 2}
    study = make_study(realizations="1-3", simulators=TWO_GRIDS, design={"points": [plan]})
    first = [(each.controls, each.realization, each.simulator) for each in Optimizer(study).ask()]
    assert first[:3] == [(plan, number, "full") for number in (1, 2, 3)]


def test_a_running_study_gives_an_estimate(make_study, bowl, run):
    result = run(make_study(realizations="1-3"), bowl, cycles=6).result()
    truth = np.mean([101 + r - (result.controls["a"] - 4 - r) ** 2 for r in range(3)])
    truth -= 2 * (result.controls["b"] - 6) ** 2
    assert (result.estimated, result.stop_reason) == (True, None)
    assert abs(result.value - truth) < 4 * result.sd


@pytest.mark.parametrize(("method", "size"), [(METHODS[0], 12), (METHODS[1], 4)])
def test_a_batch_is_full_and_repeats_nothing(make_study, bowl, run, method, size):
    search, stop = {"method": method, "batch": 4}, {"max_cycles": 4}
    optimizer = run(make_study(realizations="1-3", search=search, stop=stop), bowl)
    assert [len(c.requests) for c in optimizer.cycles if c.phase is Phase.SEARCH] == [size] * 4
    assert len(set(triples(optimizer))) == len(optimizer.simulations)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_integer_space_is_searched_once_and_then_exhausted(make_study, bowl, run, method):
    study = make_study(
        controls=[{"name": name, "min": 4, "max": 6, "integer": True} for name in "ab"],
        realizations="1-3",
        search={"method": method, "batch": 2},
        stop={"max_simulations": 100},
    )
    optimizer = run(study, bowl)
    assert len(set(triples(optimizer))) == len(optimizer.simulations) == 27
    assert optimizer.result().controls == {"a": 5, "b": 6}
    assert optimizer.result().stop_reason == "exhausted"


@pytest.mark.parametrize("value", [0.0, 1e9])
def test_flat_results_end_cleanly(make_study, run, value):
    optimizer = run(make_study(realizations="1-2", stop={"max_simulations": 16}), lambda _: value)
    assert optimizer.result().value == value
    assert len(set(triples(optimizer))) == len(optimizer.simulations)


def test_a_cheap_simulator_does_most_of_the_work(make_study, bowl, run):
    def simulate(request):
        return bowl(request) + (request.simulator == "coarse") * (20 + 0.1 * request.controls["a"])

    optimizer = run(make_study(simulators=TWO_GRIDS, stop={"max_cost": 70}), simulate)
    counts = Counter(each.request.simulator for each in optimizer.simulations)
    assert counts["coarse"] > 2 * counts["full"]
    assert 10 * counts["full"] + counts["coarse"] <= 70
    assert optimizer.result().value == pytest.approx(100, abs=0.1)


def test_a_misleading_simulator_is_found_out(make_study, bowl, run):
    def simulate(request):
        return bowl(request) + (request.simulator == "coarse") * 10 * request.controls["a"]

    result = run(make_study(simulators=TWO_GRIDS, stop={"max_cost": 220}), simulate).result()
    assert result.controls == pytest.approx({"a": 3, "b": 6}, abs=0.4)


def test_a_stated_bias_is_taken_off(make_study, bowl, run):
    simulators = [TWO_GRIDS[0], TWO_GRIDS[1] | {"bias": 50, "inadequacy": 1e-4}]
    study = make_study(simulators=simulators, objective={"minimize": "value"}, design={"size": 12})
    result = run(study, lambda request: 50 - bowl(request), cycles=1).result()
    a, b = result.controls.values()
    assert result.value == pytest.approx((a - 3) ** 2 + 2 * (b - 6) ** 2 - 100, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_stored_records_give_the_same_study_from_any_point(make_study, bowl, run, method):
    study = make_study(realizations="1-3", search={"method": method, "batch": 2})
    whole = run(study, bowl)
    for done in (0, 4, 11, 20, len(whole.simulations) - 1):
        cycles = whole.cycles[: whole.simulations[done].request.cycle + 1]
        resumed = run(study, bowl, Optimizer(study, cycles, whole.simulations[:done]))
        assert triples(resumed) == triples(whole)
        assert resumed.result() == whole.result()


@pytest.mark.parametrize("method", METHODS)
def test_a_changed_study_goes_on_with_all_its_runs(make_study, bowl, run, method):
    narrow = [{"name": name, "min": 0, "max": 4} for name in "ab"]
    first = run(make_study(controls=narrow, realizations="1-2", search={"method": method}), bowl)
    wider = make_study(realizations="1-3", search={"method": method}, stop={"max_simulations": 80})
    second = run(wider, bowl, first)
    assert second.simulations[: len(first.simulations)] == first.simulations
    assert len(set(triples(second))) == len(second.simulations)
    assert second.result().value == pytest.approx(101.333, abs=0.1)

    third = run(wider.model_copy(update={"controls": first.study.controls}), bowl, second)
    assert max(third.result().controls.values()) <= 4


def test_tell_refuses_what_it_cannot_use(make_study):
    optimizer = Optimizer(make_study())
    first, second, *_ = optimizer.ask()
    optimizer.tell(first, np.float32(1))
    with pytest.raises(SboError, match="has its result already"):
        optimizer.tell(first, 2.0)
    with pytest.raises(SboError, match="not one of the requests"):
        optimizer.tell(replace(second, controls={"a": 0, "b": 0}), 2.0)
    with pytest.raises(SboError, match="no output 'value'"):
        optimizer.tell(second, {"npv": 2.0})
    with pytest.raises(SboError, match="A result is a number"):
        optimizer.tell(second, "high")
    assert optimizer.ask()[0] == second


def test_a_nearly_free_simulator_does_not_use_up_a_budget_of_simulations(make_study, bowl, run):
    study = make_study(
        simulators=[
            {"name": "full", "cost": 0.01},
            {"name": "rough", "cost": 1e-9, "inadequacy": 100},
        ],
        stop={"max_simulations": 30},
    )

    def simulate(request):
        a, b = request.controls.values()
        return bowl(request) + (request.simulator == "rough") * 12 * np.sin(a + 0.7 * b)

    assert run(study, simulate).result().value > 99.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("slope", [0, 1e-9])
def test_results_may_vary_far_less_than_a_stated_inadequacy(make_study, run, slope):
    study = make_study(simulators=[{"name": "model", "inadequacy": 9e12}], search={"batch": 8})
    optimizer = run(study, lambda request: 5 + slope * request.controls["a"])
    chances = [c.outlook.probability_of_improvement for c in optimizer.cycles if c.outlook]
    assert chances
    assert all(0 <= chance <= 1 for chance in chances)
    assert optimizer.result().value == pytest.approx(5)
