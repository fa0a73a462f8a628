from types import SimpleNamespace

import pytest

from sbo_core import Optimizer


@pytest.mark.parametrize("stop", [{"max_cost": 12}, {"max_hours": 12}])
def test_a_slow_last_run_does_not_cancel_the_final_check(stop, make_study, bowl, monkeypatch):
    simulators = [{"name": "m", "cost_per_hour": 1}]
    study, clock = make_study(realizations="1-5", simulators=simulators, stop=stop), [0.0]
    monkeypatch.setattr("sbo_core.optimizer.time", SimpleNamespace(monotonic=lambda: clock[0]))
    optimizer = Optimizer(study)
    while requests := optimizer.ask():
        for request in requests:
            seconds = 3600 * (20 if request.number == 6 else 1)
            clock[0] += seconds
            optimizer.tell(request, bowl(request), seconds=seconds)
    assert not optimizer.result().estimated
    assert len(optimizer.simulations) <= 6 + 5
