"""A study that starts from a table."""

import json

import numpy as np
import pytest

from sbo_core import Optimizer, SboError
from sbo_core.data.records import Request, as_simulations
from sbo_core.store.contents import Contents
from sbo_core.store.recomputing import recomputed
from sbo_core.study.loading import load_study


@pytest.fixture
def load(tmp_path, make_study):
    def study_with(table, **settings):
        (tmp_path / "runs.csv").write_text(table)
        given = make_study(**settings).model_dump(mode="json", exclude_unset=True)
        (tmp_path / "study.yaml").write_text(json.dumps(given | {"design": {"table": "runs.csv"}}))
        return load_study(tmp_path / "study.yaml").study

    return study_with


def test_past_runs_replace_the_design_and_cost_nothing(load, run, bowl):
    points = np.random.default_rng(0).uniform(0, 10, (12, 2))
    rows = [f"{a},{b},{bowl(Request({'a': a, 'b': b}, None, ''))}" for a, b in points]
    study = load("\n".join(["A,B,Value", *rows, "9,9,"]), stop={"max_simulations": 5})
    optimizer = run(study, bowl)
    assert [run.imported for run in optimizer.simulations] == [True] * 13 + [False] * 5
    assert [run.succeeded for run in optimizer.simulations].index(False) == 12
    assert optimizer.result().value > 99.9

    unstored = Optimizer(study, optimizer.cycles[:1])  # killed before the rows were stored
    assert unstored.ask() == list(optimizer.cycles[1].requests)


def test_runs_on_single_realizations_are_not_completed_for_a_search_of_points(load, run, bowl):
    table = "a,b,realization,value\n" + "".join(f"{n / 10},1,{1 + n % 3},50\n" for n in range(40))
    search = {"method": "expected_improvement"}
    study = load(table, realizations="1-3", search=search, stop={"max_simulations": 54})
    optimizer = run(study, bowl)
    assert [cycle.phase for cycle in optimizer.cycles[:2]] == ["design", "search"]
    assert optimizer.result().value > 101


@pytest.fixture
def resume_with(load):
    """Recompute a study that has imported two runs, under another table or other settings."""

    def settings(price):
        deck = {"objective": {"maximize": "npv"}, "simulators": [{"name": "model"}]}
        return deck | {"economics": {"oil_price": price}}

    def again(table, price=1, **changes):
        before = load("a,b,npv,FWPT\n1,1,5,2\n2,2,6,3\n", **settings(1))
        runs = {run.request.number: run for run in as_simulations(before.design.table)}
        study = load("a,b,npv,FWPT\n" + table, **settings(price) | changes)
        return recomputed(Contents(None, [], runs), before, study, None).simulations

    return again


def test_the_table_gives_a_new_output_or_new_prices(resume_with):
    constraints = [{"output": "FWPT", "max": 9}]
    assert resume_with("1,1,5,2\n2,2,6,3\n", constraints=constraints)[2].outputs["FWPT"] == 3
    assert resume_with("1,1,10,2\n2,2,12,3\n", price=2)[2].outputs["npv"] == 12


def test_the_table_keeps_its_runs_and_follows_the_prices(resume_with):
    with pytest.raises(SboError, match="no longer has the runs"):
        resume_with("1,1,5,2\n")
    with pytest.raises(SboError, match="the prices have changed"):
        resume_with("1,1,5,2\n2,2,6,3\n", price=2)


def test_periods_realizations_and_repeats(load):
    controls = [{"name": "q", "min": 0, "max": 1, "periods": 2}]
    table = "q[1],q[2],realization,value\n0.1,0.2,2,5\n0.1,0.2,2,7\n0.1,0.2,1,3\n"
    rows = load(table, controls=controls, realizations="1-2").design.table
    assert [(row["realization"], row["outputs"]["value"]) for row in rows] == [(2, 6), (1, 3)]
    assert rows[0]["controls"] == {"q": [0.1, 0.2]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a,value\n1,2\n", r"runs.csv.*no column 'b'"),
        ("a,b,value\n1,2,3\n", r"runs.csv.*no column 'realization'"),
        ("a,b,realization,value\n1,2,1,3\n1,2,7,3\n", r"runs.csv:3.*no realization 7"),
    ],
)
def test_a_table_that_does_not_fit_the_study(table, message, load):
    with pytest.raises(SboError, match=message):
        load(table, realizations="1-2")
