"""Cycles that overlap, through `ask(n)` and a simulated clock."""

import heapq
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from sbo_core import Optimizer, SboError
from sbo_core.data.records import Phase


@dataclass
class Cluster:
    workers: int
    clock: float = 0.0
    starts: dict = field(default_factory=dict)
    running: list = field(default_factory=list)
    idle: list = field(default_factory=list)
    """For each refill, how many workers it left without work."""

    def run(self, optimizer, simulate, seconds=None):
        rng = np.random.default_rng(0)
        while True:
            for request in optimizer.ask(self.workers - len(self.running)):
                lasting = (seconds and seconds(request)) or rng.lognormal(0, 0.6)
                self.starts[request.number] = request
                heapq.heappush(self.running, (self.clock + lasting, request.number, lasting))
            if optimizer.finished:
                return optimizer
            self.idle.append((len(self.starts), self.workers - len(self.running)))
            self.clock, number, lasting = heapq.heappop(self.running)
            optimizer.tell(self.starts[number], simulate(self.starts[number]), seconds=lasting)


@pytest.mark.parametrize("method", ["value_of_information", "expected_improvement"])
def test_no_worker_waits_until_the_budget_is_spent(method, make_study, bowl):
    study = make_study(realizations="1-3", search={"method": method}, stop={"max_simulations": 48})
    cluster = Cluster(8)
    result = cluster.run(Optimizer(study), bowl).result()
    assert not any(idle for started, idle in cluster.idle if started < 45)
    assert 45 <= len(cluster.starts) <= 48
    assert not result.estimated
    assert result.value == pytest.approx(101.33, abs=0.3)


def test_running_simulations_are_not_chosen_again(make_study, bowl):
    optimizer = Optimizer(make_study(design={"size": 5}))
    for request in optimizer.ask(5):
        optimizer.tell(request, bowl(request))
    one_by_one = [optimizer.ask(1)[0] for _ in range(4)]
    assert pdist([list(each.controls.values()) for each in one_by_one]).min() > 0.05


def test_a_stated_batch_waits_and_repeats_whatever_the_run_times(make_study, run, bowl):
    study = make_study(search={"batch": 3}, stop={"max_simulations": 15})
    uneven = Cluster(2).run(Optimizer(study), bowl)
    requests = [[each.request for each in o.simulations] for o in (uneven, run(study, bowl))]
    assert requests[0] == requests[1]


@pytest.mark.parametrize(
    ("stop", "most"),
    [({"max_cost": 11}, 22), ({"max_cycles": 3}, 6 + 3 * 5 + 5 * 3)],
)
def test_budgets_count_what_is_running(stop, most, make_study, bowl):
    study = make_study(realizations="1-3", simulators=[{"name": "m", "cost": 0.5}], stop=stop)
    cluster = Cluster(5)
    optimizer = cluster.run(Optimizer(study), bowl)
    assert optimizer.result().stop_reason == next(iter(stop))
    assert len(cluster.starts) <= most
    searched = [len(c.requests) for c in optimizer.cycles if c.phase is Phase.SEARCH]
    assert searched == [5, 5] + [5] * ("max_cycles" in stop)


def test_a_stop_rule_fires_at_the_top_and_the_validation_follows(make_study, bowl):
    study = make_study(
        realizations="1-3",
        simulators=[{"name": "m", "cost": 0.01}],
        validation={"realizations": "4-5"},
        stop={"value_of_information": True},
    )
    result = Cluster(6).run(Optimizer(study), bowl).result()
    assert result.stop_reason == "value_of_information"
    assert result.value == pytest.approx(101.33, abs=0.1)
    assert set(result.validation) == {"answer"}


@pytest.mark.parametrize("method", ["value_of_information", "expected_improvement"])
def test_a_straggler_at_a_poor_point_delays_nothing(method, make_study, bowl):
    study = make_study(
        realizations="1-3",
        search={"method": method},
        design={"points": [{"a": 1, "b": 1}, {"a": 10, "b": 0}]},
        stop={"max_simulations": 48},
    )
    cluster = Cluster(4)
    optimizer = cluster.run(Optimizer(study), bowl, lambda r: 1e6 * (r.number == 4))
    assert cluster.clock < 100
    answer = optimizer.result()
    optimizer.tell(cluster.starts[4], 0.0)  # a late result is kept, and changes nothing
    assert optimizer.result() == answer
    assert optimizer.ask(4) == []


def test_a_straggler_of_the_plan_is_awaited_but_holds_up_no_check(make_study, bowl):
    study = make_study(realizations="1-3", design={"points": [{"a": 1, "b": 1}]})
    cluster = Cluster(4)
    optimizer = cluster.run(Optimizer(study), bowl, lambda r: 1e6 * (r.number == 2))
    assert cluster.clock == 1e6
    assert list(optimizer._simulations)[-1] == 2
    assert optimizer.cycles[-2].phase is Phase.CHECK


def test_quick_failures_do_not_end_a_study_whose_successes_are_slow(make_study, bowl):
    optimizer = Optimizer(make_study(design={"size": 40}, stop={"max_simulations": 42}))
    requests = optimizer.ask(40)
    for request in requests[:-5]:
        optimizer.tell(request, None)
    assert (optimizer.ask(2), optimizer.finished) == ([], False)
    for request in requests[-5:]:
        optimizer.tell(request, bowl(request))
    assert len(optimizer.ask(2)) == 2


def test_a_study_in_which_everything_fails_ends(make_study):
    cluster = Cluster(4)
    optimizer = cluster.run(Optimizer(make_study()), lambda request: None)
    with pytest.raises(SboError, match="simulations failed"):
        optimizer.result()
    assert len(cluster.starts) < 12


def test_pending_requests_outside_new_limits_are_withdrawn(make_study, run, bowl):
    settings = {"design": {"size": 20}, "search": {"batch": 2}}
    killed = Optimizer(make_study(**settings))
    for request in killed.ask()[:3]:
        killed.tell(request, bowl(request))
    narrow = [{"name": "a", "min": 0, "max": 5}, {"name": "b", "min": 0, "max": 10}]
    study = make_study(**settings, controls=narrow, stop={"max_simulations": 8})
    resumed = Optimizer(study, killed.cycles, killed.simulations)
    assert [cycle.number for cycle in resumed.withdraw_stale()] == [0]
    later = run(study, bowl, resumed).simulations[3:]
    assert Counter(each.request.controls["a"] <= 5 for each in later) == {True: 5}


@pytest.mark.parametrize("n", [-1, 1.5, "2"])
def test_ask_takes_only_a_count(n, make_study):
    with pytest.raises(SboError, match="a number of requests"):
        Optimizer(make_study()).ask(n)
