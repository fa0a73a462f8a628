"""Several objectives: the mathematics, whole studies, and what is refused."""

import json
from collections import Counter

import numpy as np
import pytest

from sbo_core import Optimizer, SboError, Study
from sbo_core.data.records import Phase
from sbo_core.numerics.pareto import gains, open_boxes, representatives, undominated
from sbo_core.search.rules.hypervolume_improvement import log_volume
from sbo_core.search.rules.protocol import search_rule
from sbo_core.store.contents import Setup
from sbo_core.store.resuming import _settle
from sbo_core.study.loading import load_study

BOTH = [{"maximize": "oil"}, {"minimize": "water"}]


def field(request):
    """The front is at b = 6, where the mean oil over realizations 1 to 3 is 10 √a + 2."""
    a, b, shift = request.controls["a"], request.controls["b"], request.realization or 2
    return {"oil": 10 * a**0.5 - (b - 6) ** 2 / 2 + shift + (shift - 2) * a / 5, "water": a * shift}


def is_covered(samples, front):
    return (samples[:, None] <= front).all(axis=2).any(axis=1)


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_the_boxes_tile_what_no_point_dominates(objectives):
    rng = np.random.default_rng(objectives)
    values = rng.integers(-1, 8, (25, objectives)) / 8  # with ties, and some below the reference
    values = values[values.sum(axis=1) < 0.5 * objectives]
    front, samples = values[undominated(values)], rng.random((3000, objectives))
    beaten = [any((w >= v).all() and (w > v).any() for w in values) for v in values]
    assert sorted(map(tuple, front)) == sorted(set(map(tuple, values[~np.array(beaten)])))
    lower, upper = open_boxes(values, np.zeros(objectives))
    inside = ((samples[:, None] > lower) & (samples[:, None] < upper)).all(axis=2).sum(axis=1)
    np.testing.assert_array_equal(inside, ~is_covered(samples, values))
    assert len(lower) <= 2 * len(front) + 1


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_expected_volume_agrees_with_monte_carlo(objectives):
    rng = np.random.default_rng(0)
    front, mean, sd = (
        rng.random((6, objectives)),
        np.full(objectives, 0.7),
        rng.uniform(0.1, 0.3, objectives),
    )
    boxes = open_boxes(front, np.zeros(objectives))
    places, draws = (
        2 * rng.random((400_000, objectives)),
        rng.normal(mean, sd, (400_000, objectives)),
    )
    added = 2**objectives * np.mean((places < draws).all(axis=1) & ~is_covered(places, front))
    assert np.exp(log_volume(mean[:, None], sd[:, None], *boxes)[0]) == pytest.approx(
        added, rel=0.06
    )
    hopeless = log_volume(mean[:, None] - 50, sd[:, None], *boxes)
    assert all(np.isfinite(each).all() for each in hopeless)


def test_the_ends_and_the_knee_stand_for_a_front():
    front = np.array([[10, 0], [9.5, 1], [9, 9], [1, 9.5], [0, 10]])
    assert representatives(front, 3) == [0, 2, 4]
    assert gains(front[[2]], front[[0, 4]], np.array([-1, -1])) == pytest.approx(81)


def test_the_score_has_the_gradient_that_it_states(make_study, run, slopes):
    optimizer = run(make_study(objective=BOTH, realizations="1-3"), field, cycles=2)
    rng = np.random.default_rng(0)
    scorer = search_rule(optimizer.study).scorer(optimizer.refit(optimizer.aggregate()), rng)
    points, sources = rng.random((6, 2)), np.arange(6) % 3
    expected = slopes(lambda each: scorer(each, sources).value, points)
    np.testing.assert_allclose(scorer(points, sources).gradient(), expected, rtol=1e-2, atol=1e-2)


def test_the_front_is_found_and_simulated_and_a_resumed_study_finds_the_same(make_study, run):
    study = make_study(
        objective=BOTH,
        realizations="1-3",
        search={"front_size": 4, "batch": 3},
        stop={"max_simulations": 42},
    )
    optimizer = run(study, field)
    result = optimizer.result()
    runs = Counter(repr(each.request.controls) for each in optimizer.simulations)
    assert len(optimizer.simulations) <= 42
    assert len(runs) > 20, "the search buys single simulations"
    assert [runs[repr(point.controls)] for point in result.front] == [3] * 4
    for point in result.front:
        a, b = point.controls.values()
        oil = 10 * a**0.5 - (b - 6) ** 2 / 2 + 2
        assert point.values == pytest.approx({"oil": oil, "water": 2 * a})
        assert (b - 6) ** 2 / 2 < 1
    assert result.front[0].controls["a"] > 8 > 1 > result.front[-1].controls["a"]
    assert result.controls == result.front[0].controls
    stored = Study.model_validate(json.loads(optimizer.study.model_dump_json()))
    resumed = Optimizer(
        stored,
        optimizer.cycles[:-5],
        optimizer.simulations[: optimizer.cycles[-5].requests[0].number - 1],
    )
    assert run(stored, field, resumed).result() == result


@pytest.mark.parametrize("realizations", [None, "1-3"])
def test_a_cheap_simulator_finds_the_front_and_the_reference_values_it(
    make_study, run, realizations
):
    def simulate(request):
        oil, water = field(request).values()
        is_cheap = request.simulator == "cheap"
        return {"oil": 1.2 * oil + 5, "water": 0.7 * water} if is_cheap else field(request)

    cost = 72 if realizations else 32
    study = make_study(
        objective=BOTH,
        realizations=realizations,
        simulators=[{"name": "full", "cost": 4}, {"name": "cheap", "cost": 1}],
        search={"front_size": 3, "batch": 4},
        stop={"max_cost": cost},
    )
    optimizer = run(study, simulate)
    runs = Counter(each.request.simulator for each in optimizer.simulations)
    front = optimizer.result().front
    assert runs["cheap"] > runs["full"]
    assert 4 * runs["full"] + runs["cheap"] <= cost
    assert len(front) == 3
    for point in front:
        a, b = point.controls.values()
        loss = (b - 6) ** 2 / 2
        assert point.values == pytest.approx({"oil": 10 * a**0.5 - loss + 2, "water": 2 * a})
        assert loss < 1 or point is front[-1]  # at a = 0, the water is 0 whatever b is
    assert front[0].controls["a"] > 8 > 1 > front[-1].controls["a"]


def test_overlapping_cycles_with_failures_constraints_and_an_order(make_study):
    def simulate(request):
        outputs = field(request)
        outputs["oil"] += 3 * (request.controls["wells"][0] == "B")
        return float("nan") if request.controls["b"] < 2 else outputs

    controls = [{"name": name, "min": 0, "max": 10} for name in "ab"]
    optimizer = Optimizer(
        make_study(
            controls=[*controls, {"name": "wells", "order": ["A", "B"]}],
            objective=BOTH,
            realizations="1-3",
            constraints=[{"output": "water", "max": 21}],
            search={"front_size": 3},
            stop={"max_simulations": 32},
        )
    )
    running = optimizer.ask(6)
    while running:
        optimizer.tell(running[0], simulate(running[0]))
        running = running[1:] + (optimizer.ask(7 - len(running)) if len(running) < 3 else [])
    front = optimizer.result().front
    assert optimizer.finished
    assert 24 < len(optimizer.simulations) <= 32
    assert not all(each.succeeded for each in optimizer.simulations)
    assert len(front) == 3
    assert all(3 * point.controls["a"] <= 21 for point in front)
    assert front[0].controls["wells"][0] == "B"


def test_the_mean_against_its_risk(make_study, run):
    def gamble(request):
        return {"npv": request.controls["a"] * (-1, 4)[request.realization]}

    study = make_study(
        controls=[{"name": "a", "min": 0, "max": 10}],
        objective=[{"maximize": "npv"}, {"maximize": "npv", "risk": "worst_case"}],
        realizations="0-1",
        stop={"max_cycles": 5},
    )
    front = run(study, gamble).result().front
    assert len(front) == 5
    for point in front:
        a = point.controls["a"]
        assert point.values == pytest.approx({"npv": 1.5 * a, "npv (worst_case)": -a})


def test_a_front_with_too_few_points_says_so(make_study, run, bowl):
    three = [*BOTH, {"minimize": "gas"}]
    study = make_study(objective=three, search={"front_size": 3}, stop={"max_simulations": 8})
    optimizer = run(study, lambda r: {"oil": bowl(r), "water": -bowl(r), "gas": 1.0})
    assert "The front has 1 of the 3 points" in optimizer.result().message
    assert Phase.CHECK not in {cycle.phase for cycle in optimizer.cycles}


@pytest.mark.parametrize(
    ("budget", "more", "points"),
    [
        (19, {}, 2),
        (9, {}, 1),
        (55, {"search": {"front_size": 10}, "constraints": [{"output": "water", "max": 99}]}, 5),
    ],
)
def test_a_tight_budget_is_used_and_a_lone_point_explained(budget, more, points, make_study, run):
    study = make_study(objective=BOTH, realizations="1-5", stop={"max_simulations": budget}, **more)
    result = run(study, field).result()
    assert len(result.front) >= points
    assert ("only one point" in result.message) == (points == 1)


def test_rounding_puts_no_beaten_point_on_the_front(make_study, run):
    water = {"a": [1, 2, 4], "b": [4, 2, 1], "c": [0, 0, 0]}
    study = make_study(
        controls=[{"name": "N", "choices": list(water)}],
        objective=[{"minimize": "water"}, {"maximize": "oil"}],
        realizations="0-2",
        design={"points": [{"N": "a"}]},
    )

    def simulate(request):
        name = request.controls["N"]
        return {"water": water[name][request.realization], "oil": "cab".index(name)}

    front = run(study, simulate).result().front
    assert [point.controls["N"] for point in front] == ["c", "b"]
    assert str(front[0].values["water"]) == "0.0"


def test_a_weighted_sum_is_one_objective(make_study, run):
    study = make_study(
        objective={"maximize": {"oil": 1, "water": -1.25}}, stop={"max_simulations": 18}
    )
    result = run(study, field).result()
    assert (study.objective.output, study.outputs) == ("oil - 1.25*water", ("oil", "water"))
    assert result.value == pytest.approx(12, abs=0.1)  # 10 √a + 2 - 2.5 a peaks at a = 4
    assert not result.front


def test_a_stored_study_may_gain_or_lose_objectives(make_study):
    one, both = make_study(objective={"minimize": "water"}), make_study(objective=BOTH)
    for before, after in (one, both), (both, one):
        given = before.model_dump(mode="json", exclude_unset=True)
        stored = Setup("", given, before.resolved().model_dump(mode="json"))
        assert _settle(after, stored, 1).digest() == after.resolved().digest()


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (
            "stop: {max_cycles: 3, value_of_information: true}",
            "5: stop.value_of_information: weighs",
        ),
        ("name: no budget", "4: objective: .* needs a budget"),
        ("search: {method: expected_improvement}", "5: search.method: .* only with one objective"),
        ("validation: {realizations: 7}", "5: validation: works only"),
        ("simulators: [{name: m}, {name: n, bias: 3}]", r"4: simulators\[1\].bias .*one unit"),
        ("keep: best", "5: keep: `best` works only"),
        (
            "search: {front_size: 10}\nstop: {max_simulations: 30}",
            "5: search.front_size: .* take 30",
        ),
        (
            "search: {front_size: 9}\ndesign: {points: [{a: 0}]}\nstop: {max_simulations: 31}",
            "5: search.front_size: .* take 30",
        ),
        ("objective: [{maximize: a}, {Minimize: a}]", r"4: objective\[1\]: a is listed twice"),
        ("objective: [{maximize: a}, {minimise: b}]", r"4: objective\[1\].minimise: .*'minimize'"),
        (
            "objective: [{maximize: a, min_realizations: 2}, {minimize: b}]",
            "4: .*every realization",
        ),
        ("objective: []", "4: objective: lists 0"),
        ("objective: {maximize: {a: 0}}", "4: objective: every weight is 0"),
        ("objective: {maximize: {a: much}}", "4: objective.maximize.a: expected a number"),
    ],
)
def test_what_is_not_supported_is_refused_with_its_line(line, fault, tmp_path):
    lines = [
        "controls: [{name: a, min: 0, max: 1}]",
        "realizations: 1-3",
    ]
    lines += [] if line.startswith("simulators") else ["simulators: [{name: m}]"]
    lines += [] if line.startswith("objective") else [f"objective: {json.dumps(BOTH)}"]
    (path := tmp_path / "study.yaml").write_text("\n".join([*lines, line]))
    with pytest.raises(SboError, match=f"study.yaml:{fault}"):
        load_study(path)
