import json
from itertools import permutations

import numpy as np
import pytest

from sbo_core import Optimizer
from sbo_core.data.records import StopReason
from sbo_core.model.gp import directions

RATES = {"A": 3, "B": 9, "C": 1, "D": 7, "E": 5, "F": 8}
PUMPS = {"small": 0.2, "large": 0.8, "none": 0.5}
MIXED = [
    {"name": "W", "order": list("ABCD"), "max": 3},
    {"name": "x", "min": 0, "max": 1},
    {"name": "PUMP", "choices": list(PUMPS)},
    {"name": "DAY", "min": "2030-01-01", "max": "2030-12-31"},
]
RULES = [{"before": ["A", "B"]}, {"never_together": ["D", "large"]}, {"always": ["A"]}]


def worth(order, realization=0):
    return sum((RATES[well] + realization % 2 - 2) * 0.7**at for at, well in enumerate(order))


def field(request):
    controls = request.controls
    tuning = (controls["x"] - PUMPS[controls["PUMP"]]) ** 2
    return worth(controls["W"], request.realization or 0) + (controls["PUMP"] == "large") - tuning


def keeps_to_the_rules(controls):
    wells = controls["W"]
    in_order = "A" in wells and "B" not in wells[: wells.index("A")]
    return in_order and len(wells) <= 3 and not ("D" in wells and controls["PUMP"] == "large")


def test_the_best_of_720_orders_is_found_in_40_simulations(make_study, run):
    study = make_study(controls=[{"name": "W", "order": list(RATES)}], stop={"max_simulations": 40})
    result = run(study, lambda request: worth(request.controls["W"])).result()
    assert result.controls == {"W": list(max(permutations(RATES), key=worth))}


def test_like_items_are_expected_to_give_like_results(make_study, run):
    sites = [{"i": i, "j": j} for i in range(10) for j in range(10)]
    study = make_study(controls=[{"name": "S", "choices": sites}], stop={"max_simulations": 16})

    def hill(request):
        return -((request.controls["S"]["i"] - 6) ** 2) - (request.controls["S"]["j"] - 3) ** 2

    assert run(study, hill).result().controls == {"S": {"i": 6, "j": 3}}


def test_the_controls_of_an_item_that_is_not_taken_have_no_effect(make_study, run, slopes):
    controls = [MIXED[0], *(each | {"only_with": "B"} for each in MIXED[1:3])]
    optimizer = run(make_study(controls=controls), field, cycles=1)
    data = optimizer.aggregate()
    process = optimizer.refit(data).process
    settings = [{"x": 0.1, "PUMP": "small"}, {"x": 0.9, "PUMP": "large"}]
    points = data.encode([data.point({"W": w} | s) for w in (["A"], ["B"]) for s in settings])
    prediction = process.predict(points)
    assert np.isclose(*prediction.mean.reshape(2, 2).T).tolist() == [True, False]
    for gradient, value in (
        (prediction.mean_gradient(), lambda each: process.predict(each).mean),
        (prediction.variance_gradient(), lambda each: process.predict(each).variance()),
    ):
        np.testing.assert_allclose(gradient[:, 0], slopes(value, points)[:, 0], atol=1e-4)


@pytest.mark.parametrize("realizations", [None, "1-3"])
def test_a_case_runs_once_whatever_its_idle_controls(make_study, run, realizations):
    controls = [{"name": "P", "choices": ["none", "pump"]}, MIXED[1] | {"only_with": "pump"}]
    controls += [{"name": "N", "choices": [1, 2, 3], "only_with": "pump"}]
    study = make_study(controls=controls, realizations=realizations, stop={"max_simulations": 20})
    optimizer = run(study, lambda r: 5 if r.controls["P"] == "none" else r.controls["x"])
    without = [e.request for e in optimizer.simulations if e.request.controls["P"] == "none"]
    assert len(without) == len(study.weights)
    assert optimizer.result().value == pytest.approx(5)


def test_an_idle_control_keeps_to_its_linear_constraint(make_study, run):
    controls = [MIXED[0], MIXED[1] | {"only_with": "B"}, MIXED[1] | {"name": "y"}]
    study = make_study(controls=controls, constraints=[{"linear": {"x": 1, "y": 1}, "max": 1}])
    asked = [e.request.controls for e in run(study, lambda r: r.controls["y"]).simulations]
    assert 0.99 < max(each["y"] for each in asked) <= max(e["x"] + e["y"] for e in asked) < 1 + 1e-8


def test_the_number_of_items_taken_is_a_direction(make_study, run):
    study = make_study(controls=[*MIXED, {"name": "V", "order": ["E", "F"]}])
    data = run(study, field, cycles=1).aggregate()
    (count,) = (each for each in directions.sums(study.controls) if each.family == "count")
    taken = [len(point.controls["W"]) for point in data.points]
    assert data.encoded[:, count.variables].sum(axis=1).tolist() == taken
    assert len(set(taken)) > 1


def test_a_small_space_is_exhausted_with_nothing_run_twice(make_study, run):
    controls = [{"name": "W", "order": ["A", "B"], "min": 0}, {"name": "N", "choices": [1, 2]}]
    optimizer = run(
        make_study(controls=controls), lambda r: worth(r.controls["W"]) * r.controls["N"]
    )
    asked = [json.dumps(run.request.controls) for run in optimizer.simulations]
    assert len(asked) == len(set(asked)) == 10
    assert optimizer.result().stop_reason is StopReason.EXHAUSTED
    assert optimizer.result().controls == {"W": ["B", "A"], "N": 2}


@pytest.mark.parametrize(
    "settings",
    [
        {"search": {"method": "thompson_sampling", "batch": 3}},
        {"surrogate": {"model": "quadratic"}, "search": {"batch": 3}},
        {"stop": {"probability_of_improvement": {"target": "optimum"}, "max_simulations": 24}},
        {"realizations": "1-3", "stop": {"value_of_information": True, "max_simulations": 24}},
        {"realizations": "1-2", "simulators": [{"name": "a", "cost": 5}, {"name": "b", "cost": 1}]},
    ],
)
def test_workers_are_refilled_with_distinct_requests_within_the_rules(make_study, settings):
    settings = {"stop": {"max_simulations": 24}} | settings
    optimizer = Optimizer(make_study(controls=MIXED, constraints=RULES, **settings))
    running, asked = [], []
    while not optimizer.finished:
        running += optimizer.ask(3 - len(running))
        if running:
            asked.append(request := running.pop(0))
            optimizer.tell(request, field(request))
    assert all(keeps_to_the_rules(each.controls) for each in asked)
    assert all("2030-01-01" <= each.controls["DAY"] <= "2030-12-31" for each in asked)
    assert len({json.dumps([r.controls, r.realization, r.simulator]) for r in asked}) == len(asked)
    assert any(optimizer.cycles[each.cycle].phase == "search" for each in asked)
    assert not optimizer.result().estimated
