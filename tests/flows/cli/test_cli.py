"""The commands that run no flow."""

import json
import re
import signal
import sys
from pathlib import Path

import pytest

from prefect_sbo.cli import main


def test_evaluate_gives_the_weighted_mean_of_every_realization(sbo, toy):
    toy.write(realizations={1: 3, 2: 1})
    printed = json.loads(sbo("evaluate", toy.path, "x=0.5", "y=0.6", "--json"))
    assert printed["realizations"] == pytest.approx({"1": 0.16, "2": 0.09})
    assert printed["value"] == pytest.approx(0.75 * 0.16 + 0.25 * 0.09)


def test_evaluate_takes_periods_and_another_simulator(sbo, toy):
    (toy.folder / "other.py").write_text("def f(controls, _): return controls['x'][1] - 10")
    functions = {"m": "model.py:evaluate", "other": "other.py:f"}
    toy.write(
        controls=[{"name": "x", "min": -5, "max": 5, "periods": 3}],
        realizations=None,
        simulators=[{"name": n, "kind": "python", "function": f} for n, f in functions.items()],
    )
    printed = sbo("evaluate", toy.path, "x=-1,2,3", "--simulator", "other", "--json")
    assert json.loads(printed) == {"value": -8, "realizations": {}}


def test_evaluate_leaves_no_failed_realization_out(sbo, toy, tmp_path):
    (toy.folder / "broken-2").touch()
    sbo.environment["TMPDIR"] = str(tmp_path)
    errors = sbo("evaluate", toy.path, "x=0", "y=0", status=1)
    assert "realization 2" in errors
    assert "no licence" in errors
    assert Path(re.search("Its files are in (.*)", errors)[1]).is_dir()


def test_evaluate_marks_a_value_that_may_lack_a_realization(sbo, toy, tmp_path):
    toy.write(realizations="1-3", objective={"minimize": "value", "min_realizations": 2})
    (toy.folder / "broken-2").touch()
    sbo.environment["TMPDIR"] = str(tmp_path)
    printed = json.loads(sbo("evaluate", toy.path, "x=0", "y=0.6", "--json"))
    assert (printed["value"], printed["left_out"]) == (pytest.approx((0.01 + 0.09) / 2), [2])
    assert "0.05 (without realization 2," in sbo("evaluate", toy.path, "x=0", "y=0.6")
    (toy.folder / "broken-3").touch()
    assert "no licence" in sbo("evaluate", toy.path, "x=0", "y=0", status=1)


@pytest.mark.filterwarnings("ignore:Cyclopts application invoked without tokens")
def test_an_interrupted_assessment_gives_no_advice_on_studies(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sbo_core.io.tables.read_table", interrupt)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["sbo", "assess", "runs.csv", "--minimize", "loss"])
    with pytest.raises(SystemExit, match="1"):
        main()
    assert capsys.readouterr().err == "Interrupted.\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate study.yaml x=2 y=0", "x: 2 is outside 0 to 1"),
        ("evaluate study.yaml x=nan y=0", "x: nan is outside"),
        ("evaluate study.yaml x=a y=0", "'a' is not a number"),
        ("evaluate study.yaml x=0 x=0", "x is given twice"),
        ("evaluate study.yaml x=0 y=0 --simulator n", "did you mean 'm'"),
        ("run study.yaml --workers 0", "1 or more"),
        ("run study.yaml --output model.py", "cannot keep a study there"),
        ("run study.yaml --outpt x", "--outpt"),
        ("check missing.yaml", "missing.yaml"),
        ("status .", "holds no study.h5"),
        ("init nothing new", "there is no template"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(sbo, toy, arguments, message):
    assert message in sbo(*arguments.split(), status=2, cwd=toy.folder)
    assert not toy.calls()
