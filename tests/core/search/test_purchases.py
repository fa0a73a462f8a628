"""Which simulators and realizations a search of single simulations spends on."""

import pytest

SIMULATORS = [{"name": "full", "cost": 1}, {"name": "coarse", "cost": 0.2}]


def test_the_slope_of_a_simulator_that_is_far_too_low_is_learnt(make_study, bowl, run):
    study = make_study(simulators=SIMULATORS, stop={"max_cost": 17})
    optimizer = run(
        study, lambda r: bowl(r) if r.simulator == "full" else 1.3 * bowl(r) - 500, cycles=4
    )
    posterior = optimizer.refit(optimizer.aggregate())
    assert posterior.process.covariance.slopes[1] == pytest.approx(1.3, abs=0.1)
    leader = posterior.ranked[0].controls
    truth = 100 - (leader["a"] - 3) ** 2 - 2 * (leader["b"] - 6) ** 2
    assert posterior.in_user_units(posterior.incumbent.mean[0]) == pytest.approx(truth, abs=2)


def test_a_simulator_that_misleads_is_soon_left_alone(make_study, bowl, run):
    study = make_study(simulators=SIMULATORS, search={"batch": 3}, stop={"max_cost": 17})
    optimizer = run(study, lambda r: bowl(r) if r.simulator == "full" else -bowl(r))
    searched = [request.simulator for cycle in optimizer.cycles[1:] for request in cycle.requests]
    assert "coarse" not in searched
    assert optimizer.result().value == pytest.approx(100, abs=0.5)


def test_no_few_realizations_take_all_the_runs(make_study, bowl, run):
    study = make_study(realizations="1-10", search={"batch": 4}, stop={"max_simulations": 100})
    optimizer = run(study, bowl, cycles=3)
    order = [request.realization for cycle in optimizer.cycles for request in cycle.requests]
    assert all(len(set(order[start : start + 3])) == 3 for start in range(len(order) - 2))
