import numpy as np
import pytest

from sbo_core.search.rules.restarts import recall

CONTROLS = [{"name": name, "min": 0, "max": 1} for name in "abcd"]
WIDE, NARROW = np.full(4, 0.25), np.array([0.8, 0.75, 0.8, 0.7])
DESIGN = {
    "size": 8,
    "points": [dict.fromkeys("abcd", 0.3), dict(zip("abcd", [0.95, 0.55, 0.95, 0.9], strict=True))],
}


def two_hills(request):
    point = np.array(list(request.controls.values()))
    wide, narrow = (np.sum((point - top) ** 2) for top in (WIDE, NARROW))
    return np.exp(-5 * wide) + 1.3 * np.exp(-14 * narrow)


def restarts_of(optimizer):
    return recall(optimizer.cycles[-2].state)


@pytest.fixture
def study(make_study):
    return make_study(controls=CONTROLS, design=DESIGN, stop={"max_simulations": 70})


def test_the_search_leaves_an_exhausted_hill_and_resumes_on_the_way(study, run):
    whole = run(study, two_hills)
    first = restarts_of(whole)[0].first
    assert max(run.outputs["value"] for run in whole.simulations[: first - 1]) < 1.01
    assert whole.result().value > 1.29

    cycles = whole.simulations[first + 1].request.cycle
    earlier = type(whole)(study, whole.cycles[:cycles], whole.simulations[: first + 1])
    assert run(study, two_hills, earlier).simulations == whole.simulations


def test_a_lone_hill_is_still_refined(make_study, run, bowl):
    assert run(make_study(stop={"max_simulations": 50}), bowl).result().value > 100 - 1e-3


def test_a_rule_that_weighs_the_gain_ends_the_study_instead(make_study, run):
    stop = {"expected_improvement": {"below": 1e-5}}
    optimizer = run(make_study(controls=CONTROLS, design=DESIGN, stop=stop), two_hills)
    assert optimizer.result().stop_reason == "expected_improvement"
    assert not restarts_of(optimizer)
