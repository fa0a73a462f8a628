import pytest

from sbo_core.data.records import Phase

ENSEMBLE = {"realizations": "1-3", "simulators": [{"name": "model", "cost": 0.01}]}


def searched(optimizer):
    return [cycle for cycle in optimizer.cycles if cycle.phase is Phase.SEARCH]


@pytest.mark.parametrize("method", ["expected_improvement", "value_of_information"])
@pytest.mark.parametrize(
    "stop",
    [
        {"value_of_information": True},
        {"probability_of_improvement": {"below": 0.05}},
        {"expected_improvement": {"below": 0.01}},
    ],
    ids=lambda stop: next(iter(stop)),
)
def test_a_rule_stops_near_the_optimum_and_names_itself(make_study, bowl, run, method, stop):
    study = make_study(**ENSEMBLE, search={"method": method}, stop=stop | {"max_simulations": 150})
    optimizer = run(study, bowl)
    assert optimizer.result().stop_reason == next(iter(stop))
    assert optimizer.result().value == pytest.approx(101.333, abs=0.3)
    for cycle in searched(optimizer):
        assert 0 <= cycle.outlook.probability_of_improvement <= 1
        assert cycle.outlook.cost == pytest.approx(0.01 * len(cycle.requests))


def test_dearer_simulations_stop_sooner(make_study, bowl, run):
    def count(cost):
        simulators = [{"name": "model", "cost": cost}]
        stop = {"value_of_information": True}
        return len(
            run(make_study(realizations="1-3", simulators=simulators, stop=stop), bowl).simulations
        )

    assert count(100) < count(0.1) < count(1e-3)


def test_free_simulations_still_stop_by_value(make_study, bowl, run):
    optimizer = run(make_study(stop={"value_of_information": True, "max_simulations": 200}), bowl)
    assert optimizer.result().stop_reason == "value_of_information"


def test_the_message_is_in_the_users_units(make_study, bowl, run):
    study = make_study(
        objective={"maximize": "value", "unit": "USD"},
        simulators=[{"name": "model", "cost": 20_000}],
        stop={"value_of_information": True},
    )
    message = run(study, lambda request: 1e5 * bowl(request)).result().message
    assert message.endswith("USD at a cost of 20,000 USD.")


def test_a_target_out_of_reach_stops_at_once(make_study, bowl, run):
    stop = {"probability_of_improvement": {"target": -5000, "cycles": 1}}
    study = make_study(objective={"minimize": "value"}, stop=stop)
    optimizer = run(study, lambda request: -bowl(request))
    assert not searched(optimizer)
    assert "beating -5,000" in optimizer.result().message


@pytest.mark.parametrize("method", ["expected_improvement", "value_of_information"])
@pytest.mark.parametrize("budget", [3, 4, 7, 20, 31])
def test_max_simulations_holds_the_final_check_too(make_study, bowl, run, method, budget):
    search, stop = {"method": method, "batch": 4}, {"max_simulations": budget}
    optimizer = run(make_study(realizations="1-3", search=search, stop=stop), bowl)
    assert budget - 6 <= len(optimizer.simulations) <= budget
    assert optimizer.result().stop_reason == "max_simulations"
    assert not optimizer.result().estimated


def test_max_cycles(make_study, bowl, run):
    optimizer = run(make_study(**ENSEMBLE, stop={"max_cycles": 4}), bowl)
    assert (len(searched(optimizer)), optimizer.result().stop_reason) == (4, "max_cycles")


def test_max_cost_counts_measured_hours(make_study, bowl, run):
    simulators = [{"name": "model", "cost": 1, "cost_per_hour": 4}]
    optimizer = run(make_study(simulators=simulators, stop={"max_cost": 37}), bowl, seconds=1800)
    assert (len(optimizer.simulations), optimizer.result().stop_reason) == (12, "max_cost")


def test_a_design_is_timed_before_it_is_bought(make_study, bowl, run):
    simulators = [{"name": "model", "cost_per_hour": 1}]
    study = make_study(simulators=simulators, design={"size": 30}, stop={"max_cost": 10})
    assert len(run(study, bowl, seconds=3600).simulations) == 10


def test_a_timeout_does_not_reopen_a_finished_study(make_study, bowl, run):
    stop = {"probability_of_improvement": {}}
    first = run(make_study(stop=stop), bowl)
    changed = make_study(name="new", simulators=[{"name": "model", "timeout": 5}], stop=stop)
    assert run(changed, bowl, first).cycles == first.cycles


def test_max_hours_leaves_time_for_the_check(make_study, bowl, run, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("sbo_core.optimizer.time.monotonic", lambda: now[0])

    def an_hour(request):
        now[0] += 3600
        return bowl(request)

    optimizer = run(make_study(**ENSEMBLE, stop={"max_hours": 15}), an_hour, seconds=3600)
    assert (now[0] / 3600, optimizer.result().stop_reason) == (15, "max_hours")
    assert not optimizer.result().estimated
