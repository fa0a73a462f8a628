"""Blocks, events and tasks, by the examples in docs/prefect.md."""

import json
import re
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from sbo_core.store.folder import read
from sbo_core.study.document import parse

PAGE = (Path(__file__).parents[2] / "docs/prefect.md").read_text()
SAVING, NOTIFYING, ROUNDING = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)

PROGRAM = """#!/bin/sh
echo "$0 $SITE $QUEUE" >> "$(dirname "$0")/programs.log"
echo "{\\"value\\": $(cat in.txt)}" > out.json
"""


def python(sbo, script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, env=sbo.environment, text=True)


@pytest.fixture
def installed(toy, tmp_path):
    """A study whose program, which is installed twice, only a block can name."""
    for name in ("old", "new"):
        (tmp_path / name).write_text(PROGRAM)
        (tmp_path / name).chmod(0o755)
    (toy.folder / "in.txt.j2").write_text("{{ controls.x + controls.y }}")
    simulator = {"name": "m", "kind": "command", "template": "in.txt.j2", "results": "out.json"}
    simulator |= {"installation": "site", "environment": {"QUEUE": "mine"}}
    toy.write(simulators=[simulator], cluster="desk", stop={"max_simulations": 8})
    return toy


def test_a_study_names_blocks_and_editing_one_changes_no_study(served, installed, api, tmp_path):
    prefect = [served.program.with_name("prefect"), "block", "register", "-m", "prefect_sbo"]
    assert "2 blocks" in subprocess.check_output(prefect, env=served.environment, text=True)
    script = f"""
from prefect.blocks.core import Block
Block.get_block_class_from_key("simulation-cluster")  # found through the entry point
{SAVING}
import sys, pytest
SimulationCluster(kind="local").save("desk")
variables = {{"SITE": "oslo", "QUEUE": "theirs"}}
SimulatorInstallation(command=[sys.argv[1]], environment=variables).save("site")
for block, keys in [(SimulationCluster, {{"kind": "local"}}), (SimulatorInstallation, {{}})]:
    with pytest.raises(ValueError, match="unknown key lancher"):
        block(lancher="x", **keys)

from pathlib import Path
from prefect_sbo.execution.placement import place
from sbo_core.study.loading import load_study
study = place(load_study(Path(sys.argv[2]))).study
print(study.cluster.queue, *study.reference.launcher)
"""
    example = parse(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])[0].plain()
    documented = tmp_path / "documented.yaml"
    documented.write_text(json.dumps(json.loads(installed.path.read_text()) | example))
    assert python(served, script, tmp_path / "old", documented) == "long mpirun -np 4\n"

    def edit(**data):
        """As the UI's form does, which checks little and sends blanks."""
        path = "/block_types/slug/simulator-installation/block_documents/name/site"
        api.patch(f"/block_documents/{api.get(path).json()['id']}", json={"data": data})

    served("run", installed.path, "--simulations", 2)
    edit(command=[str(tmp_path / "new")], licence="")
    served("run", installed.path)
    ran = (tmp_path / "programs.log").read_text().splitlines()
    assert ran[:2] == [f"{tmp_path}/old oslo mine"] * 2
    assert set(ran[2:]) == {f"{tmp_path}/new oslo mine"}
    stored = read(installed.output)
    assert len({cycle.settings for cycle in stored.cycles}) == 1
    assert "oslo" not in json.dumps(stored.setup.settings)

    printed = served("evaluate", installed.path, "x=0.25", "y=0.5", "--json")
    assert json.loads(printed)["value"] == 0.75
    errors = served("check", installed.path, "--cluster", "dsek", status=2)
    assert "no Simulation Cluster block 'dsek'; did you mean 'desk'" in errors


def test_the_tasks_serve_in_another_flow(served, toy):
    toy.write(stop={"max_simulations": 8})
    script = f"""{ROUNDING}
import sys
paths = sys.argv[1:]
paused = run_study(*paths, simulations=3)
assert paused.estimated and paused.stop_reason is None
price = price_of_rounding(*paths, 0.5)
finished = read_status(paths[1])
assert run_study(*paths, hours=1).stop_reason == "max_simulations"
assert read_status(paths[1]) == finished
print(price)
"""
    price = float(python(served, script, toy.path, toy.output).split()[-1])
    best = read(toy.output).cycles[-1].best
    x, y = (round(2 * value) / 2 for value in best.controls.values())
    rounded = ((x - 0.1) ** 2 + (x - 0.2) ** 2) / 2 + (y - 0.6) ** 2
    assert price == pytest.approx(rounded - best.value)
    assert (toy.output / "report.html").exists()


@pytest.fixture
def inbox():
    """A web hook on loopback: its address, and what has been posted to it."""
    posted = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            time.sleep(4)  # as slow as a mail server: sbo must not stop its own server before
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", posted
        server.shutdown()


def test_events_arrive_and_notify_on_the_server_of_sbo_run(served, toy, api, inbox):
    address, posted = inbox
    script = f"""{NOTIFYING}
from prefect.blocks.notifications import CustomWebhookNotificationBlock
text = dict(subject="{{{{subject}}}}", body="{{{{body}}}}")
hook = CustomWebhookNotificationBlock(name="inbox", url={address!r}, json_data=text)
automation = notify_of_stops(hook.save("inbox"))
# Neither another action nor another study's notice may pass for this study's.
from prefect.events import DoNothing, emit_event
automation.actions.insert(0, DoNothing())
automation.update()
emit_event("sbo.study.stopped", {{"prefect.resource.id": "sbo.study.other"}}, payload=text)
print(automation.id)
"""
    automation = python(served, script).strip()
    model = toy.folder / "model.py"
    failing = (
        '(HERE / "broken").exists() or len((HERE / "calls.log").read_text().splitlines()) == 2'
    )
    model.write_text(model.read_text().replace('(HERE / "broken").exists()', failing))
    toy.write(name="eventful", design={"size": 4})
    del served.environment["PREFECT_API_URL"]  # its own server has the same database
    try:
        served("run", toy.path, "--workers", 1)
    finally:
        api.delete(f"/automations/{automation}")

    stored = read(toy.output)
    (notice,) = (each for each in posted if each["subject"] == "eventful has stopped")
    assert stored.cycles[-1].message in notice["body"]

    acted = {"event": {"name": ["prefect.automation.action.executed"]}}
    assert api.post("/events/filter", json={"filter": acted}).json()["total"] >= 1

    wanted = {"resource": {"id": ["sbo.study.eventful"]}, "order": "ASC"}
    events = api.post("/events/filter", json={"filter": wanted}).json()["events"]
    failed, *bests, stopped = events
    assert (failed["event"], failed["payload"]["controls"]) == (
        "sbo.simulation.failed",
        toy.calls()[1][1],
    )
    assert "no licence" in failed["payload"]["message"]
    leaders = [cycle.best.controls for cycle in stored.cycles if cycle.best]
    changes = [now for before, now in zip([None, *leaders], leaders, strict=False) if before != now]
    assert {each["event"] for each in bests} == {"sbo.study.new-best"}
    assert [each["payload"]["best"]["controls"] for each in bests] == changes
    assert stopped["event"] == "sbo.study.stopped"
    assert stopped["payload"]["stop_reason"] == "max_simulations"
