"""What someone who looks in on a study sees: in the UI, in `sbo status` and in `sbo check`."""

import json
import re
import shlex
from collections import Counter

import pytest

from prefect_sbo.cli.commands.check import check
from prefect_sbo.cli.commands.status import status
from prefect_sbo.execution.crashed_runs import mark_dead_runs
from prefect_sbo.results.progress import Progress
from sbo_core.store.folder import read


def test_from_running_through_dead_and_paused_to_finished(served, toy, api, until, capsys):
    simulator = {"name": "m", "kind": "python", "function": "model.py:evaluate", "cost": 10}
    settings = {
        "simulators": [simulator | {"licence": "watched", "seats": 1}],
        "design": {"size": 4, "points": [{"x": 1, "y": 1}]},
        "search": {"batch": 2},
    }
    toy.write(**settings, stop={"max_simulations": 12})
    toy.hold(after=2)
    process = served.start("run", toy.path, "--workers", 2)
    run = re.search(r"flow-run/(\S+)", process.stdout.readline())[1]
    page = "/artifacts/" + re.search(r"artifact/(\S+)", process.stdout.readline())[1]

    def doing():
        return Counter(row[1] for row in Progress.read(toy.output).unfinished)

    until(toy.held, process)
    until(lambda: doing()["running"] == 1 and doing()["waiting for a licence"] >= 3, process)
    until(lambda: "Cost to come" in api.get(page).json()["data"], process)
    status(toy.path)
    assert re.search(r"Simulation \d \(m, realization \d\) +running for", capsys.readouterr().out)
    mark_dead_runs(api.request)
    assert api.get(f"/flow_runs/{run}").json()["state_type"] == "RUNNING"

    process.kill()
    process.wait()
    toy.release()
    status(toy.output, watch=True)
    assert f"died: process {process.pid}" in capsys.readouterr().out
    mark_dead_runs(api.request)
    assert api.get(f"/flow_runs/{run}").json()["state_type"] == "CRASHED"
    assert "out of date" in api.get(page).json()["data"]
    check(toy.path)
    unspent = 10 * (12 - len(read(toy.output).simulations))
    assert re.search(rf"Cost to come +(\d+ to|about) {unspent}\n", capsys.readouterr().out)

    def ending(printed):
        found = api.get("/flow_runs/" + re.search(r"flow-run/(\S+)", printed)[1]).json()
        return found["state_type"], found["state_name"], found["state"]["message"]

    toy.write(**settings | {"simulators": [simulator]}, stop={"max_simulations": 12})
    status(toy.output, json=True)
    resume = shlex.split(json.loads(capsys.readouterr().out)["resume"])[1:]
    kind, name, message = ending(served(*resume, "--simulations", 1))
    assert (kind, name, Progress.read(toy.output).state) == ("COMPLETED", "StudyPaused", "paused")
    assert "this run's budget is spent" in message

    printed = served(*resume)
    kind, name, message = ending(printed)
    assert (kind, name) == ("COMPLETED", "Finished")
    assert "max_simulations" in message
    cycles = read(toy.output).cycles
    lines = re.findall(r"(?m)^Cycle (\d+) \(\w+\): best value (.*)", printed)
    assert [int(number) for number, _ in lines] == list(range(1, len(cycles)))
    plan = (0.9**2 + 0.8**2) / 2 + 0.4**2
    gain = float(re.search(r"; \+(\S+) ", lines[-1][1])[1])
    assert gain == pytest.approx(plan - cycles[-1].best.value, rel=1e-5)


def test_each_failure_is_one_row_and_too_many_name_the_state(served, toy, api, until):
    toy.write(design={"size": 12}, stop={"max_cycles": 0})
    (toy.folder / "broken").touch()
    printed, _ = served.start("run", toy.path, "--workers", 1).communicate()
    run = re.search(r"flow-run/(\S+)", printed)[1]
    state = api.get(f"/flow_runs/{run}").json()["state"]
    assert (state["type"], state["name"]) == ("FAILED", "StoppedByFailures")

    def errors():
        wanted = {"flow_run_id": {"any_": [run]}, "level": {"ge_": 40}}
        rows = [row["message"] for row in api.post("/logs/filter", json={"logs": wanted}).json()]
        return any("all failed" in row for row in rows) and rows

    failures, rows = read(toy.output).failures, until(errors)
    assert len(rows) == len(failures) + 1, "and one on the flow run's own failure"
    for failure, row in zip(failures, sorted(r for r in rows if r.startswith("Sim")), strict=True):
        assert f"realization {failure.request.realization}" in row
        assert f"x = {failure.request.controls['x']:.6g}" in row
        assert "RuntimeError: no licence" in row
        assert row.endswith(str(toy.output / failure.folder))
