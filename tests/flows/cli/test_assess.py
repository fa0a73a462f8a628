import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from prefect_sbo.cli.commands.assess import assess
from sbo_core import SboError
from sbo_core.analysis.table_roles import doubts, roles_of
from sbo_core.io.tables import read_table

POINTS = np.random.default_rng(2).uniform(-1, 1, (25, 2)).round(4)
ROWS = [(x, y, round(3 + (x - 0.3) ** 2 + 2 * (y + 0.2) ** 2, 6)) for x, y in POINTS.tolist()]


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("x,y,loss,note\n" + "".join(f"{x},{y},{loss},ok\n" for x, y, loss in ROWS))
    return path


@pytest.fixture
def table_with(table):
    """The same runs with more columns, each a function of the row's index and its values."""

    def write(**columns):
        rows = [[*row, *(f(n, *row) for f in columns.values())] for n, row in enumerate(ROWS)]
        lines = [",".join(map(str, row)) for row in [["x", "y", "loss", *columns], *rows]]
        (path := table.with_name("more.csv")).write_text("\n".join(lines))
        return path

    return write


@pytest.fixture
def answer(capsys):
    def of(path, **options):
        assess(path, json=True, **options)
        return json.loads(capsys.readouterr().out)

    return of


def test_the_command_finds_the_bottom_of_a_bowl(sbo, table):
    found = json.loads(sbo("assess", table, "--minimize", "loss", "--batch", 3, "--json"))
    assert found["best"] == min(row[2] for row in ROWS)
    assert found["optimum"]["low"] <= 3 <= found["optimum"]["high"] <= found["best"]
    assert len(found["next"]) == 3
    assert found["next"][0] == pytest.approx({"x": 0.3, "y": -0.2}, abs=0.05)


def test_the_same_table_gives_the_same_answer_however_it_is_saved(table, answer):
    other = table.with_name("other.csv")
    by_loss = sorted(ROWS, key=lambda row: row[2])
    lines = [f"{loss};{y};{x}".replace(".", ",") for x, y, loss in by_loss]
    other.write_text("\r\n".join(["Runs of May", "", "LOSS;y;x", *lines]), encoding="utf-16")
    assert answer(other, minimize="loss") == answer(table, minimize="loss")


def test_the_chance_falls_as_the_target_recedes(table, answer):
    best = min(row[2] for row in ROWS)
    near, far = (answer(table, minimize="loss", target=str(t)) for t in ((best + 3) / 2, 2))
    assert near["probability_of_improvement"] > 0.5 > 0.05 > far["probability_of_improvement"]


def test_bounds_and_maximizing(table, answer):
    found = answer(table, maximize="loss", bounds=["x=-2:2", "Y=-1:1"], batch=1)
    assert found["next"][0]["x"] == pytest.approx(-2, abs=0.1)
    assert found["optimum"]["low"] >= found["best"] == max(row[2] for row in ROWS)


def test_the_verdict_and_a_column_that_counts_the_rows(tmp_path, capsys):
    path = tmp_path / "runs.csv"
    path.write_text("run,x,f\n1,0.1,3\n2,0.9,4\n3,0.4,1\n4,0.7,\n")
    assess(path, minimize="f")
    printed = capsys.readouterr()
    assert "1 at run=3, x=0.4" in printed.out
    assert "'run' looks like the runs' number" in printed.err


def test_constants_and_columns_that_are_left_out_change_nothing(table, table_with, answer):
    plain = answer(table, minimize="loss")
    more = table_with(price=lambda *row: 70, water=lambda n, *row: n**2 if n else "")
    assert answer(more, minimize="loss", control=["x", "Y"]) == plain
    priced = plain | {"next": [point | {"price": 70} for point in plain["next"]]}
    assert answer(more, minimize="loss", ignore=["water"]) == priced
    with pytest.raises(SboError, match=r"more.csv:2: column 'water': is empty.*--ignore 'water'"):
        assess(more, minimize="loss")


def test_no_two_suggestions_are_twins(table, answer):
    points = [[*point.values()] for point in answer(table, minimize="loss", batch=5)["next"]]
    assert len(points) == 5
    assert pdist(points).min() > 0.015


def test_runs_outside_the_bounds_inform_the_optimum_within_them(table, answer):
    x, y, loss = min(ROWS, key=lambda row: row[0] + row[1])  # the only run in this corner
    found = answer(table, minimize="loss", bounds=[f"x=-1:{x + 0.01}", f"y=-1:{y + 0.01}"])
    truth = 3 + (x + 0.01 - 0.3) ** 2 + 2 * min(y + 0.01 + 0.2, 0) ** 2
    assert found["best"] == loss
    assert found["optimum"]["low"] <= truth <= found["optimum"]["high"]
    assert found["optimum"]["estimate"] == pytest.approx(truth, abs=0.002)


def test_an_ensemble_is_judged_by_its_mean_where_every_realization_ran(tmp_path, answer):
    first, second, *_ = sorted(ROWS, key=lambda row: row[2])
    lines = [
        f"{x},{y},{realization},{'' if (loss, realization) == (first[2], 7) else loss + shift}"
        for x, y, loss in ROWS
        for realization, shift in ((3, -1), (7, 2))
    ]
    (path := tmp_path / "runs.csv").write_text("\n".join(["x,y,Realization,loss", *lines]))
    found = answer(path, minimize="loss", batch=2)
    assert found["best"] == pytest.approx(second[2] + 0.5)
    assert [[*point] for point in found["next"]] == [["x", "y"]] * 2

    path.write_text("\n".join(["x,y,Realization,loss", *lines[::3]]))
    with pytest.raises(SboError, match=r"on all 2 realizations at 0 of.*--ignore realization"):
        assess(path, minimize="loss")


def test_once_every_setting_has_run_the_best_is_the_optimum(tmp_path, answer):
    (path := tmp_path / "runs.csv").write_text("wells,npv\n1,3\n2,7\n3,8\n4,5\n")
    found = answer(path, maximize="npv", integer=["wells"])
    assert (found["optimum"], found["next"]) == ({"estimate": 8, "low": 8, "high": 8}, [])


@pytest.mark.parametrize(
    ("column", "warning"),
    [
        (lambda n, *row: 7 * n % 25, "runs' number"),
        (lambda n, *row: 20250100 + n + n // 5, "number or date"),
        (lambda n, x, y, loss: 9 - 2 * loss + n / 500, "another output"),
        (lambda n, *row: n % 3, "--integer"),
        (lambda n, *row: 7 * n % 25 * 4, None),
    ],
)
def test_a_column_that_may_be_no_control_is_named(table_with, column, warning):
    found = doubts(roles_of(read_table(table_with(extra=column)), "loss", bounds={}))
    assert [warning in each for each in found] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("row", "warning"),
    [("0,0,-999,", "-999 lies far"), (f"{ROWS[0][0]},{ROWS[0][1]},4,", "at 1 of 25 points")],
)
def test_a_result_that_may_mislead_is_named(table, row, warning):
    table.write_text(table.read_text() + row)
    (found,) = doubts(roles_of(read_table(table), "loss", bounds={}))
    assert warning in found


@pytest.mark.parametrize("result", ["FAILED", "1.79e308"])
def test_a_mark_of_failure_is_refused_with_the_remedy(table, result):
    table.write_text(table.read_text() + f"0,0,{result},\n0,1,5,\n")
    with pytest.raises(SboError, match=r"runs.csv:27: column 'loss'.*leave its result empty"):
        assess(table, minimize="loss")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --minimize"),
        ({"minimize": "los"}, "no column 'los'"),
        ({"minimize": "note"}, "runs.csv:2: column 'note': expected a number"),
        ({"minimize": "loss", "ignore": ["x", "y"]}, "has no control"),
        ({"minimize": "loss", "bounds": ["x=1"]}, "NAME=MIN:MAX"),
        ({"minimize": "loss", "bounds": ["x=2:1"]}, "column 'x': min 2 is above max 1"),
        ({"minimize": "loss", "bounds": ["x=5:6"]}, "no run with a result within the bounds"),
        ({"minimize": "loss", "bounds": ["note=0:1"]}, "is not a control"),
        ({"minimize": "loss", "integer": ["x"]}, "whole numbers"),
        ({"minimize": "loss", "target": "nan"}, "not a number"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(SboError, match=message):
        assess(table, **options)
