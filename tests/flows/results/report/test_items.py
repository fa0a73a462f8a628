from dataclasses import replace

import pytest

from prefect_sbo.cli.commands.evaluate import _parsed
from prefect_sbo.results.best import shown_controls
from prefect_sbo.results.export import read_results
from prefect_sbo.results.report.items import items_of
from prefect_sbo.results.status import description
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core import Optimizer, Study
from sbo_core.store.recomputing import ChangedError
from sbo_core.store.resuming import resume

RATES = {"A": 2, "<B>": 9, "C": -3, "D": 5}
WELLS = {"name": "W", "order": list(RATES), "min": 1, "max": 3}
OTHERS = [
    {"name": "SITE", "choices": [{"j": 4, "i": 1}, {"j": 2, "i": 3}]},
    {"name": "DAY", "min": "2031-01-01", "max": "2031-12-31"},
    {"name": "x", "min": 0, "max": 1},
]
SETTINGS = {
    "controls": [WELLS, *OTHERS],
    "simulators": [{"name": "model"}],
    "objective": {"maximize": "value"},
    "drilling": {"order": "W", "start": "2030-01-01", "days": 31},
    "design": {"points": [{"W": ["C", "A"], "SITE": "j:4 i:1", "DAY": "2031-03-01", "x": 0}]},
    "stop": {"max_simulations": 40},
}


def value(controls):
    wells = sum(RATES[well] * 0.7**at for at, well in enumerate(controls["W"]))
    return wells + controls["SITE"]["i"] + controls["x"] + int(controls["DAY"][5:7]) / 100


def test_a_control_of_an_item_that_is_not_taken_is_given_no_value(stored, report):
    dependent = [OTHERS[0] | {"only_with": "C"}, OTHERS[1] | {"only_with": "C"}]
    controls = [WELLS, *dependent, OTHERS[2] | {"only_with": "<B>"}]

    def model(request):
        return value(request.controls | {"SITE": {"i": 0}, "DAY": "2031-01-01"})

    study = StoredStudy(folder := stored(model, **SETTINGS | {"controls": controls}))
    shown = shown_controls(study.contents, study.best.controls)
    idle = "no effect without C"
    assert shown == {"W": "<B>, D, A", "SITE": idle, "DAY": idle, "x": "1"}
    page = report(folder)
    assert ["SITE", idle, "j:4 i:1"] in page.rows("answer")
    assert not [row for row in page.rows("answer") if row[0].startswith("DAY")]
    assert "no effect on the answer: DAY (only with C)." in page.source


def test_items_and_dates_are_stored_reported_exported_and_resumed(stored, report):
    asked = []

    def model(request):
        asked.append(request)
        return None if request.number == 3 else value(request.controls)

    study = StoredStudy(folder := stored(model, **SETTINGS))
    assert [run.request for run in study.data.simulations] == asked
    best = study.best.controls
    assert (best["W"], best["SITE"]) == (["<B>", "D", "A"], {"j": 2, "i": 3})
    assert "<B>, D, A" in description(study.contents, folder)

    page = report(folder)
    assert ["W", "<B>, D, A", "C, A"] in page.rows("answer")
    assert next(row for row in page.rows("answer") if row[0].startswith("DAY"))[2] == "2031-03-01"
    assert page.rows("schedule")[1] == ["D", "rig", "2030-02-01", "2030-03-04"]
    assert "<B>" not in page.source
    changes = [
        (change, value(best | {table.control.name: change.value}) - value(best))
        for table in items_of(study)
        for item in table.items
        for change in item.changes.values()
    ]
    assert len(changes) == 12
    for change, truth in changes:
        assert change.amount == pytest.approx(truth, abs=1e-9 if change.margin is None else 0.6)

    tables = read_results(folder)
    assert tables["best"].loc[1, ["W", "SITE", "DAY"]].tolist() == ["C, A", "j:4 i:1", "2031-03-01"]
    assert tables["drilling"]["well"].tolist() == ["<B>", "D", "A", "C", "A"]
    typed = _parsed([f"{n}={tables['best'].loc[0, n]}" for n in best], study.study.controls)
    assert study.study.typed(typed) == best

    def resumed(**changed):
        new = Study.model_validate(SETTINGS | changed)
        setup = replace(study.contents.setup, given=new.model_dump(mode="json", exclude_unset=True))
        old = replace(study.contents, setup=replace(setup, inputs={"model": {"all": {}}}))
        return resume(old, new, old.setup, 1, None)

    fewer = [WELLS | {"min": 2, "max": 2}, *OTHERS]
    narrowed, kept = resumed(controls=fewer, stop={"max_simulations": 44})
    optimizer = Optimizer(narrowed, kept.cycles, kept.simulations.values())
    while requests := optimizer.ask():
        optimizer.tell(requests[0], value(requests[0].controls))
    assert optimizer.result().controls["W"] == ["<B>", "D"]
    with pytest.raises(ChangedError, match="`order` was"):
        resumed(controls=[WELLS | {"order": [*RATES, "E"]}, *OTHERS])
    with pytest.raises(ChangedError, match="`drilling` has changed"):
        resumed(drilling=SETTINGS["drilling"] | {"days": 30})
