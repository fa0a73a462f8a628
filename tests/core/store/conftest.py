from dataclasses import replace

import numpy as np
import pytest

from sbo_core.data.records import Best, Cycle, Outlook, Phase, Request, Simulation, StopReason
from sbo_core.store.contents import Contents, Setup
from sbo_core.study import Study


@pytest.fixture
def settings():
    return {
        "controls": [
            {"name": "rate/1", "min": 0, "max": 1, "periods": 2},
            {"name": "wells", "min": 1, "max": 9, "integer": True},
        ],
        "realizations": "1-2",
        "simulators": [{"name": "full", "template": "A.j2", "cost": 10}],
        "objective": {"maximize": "npv"},
        "economics": {"oil_price": 2},
        "stop": {"max_simulations": 50},
    }


@pytest.fixture
def contents(settings):
    """A small study with one of everything: success, failure, a pending request, an answer."""
    study = Study.model_validate(settings)
    setup = Setup(
        text="name: Ærø\n",
        given=study.model_dump(mode="json", exclude_unset=True),
        settings=study.resolved(4).model_dump(mode="json"),
        templates={"A.j2": "RUNSPEC"},
        inputs={"full": {"all": {"A.j2": "a"}, "1": {"r1/PERM": "p1"}, "2": {"r2/PERM": "p2"}}},
    )
    controls = {"rate/1": [0.1 + 0.2, 5e-324], "wells": 3}
    requests = [Request(controls, 1 + n % 2, "full", n, cycle=n // 3) for n in (1, 2, 3, 4)]
    series = {"TIME": np.array([1 / 3, 2.0]), "WOPT:A/B": np.array([0.0, 7.0])}
    units = {"TIME": "DAYS", "WOPT:A/B": "SM3"}
    good = Simulation(requests[0], {"npv": 1e9 / 3}, 1.5, 2, series, units, "runs/0001-r2")
    bad = Simulation(requests[1], None, 0.5, folder="runs/0002-r1", error="died", log_tail="é\nx")
    other = replace(good, request=requests[2], outputs={"npv": 5.0, "peak": -0.0})
    best = Best(controls, 1e9 / 7, estimated=True, sd=0.3)
    cycles = [
        Cycle(0, Phase.DESIGN, tuple(requests[:2]), "digest"),
        Cycle(1, Phase.SEARCH, tuple(requests[2:]), "digest", 0.1, best, Outlook(3, 1, 0.2, 9.5)),
        Cycle(
            number=2,
            phase=Phase.END,
            requests=(),
            settings="digest",
            best=Best(controls, 4.0),
            hyperparameters={"length scale": 0.7},
            stop_reason=StopReason.MAX_COST,
            message="Spent.",
            validation={"answer": 1.0},
        ),
    ]
    return Contents(setup, cycles, {1: good, 2: bad, 3: other})
