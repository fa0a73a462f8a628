"""What goes wrong around a study: Cancel, an absent server, a full disk, a failing simulator."""

import re
import shutil
import signal
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from prefect_sbo.server.local import started
from sbo_core.store.folder import read


def flow_run_of(process):
    return next(
        found[1] for line in process.stdout if (found := re.search(r"flow-run/(\S+)", line))
    )


def cancel(api, process, run):
    """With the request that the UI's button sends."""
    state = {"state": {"type": "CANCELLING", "name": "Cancelling"}, "force": True}
    api.post(f"/flow_runs/{run}/set_state", json=state).raise_for_status()
    assert process.communicate()[1].startswith("Cancelled in Prefect")
    assert process.returncode == 1
    assert api.get(f"/flow_runs/{run}").json()["state_type"] == "CANCELLED"


def test_cancel_ends_a_study_that_simulates_or_awaits_approval(served, toy, api, until):
    toy.write(design={"size": 4})
    toy.hold()
    process = served.start("run", toy.path, "--workers", 2)
    until(lambda: len(toy.held()) == 2, process)
    cancel(api, process, flow_run_of(process))
    assert not toy.running()
    assert not read(toy.output).simulations

    toy.release()
    process = served.start("run", toy.path, "--approval")
    run = flow_run_of(process)
    until(lambda: api.get(f"/flow_runs/{run}").json()["state_type"] == "PAUSED", process)
    cancel(api, process, run)
    assert read(toy.output).succeeded == 4


def test_the_ui_of_sbos_own_server_has_a_cancel_button(sbo, toy, until, page):
    toy.hold()
    process = sbo.start("run", toy.path, "--workers", 1)
    until(toy.held, process)
    page.goto(
        next(
            link[0] for line in process.stdout if (link := re.search(r"http\S+flow-run/\S+", line))
        )
    )
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name="Cancel").click()
    page.get_by_role("button", name="Cancel Flow Run").click()
    assert process.communicate()[1].startswith("Cancelled in Prefect")
    assert not toy.running()


def test_simulators_that_a_signal_reaches_first_have_not_failed(served, toy, until):
    """As when `sbo run` is itself a cluster's job, or a service, and that is ended."""
    toy.hold()
    process = served.start("run", toy.path, "--workers", 2)
    until(lambda: len(toy.held()) == 2, process)
    for each in [*psutil.Process(process.pid).children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(signal.SIGTERM)
    assert process.communicate()[1].startswith("Interrupted")
    assert not read(toy.output).failures


def test_a_study_goes_on_while_its_server_is_away(sbo, toy, until, home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(home))
    toy.write(design={"size": 4}, stop={"max_simulations": 12})
    with ExitStack() as stack:
        server = stack.enter_context(started())
        port = httpx.URL(server.url).port
        server.wait_until_ready()
        # Only so that the test need not sit through a minute of retries for each page of progress.
        sbo.environment |= {"PREFECT_API_URL": server.api_url, "PREFECT_CLIENT_MAX_RETRIES": "0"}
        toy.hold()
        process = sbo.start("run", toy.path, "--workers", 1)
        until(toy.held, process)
        run = flow_run_of(process)
    assert any("is away" in line for line in process.stdout)
    toy.hold(after=5)  # past a decision
    until(lambda: 6 in toy.held().values(), process)

    with started(port) as server, sbo.client(server.url) as api:
        assert any("is back" in line for line in process.stdout)
        toy.release()
        errors = process.communicate()[1]
        assert process.returncode == 0, errors
        assert api.get(f"/flow_runs/{run}").json()["state_type"] == "COMPLETED"
        done = {"name": {"like_": "simulate"}, "state": {"type": {"any_": ["COMPLETED"]}}}
        tasks = {"flow_runs": {"id": {"any_": [run]}}, "task_runs": done}
        until(lambda: api.post("/task_runs/count", json=tasks).json() == len(toy.calls()))
    assert read(toy.output).succeeded == len(toy.calls())


FILLING = """
import model, os, time

def evaluate(controls, realization):
    value, number = model.evaluate(controls, realization), os.path.basename(os.getcwd())[:4]
    if (model.HERE / "fill").exists() and number == "0003":
        try:
            with open("restart", "wb", buffering=0) as file:
                while file.write(bytes(4096)):
                    pass
        except OSError:
            {then}
    return value
"""


@pytest.mark.parametrize(
    ("then", "finished"),
    [
        ("os._exit(3)", 2),
        # It succeeds, and leaves no room for its result to be recorded.
        ("os.truncate('restart', os.path.getsize('restart') - 4096)", 3),
    ],
)
def test_a_full_disk_is_named_and_costs_no_result(served, toy, namespace, then, finished):
    toy.output.mkdir()
    served.prefix = namespace("--mount", 'mount -t tmpfs -o size=6m none "$1"', toy.output)
    output = Path(f"/proc/{served.prefix[1].partition('=')[2]}/root{toy.output}")
    (toy.folder / "filling.py").write_text(FILLING.format(then=then))
    simulator = {"name": "m", "kind": "python", "function": "filling.py:evaluate", "retries": 1}
    toy.write(simulators=[simulator], realizations="1", design={"size": 5}, stop={"max_cycles": 0})
    (toy.folder / "fill").touch()
    assert "No space left on device" in served("run", toy.path, "--workers", 1, status=1)
    stopped = read(output)
    # A file that the study replaces meanwhile can free a page, and with it room for one more.
    assert stopped.succeeded in (finished, finished + 1)
    assert not stopped.failures

    (toy.folder / "fill").unlink()
    roomy = shutil.copytree(output, toy.folder / "roomy", ignore=shutil.ignore_patterns("restart"))
    served.prefix = []
    served("run", toy.path, "--output", roomy)
    assert stopped.simulations.items() < read(roomy).simulations.items()
    assert not read(roomy).failures


FAULTY = """
import model, os, time

def evaluate(controls, realization):
    value = model.evaluate(controls, realization)
    match os.path.basename(os.getcwd())[:4]:
        case "0002": os.abort()
        case "0003": time.sleep(900)
        case "0004": return float("nan")
        case "0005": os._exit(0)
    return value
"""


def test_failing_simulations_are_retried_and_recorded_and_alone_kept(served, toy):
    (toy.folder / "faulty.py").write_text(FAULTY)
    simulator = {"kind": "python", "function": "faulty.py:evaluate", "retries": 1, "timeout": 4}
    sections = {"realizations": "1", "design": {"size": 8}, "stop": {"max_cycles": 0}}
    toy.write(simulators=[{"name": "m", **simulator}], keep="failed", **sections)
    served("run", toy.path, "--workers", 2)
    contents = read(toy.output)
    causes = ["ended by signal 6", "past its timeout", "not a finite number", "wrote no"]
    for failure, cause in zip(contents.failures, causes, strict=True):
        assert cause in failure.error
        assert failure.attempts == 2
    assert contents.succeeded == 4
    assert set(toy.output.glob("runs/*")) == {toy.output / x.folder for x in contents.failures}


def test_only_the_answers_folders_are_kept_if_so_asked(served, toy):
    toy.write(keep="best", search={"method": "expected_improvement"}, design={"size": 5})
    served("run", toy.path, "--workers", 2)
    contents = read(toy.output)
    answer = contents.cycles[-1].best.controls
    folders = {x.folder for x in contents.simulations.values() if x.request.controls == answer}
    assert len(folders) == 2
    assert set(toy.output.glob("runs/*")) == {toy.output / each for each in folders}
