"""Deployments, on a real server and with a real worker."""

import re
import signal
import subprocess
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

PREFECT_FILE = Path(__file__).parents[3] / "deployments/prefect.yaml"


def request_run(api, deployment, **parameters):
    request = {"parameters": parameters, "state": {"type": "SCHEDULED"}}
    return api.post(f"/deployments/{deployment}/create_flow_run", json=request)


def start_run(api, deployment):
    response = request_run(api, deployment)
    assert response.is_success, response.text
    return response.json()["id"]


def ended(api, run):
    time.sleep(0.2)  # or asking keeps the server from serving the run
    found = api.get(f"/flow_runs/{run}").json()
    return found["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and found


@pytest.fixture
def worker(served, api, tmp_path):
    """A process worker of the pool `sbo`, far from any study."""
    api.post("/work_pools/", json={"name": "sbo", "type": "process"})
    command = [served.program.with_name("prefect"), "worker", "start", "--pool", "sbo"]
    environment = served.environment | {"PREFECT_WORKER_QUERY_SECONDS": "1"}
    (tmp_path / "elsewhere").mkdir()
    with subprocess.Popen(command, cwd=tmp_path / "elsewhere", env=environment) as process:
        yield process
        process.terminate()
    api.delete("/work_pools/sbo")


def test_a_worker_runs_the_deployments_as_they_are_shipped(served, toy, api, worker, until):
    toy.write(name="a/b", stop={"max_simulations": 8})
    deploy = ["--no-prompt", "deploy", "--prefect-file", PREFECT_FILE, "--all"]
    prefect = served.program.with_name("prefect")
    subprocess.run([prefect, *deploy], cwd=toy.folder, env=served.environment, check=True)
    on_demand, nightly = (
        api.get(f"/deployments/name/run-study/{name}").json() for name in ("on-demand", "nightly")
    )
    assert nightly["schedules"][0]["schedule"]["cron"] == "0 20 * * *"
    form = on_demand["parameter_openapi_schema"]["properties"]
    assert all(field["description"] for field in form.values())
    assert form["approval"]["type"] == "boolean"
    assert request_run(api, nightly["id"], hours=-1).is_client_error

    toy.hold()
    first = start_run(api, on_demand["id"])
    printed = served("deploy", "study.yaml", "--pool", "sbo", "--hours", 2, cwd=toy.folder)
    until(lambda: toy.calls() or ended(api, first), worker)
    second = start_run(api, re.search(r"run-study/a-b: \S+/deployment/(\S+)", printed)[1])
    run = until(lambda: ended(api, second), worker)
    assert run["state_type"] == "COMPLETED"
    assert run["parameters"].items() >= {"study": str(toy.path), "hours": 2}.items()
    assert not ended(api, first), "the second run gave way to it"
    toy.release()
    run = until(lambda: ended(api, first), worker)
    assert (run["state_type"], run["name"]) == ("COMPLETED", "a/b")
    status = served.status(toy.output)
    assert status["stop_reason"] == "max_simulations"
    assert status["simulations"] == {"succeeded": len(toy.calls()), "failed": 0}

    namesake = toy.path.rename(toy.path.with_name("other.yaml"))
    assert f"runs {toy.path}" in served("deploy", namesake, "--pool", "sbo", status=2)


def test_serving_needs_no_server_and_keeps_a_schedule(sbo, toy, until):
    toy.write(name="served")
    sbo.environment |= {"TZ": "Asia/Tokyo", "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    serving = sbo.start("deploy", toy.path, "--cron", "30 20 1 1 *", "--simulations", 3)
    link = next(line for line in serving.stdout if line.startswith("Deployed"))
    address, deployment = re.search(r"(http\S+)/deployment/(\S+)", link).groups()
    with sbo.client(address) as api:
        run = start_run(api, deployment)
        assert until(lambda: ended(api, run), serving)["state_type"] == "COMPLETED"
        assert len(toy.calls()) == 3

        scheduled = {"flow_runs": {"tags": {"all_": ["auto-scheduled"]}}}
        scheduled["deployments"] = {"id": {"any_": [deployment]}}
        runs = until(lambda: api.post("/flow_runs/filter", json=scheduled).json(), serving)
    start = datetime.fromisoformat(runs[0]["expected_start_time"])
    assert f"{start.astimezone(ZoneInfo('Asia/Tokyo')):%d %b %H:%M}" == "01 Jan 20:30"
    log = ""
    while "Finished in state Completed" not in log:  # the server hears of it first
        line = serving.stderr.readline()
        assert line
        log += line
    serving.send_signal(signal.SIGINT)
    log += serving.communicate()[1]
    assert serving.returncode == 0
    assert "Traceback" not in log


@pytest.mark.parametrize(
    ("option", "message"),
    [("--cron=at night", "is not a schedule"), ("--pool=sbo", "set PREFECT_API_URL")],
)
def test_what_cannot_be_deployed_is_refused(sbo, toy, option, message):
    assert message in sbo("deploy", toy.path, option, status=2)
