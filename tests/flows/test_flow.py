"""Whole studies, through the command and through Python, on a real Prefect server."""

import os
import pty
import re
import subprocess
import sys
from collections import Counter
from contextlib import suppress

import pytest

from sbo_core.store.folder import read


def test_a_study_runs_is_shown_and_goes_on_after_a_change(served, toy, api, until):
    toy.write(search={"overlap": False})  # so that each cycle has one decision
    printed = served("run", toy.path, "--workers", 2)
    assert "max_simulations" in printed
    assert "Finished in state" not in printed

    status = served.status(toy.output)
    x, y = status["best"]["controls"].values()
    mean = ((x - 0.1) ** 2 + (x - 0.2) ** 2) / 2 + (y - 0.6) ** 2
    assert status["best"]["value"] == pytest.approx(mean)
    assert not status["best"]["estimated"]
    assert status["simulations"] == {"succeeded": len(toy.calls()), "failed": 0}
    assert status["stop_reason"] == "max_simulations"
    assert not list(toy.output.glob("runs/*.json")), "study.h5 is whole"

    cycles, calls = len(read(toy.output).cycles), len(toy.calls())
    run = {"flow_runs": {"id": {"any_": [re.search(r"flow-run/(\S+)", printed)[1]]}}}
    expected = Counter(draw_design=1, render=calls, simulate=calls, publish=1)
    expected.update(dict.fromkeys(["aggregate", "refit", "decide"], cycles - 1))
    until(lambda: api.post("/task_runs/count", json=run).json() >= expected.total())
    names = [task["name"] for task in api.post("/task_runs/filter", json=run).json()]
    assert Counter(re.match(r"\w+", name)[0] for name in names) == expected
    assert {"simulate cycle 0, realization 1, m (0001-r1)", "decide after cycle 1"} <= set(names)
    assert api.post("/artifacts/count", json=run).json() == len(["page", "progress"])

    served.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    imports = served.start("status", toy.output).communicate()[1]
    assert "h5py" in imports
    assert not re.search(r"\| +(prefect|scipy)$", imports, re.MULTILINE)
    del served.environment["PYTHONPROFILEIMPORTTIME"]

    again = served("run", toy.path, "--workers", 5)
    assert again == printed[printed.index("Results are in") :]
    assert len(toy.calls()) == calls

    model, store = toy.folder / "model.py", (toy.output / "study.h5").read_bytes()
    original = model.read_text()
    model.write_text(original.replace("0.6", "0.7"))
    assert "model.py has changed" in served("run", toy.path, status=2)
    assert (toy.output / "study.h5").read_bytes() == store
    model.write_text(original)

    before = read(toy.output).simulations
    toy.write(realizations="1-3", stop={"max_simulations": 22})
    moved = toy.folder.rename(toy.folder.with_name("moved"))
    served("run", moved / "study.yaml")
    after = read(moved / "results")
    assert before.items() < after.simulations.items()
    assert len((moved / "calls.log").read_text().splitlines()) == len(after.simulations)
    assert 3 in {each.request.realization for each in after.simulations.values()}


def test_first_failures_stop_the_study_and_mending_is_enough(served, toy, api):
    toy.write(name="broken", design={"size": 12}, stop={"max_cycles": 0})
    (toy.folder / "broken").touch()
    errors = served("run", toy.path, "--workers", 1, status=1)
    assert "The first 4 simulations all failed" in errors
    assert "no licence" in errors
    assert str(toy.output / "runs/0001-r1") in errors
    assert len(toy.calls()) == 4
    assert served.status(toy.output)["stop_reason"] == "failures"
    page = api.get("/artifacts/broken-progress/latest").json()["data"]
    assert "no licence" in page

    (toy.folder / "broken").unlink()
    served("run", toy.path)
    assert served.status(toy.output)["simulations"]["failed"] == 0


def test_a_study_without_an_answer_says_so(served, toy):
    toy.write(stop={"max_simulations": 8})
    (toy.folder / "broken-2").touch()
    errors = served("run", toy.path, status=1)
    assert "no answer" in errors
    assert "no licence" in errors
    failures = read(toy.output).failures
    assert {each.request.realization for each in failures} == {2}
    assert all((toy.output / each.folder).is_dir() for each in failures)


def test_a_realization_that_never_ran_may_be_mended(served, toy):
    model = "def f(controls, _): return (1 + controls['x']) * float(open('k.txt').read())"
    texts = {"scaled.py": model, "r1/k.txt": "1", "r2/k.txt": "oops"}
    for name, text in texts.items():
        (toy.folder / name).parent.mkdir(exist_ok=True)
        (toy.folder / name).write_text(text)
    simulator = {"kind": "python", "function": "scaled.py:f", "files": ["r{{realization}}/k.txt"]}
    toy.write(simulators=[{"name": "m", **simulator}], stop={"max_simulations": 8})
    assert "oops" in served("run", toy.path, status=1)

    (toy.folder / "r2/k.txt").write_text("3")
    toy.write(simulators=[{"name": "m", **simulator}], stop={"max_simulations": 14})
    served("run", toy.path)
    best = served.status(toy.output)["best"]
    assert best["value"] == pytest.approx(2 * (1 + best["controls"]["x"]))
    assert not best["estimated"]

    (toy.folder / "r2/k.txt").write_text("4")
    toy.write(simulators=[{"name": "m", **simulator}], stop={"max_simulations": 20})
    assert "Set aside" in served("run", toy.path)
    best = served.status(toy.output)["best"]
    assert best["value"] == pytest.approx(2.5 * (1 + best["controls"]["x"]))

    (toy.folder / "scaled.py").write_text(f"{model} + 1")
    assert "scaled.py has changed" in served("run", toy.path, status=2)


def test_a_terminal_gets_a_bar_and_no_codes_from_the_user(served, toy):
    objective = {"minimize": "value", "unit": "[/x]\x1b[5m"}
    toy.write(name="{x}", objective=objective, stop={"max_simulations": 8})
    served.environment |= {"TERM": "xterm", "COLUMNS": "150"}
    reader, terminal = pty.openpty()
    process = served.start("run", toy.path, stdout=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(reader, "rb", buffering=0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
    assert process.wait() == 0
    assert "━".encode() in shown
    assert b"/8" in shown
    assert b"[/x]" in shown
    assert b"\x1b[5m" not in shown


def test_run_study_is_a_flow_that_returns_the_result(served, toy):
    toy.write(stop={"max_simulations": 8})
    script = (
        "import prefect, prefect_sbo\n"
        "assert isinstance(prefect_sbo.run_study, prefect.Flow)\n"
        "result = prefect_sbo.run_study('study.yaml', output='elsewhere')\n"
        "print(result.value, result.stop_reason)"
    )
    options = {"cwd": toy.folder, "env": served.environment, "text": True}
    value, reason = subprocess.check_output([sys.executable, "-c", script], **options).split()
    assert float(value) == served.status(toy.folder / "elsewhere")["best"]["value"]
    assert reason == "max_simulations"
