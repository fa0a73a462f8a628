"""The final check of a search that buys single simulations, where some of them fail."""

import pytest

from sbo_core.data.records import Phase


@pytest.fixture
def study(make_study):
    return make_study(realizations="1-6", search={"batch": 2}, stop={"max_simulations": 45})


def checks(optimizer):
    return [cycle.requests for cycle in optimizer.cycles if cycle.phase is Phase.CHECK]


def test_without_failures_a_check_is_one_cycle(study, bowl, run):
    assert {len(requests) for requests in checks(run(study, bowl))} == {6}


def test_a_realization_that_has_failed_is_checked_first_and_alone(study, bowl, run):
    optimizer = run(study, lambda request: None if request.number == 3 else bowl(request))
    suspect = optimizer.simulations[2].request.realization
    (first,), rest, *_ = checks(optimizer)
    assert first.realization == suspect
    assert sorted(each.realization for each in (first, *rest)) == [1, 2, 3, 4, 5, 6]
    assert all(each.controls == first.controls for each in rest)


def test_a_failed_check_costs_one_simulation_and_another_follows(study, bowl, run):
    optimizer = run(study, lambda request: None if request.number == 3 else bowl(request))
    suspect, first_check = optimizer.simulations[2].request.realization, checks(optimizer)[0][0]
    crashes = [None] * 2

    def simulate(request):
        if request.number >= first_check.number and request.realization == suspect and crashes:
            return crashes.pop()
        return None if request.number == 3 else bowl(request)

    optimizer = run(study, simulate)
    assert not crashes
    assert [len(requests) for requests in checks(optimizer)[:2]] == [1, 1]
    assert len(optimizer.simulations) <= 45
    assert optimizer.result().left_out == ()
