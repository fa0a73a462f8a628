from datetime import date

import pytest

from sbo_core import Study
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study

STUDY = """\
controls:
  - {name: WELLS, order: [A1, A2, A3, 007], min: 1, max: 3}
  - {name: SITE, choices: [{name: north, i: 3, on: false}, {name: south, i: 0.50, on: true}]}
  - {name: TUBING, choices: [4.5, 7]}
  - {name: PUMP, choices: [small, none]}
  - {name: DAY, min: 2031-01-01, max: 2033-01-01}
simulators: [{name: m, kind: opm_flow, template: A.DATA.j2}]
objective: {maximize: npv}
economics: {oil_price: 1, capital_costs: {2030-01-31: 5}}
drilling:
  order: WELLS
  start: 2030-01-01
  days: 30
  cost: 100
  wells: {A2: {days: 10, cost: 7}}
  rigs:
    - {name: one, away: [{start: 2030-02-15, end: 2030-02-28}]}
    - {name: two, reaches: [A2]}
constraints:
  - {before: [A1, A3]}
  - {never_together: [A3, south]}
  - {always: [A1]}
design:
  points: [{WELLS: [A1, 007, a2], SITE: south, TUBING: 7.0, PUMP: none, DAY: 2032-02-29}]
"""
PLAN = {
    "WELLS": ["A1", "007", "A2"],
    "SITE": {"name": "south", "i": 0.5, "on": True},
    "TUBING": 7,
    "PUMP": "none",
    "DAY": "2032-02-29",
}


def loaded(tmp_path, old="", new=""):
    assert old in STUDY
    (path := tmp_path / "study.yaml").write_text(STUDY.replace(old, new, 1))
    return load_study(path).study


def test_items_keep_their_types_from_the_file_through_the_stored_settings(tmp_path):
    study = loaded(tmp_path)
    again = Study.model_validate(study.model_dump(mode="json"))
    assert repr(study.typed(study.design.points[0])) == repr(PLAN)
    assert repr(again.typed(again.design.points[0])) == repr(PLAN)
    assert again.digest() == study.digest()


def test_wells_wait_for_their_rig_and_their_turn_and_are_paid_when_ready(tmp_path):
    study = loaded(tmp_path)
    assert [(w.rig, str(w.start), str(w.ready)) for w in study.drilling.drilled(PLAN)] == [
        ("one", "2030-01-01", "2030-01-31"),
        ("one", "2030-03-01", "2030-03-31"),  # it would not be done by 15 February
        ("two", "2030-03-01", "2030-03-11"),  # its rig is free, but 007 is ahead of it
    ]
    assert [w.cost for w in study.drilling.drilled(PLAN)] == [100, 100, 7]
    assert [w.cost for w in study.drilling.drilled(PLAN, date(2030, 3, 31))] == [100, 0, 7]
    everest = loaded(tmp_path, "  cost: 100", "  cost: 100\n  pay_late_wells: true").drilling
    assert [w.cost for w in everest.drilled(PLAN, date(2030, 3, 31))] == [100, 100, 7]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("A3, 007]", "A3, a1]", 2, "'a1' is listed twice"),
        ("max: 3", "max: 5", 2, "counts items, so it is from 1 to 4"),
        ("min: 1, max: 3", "fixed: [A2, A1]", 2, "`fixed` lacks A3, 007"),
        ("i: 0.50", "j: 1", 3, "but the first item has the keys i, name, on"),
        ("[4.5, 7]", "[4.5]", 4, "needs at least two items"),
        ("[4.5, 7]", "[4.5, ~]", 4, "expected a name"),
        ("[4.5, 7]", "[4.5, 7], periods: 2", 4, "does not apply with `choices`"),
        ("none]", "none], fixed: smal", 5, "did you mean 'small'"),
        ("none]", "none], only_with: A4", 5, "there is no item 'A4'"),
        ("none]", "none], only_with: small", 5, "one of its own items"),
        ("2033-01-01", "2030-01-01", 6, "min 2031-01-01 is above max 2030-01-01"),
        ("order: WELLS", "order: SITE", 11, "no control 'SITE' with an `order`"),
        ("  days: 30\n", "", 10, "for A1, A3, 007"),
        ("economics: {oil_price: 1, capital_costs: {2030-01-31: 5}}", "", 10, "needs `economics`"),
        ("wells: {A2", "wells: {A22", 15, "WELLS has no well 'A22'; did you mean 'A2'?"),
        ("one, away", "one, reaches: [A1], away", 16, "no rig reaches A3, 007"),
        ("reaches: [A2]", "reaches: []", 18, "the rig reaches no well"),
        ("{always: [A1]}", "{before: [A3, A1]}", 19, "no order has A3 before A1 before A3"),
        ("always: [A1]", "always: [A3, south]", 19, "no items satisfy"),
        ("always: [A1]", "always: [A1, A2, A3, 007]", 19, "no items satisfy"),
        ("[A1, A3]", "[A1, north]", 20, "the items of one `order`"),
        ("[small, none]", "[south, none]", 21, "write it as SITE.south"),
        ("always: [A1]", "always: [B1]", 22, "there is no item 'B1'"),
        ("{always: [A1]}", "{linear: {TUBING: 1}, max: 5}", 22, "cannot be added up"),
        ("design:", "design:\n  method: full_factorial", 24, "lays out numbers only"),
        ("[A1, 007, a2]", "[A2]", 24, "breaks constraints[2]: A1 is not taken"),
        ("[A1, 007, a2]", "[A1, A1]", 24, "'A1' is there twice"),
        ("2032-02-29", "400", 24, "expected a date"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as error:
        loaded(tmp_path, old, new)
    first = str(error.value).splitlines()[0]
    assert f"study.yaml:{line}:" in first
    assert words in first


@pytest.mark.parametrize(
    "rows",
    [
        'WELLS,SITE,TUBING,PUMP,DAY,npv\n"A1, 007, A2",south,7,none,2032-02-29,3\n'
        "A1,north,4.5,small,2031-01-01,4\n",
        "wells;site;tubing;pump;day;npv\r\n\uff411 007 a2;SOUTH;7,0;None;29.02.2032;3\r\n"
        "A1;north;4,5;small;01.01.2031;4\r\n",
    ],
)
def test_a_table_of_past_runs_names_items(tmp_path, rows):
    (tmp_path / "runs.csv").write_text(rows)
    table = loaded(tmp_path, "design:", "design:\n  table: runs.csv").design.table
    assert table[0]["controls"] == PLAN
    assert (table[1]["controls"]["WELLS"], table[1]["controls"]["TUBING"]) == (["A1"], 4.5)
    (tmp_path / "runs.csv").write_text(rows.replace("north", "west"))
    with pytest.raises(InputError, match=r"runs.csv:3: .*there is no item 'west'"):
        loaded(tmp_path, "design:", "design:\n  table: runs.csv")


def test_a_quoted_item_stays_text(tmp_path):
    study = loaded(tmp_path, "choices: [small, none]", "choices: ['1.10', \"1E2\", 1.10e1, none]")
    assert study.controls[3].choices == ("1.10", "1E2", 11.0, "none")


def test_a_plan_may_give_a_date_as_such(make_study):
    days = {"name": "DAY", "min": date(2030, 1, 1), "max": date(2031, 1, 1), "periods": 2}
    for value in date(2030, 2, 3), [date(2030, 2, 3)] * 2:
        study = make_study(controls=[days], design={"points": [{"DAY": value}]})
        assert study.typed(study.design.points[0]) == {"DAY": ["2030-02-03"] * 2}
