"""The server that `sbo run` and `sbo ui` start for themselves."""

import re
import signal
import socket
import subprocess

import httpx
import psutil
import pytest


@pytest.fixture
def awkward_site():
    """The environment of a site with a proxy, which answers nothing, and an ASCII terminal."""
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        site = {"http_proxy": address, "https_proxy": address, "no_proxy": "intranet"}
        locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
        yield site | locale | {"TTY_COMPATIBLE": "1", "TERM": "xterm"}


def test_studies_at_once_leave_their_runs_and_no_server(sbo, toy, until, awkward_site):
    toy.write(objective={"minimize": "value", "unit": "m³"}, stop={"max_simulations": 8})
    toy.hold()
    command = ["run", toy.path, "--workers", 1, "--output"]
    killed = sbo.start(*command, toy.folder / "b")
    kept = sbo.start(*command, toy.folder / "a", env=sbo.environment | awkward_site)
    until(lambda: len(toy.held()) == 2, kept)
    servers = [
        child
        for study in (kept, killed)
        for child in psutil.Process(study.pid).children()
        if "prefect_sbo.server.process" in child.cmdline()
    ]
    assert len(servers) == 2
    assert {link.laddr.ip for each in servers for link in each.net_connections()} == {"127.0.0.1"}
    killed.kill()
    toy.release()
    printed, errors = kept.communicate()
    assert (kept.returncode, errors) == (0, "")
    assert " m?" in printed
    until(lambda: not any(s.is_running() and s.status() != psutil.STATUS_ZOMBIE for s in servers))

    ui = sbo.start("ui")
    link = re.search(r"http://127\.0\.0\.1:\S+", ui.stdout.readline())[0]
    assert httpx.get(link).is_success
    run = {"flow_runs": {"id": {"any_": [re.search(r"flow-run/([\w-]+)", printed)[1]]}}}
    with sbo.client(link) as api:
        tasks = api.post("/task_runs/filter", json=run).raise_for_status().json()
    assert {task["state_type"] for task in tasks} == {"COMPLETED"}
    simulations = sbo.status(toy.folder / "a")["simulations"]["succeeded"]
    assert sum(task["name"].startswith("simulate") for task in tasks) == simulations
    assert max(tasks, key=lambda task: task["start_time"])["name"].startswith("publish")

    _, address, password = (ui.stdout.readline() for _ in range(3))
    listing = f"{address}{password}COLUMNS=200 {sbo.program.with_name('prefect')} flow ls"
    assert "run-study" in subprocess.check_output(
        ["sh", "-c", listing], env=sbo.environment, text=True
    )
    sbo.environment["PREFECT_API_URL"] = address.partition("=")[2].strip()  # sbo knows the password
    assert link.removesuffix("/runs") in sbo("run", toy.path, "--simulations", 1)
    ui.send_signal(signal.SIGINT)
    assert ui.wait() == 0


def test_a_taken_port_is_named(sbo):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in sbo("ui", "--port", taken.getsockname()[1], status=1)


def test_a_named_server_that_is_away_is_named(sbo, toy):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        sbo.environment |= {"PREFECT_API_URL": url, "PREFECT_CLIENT_MAX_RETRIES": "0"}
        assert f"no Prefect server answers at {url}" in sbo("run", toy.path, status=1)
