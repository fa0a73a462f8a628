"""Studies on a Dask scheduler that the user has started."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from prefect_sbo.execution.evaluation import evaluate
from sbo_core.errors import SboError
from sbo_core.store.folder import read
from sbo_core.study.loading import load_study

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask(ExitStack):
    def start(self, program, *arguments, prefix=()):
        command = [*prefix, sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        process = self.enter_context(subprocess.Popen([*command, *ON_LOOPBACK]))
        self.callback(process.kill)
        return process

    def worker(self, prefix=()):
        return self.start("worker", self.address, "--no-nanny", "--nthreads=1", prefix=prefix)


@pytest.fixture
def dask(tmp_path, until):
    file = tmp_path / "scheduler.json"
    with Dask() as dask:
        dask.scheduler = dask.start("scheduler", "--port=0", f"--scheduler-file={file}")
        until(lambda: file.exists() and file.read_text().endswith("}"), dask.scheduler)
        dask.address = json.loads(file.read_text())["address"]
        dask.cluster = {"kind": "dask", "address": dask.address}
        yield dask


def test_a_killed_study_a_killed_worker_and_a_lost_scheduler_cost_no_result(
    served, dask, toy, until
):
    toy.write(
        cluster=dask.cluster,
        design={"size": 4},
        search={"overlap": True},
        stop={"max_simulations": 8},
    )
    worker = dask.worker()
    toy.hold()
    process = served.start("run", toy.path, "--workers", 1)
    until(toy.held, process)
    process.kill()
    until(lambda: not toy.running())  # although its worker lives on
    assert worker.poll() is None

    process = served.start("run", toy.path)
    until(toy.held, process)
    worker.kill()
    until(lambda: not toy.running())
    dask.worker()
    toy.hold(after=1)
    until(lambda: any(number > 1 for number in toy.held().values()), process)
    dask.scheduler.kill()
    assert f"The Dask scheduler at {dask.address} has gone" in process.communicate()[1]
    until(lambda: not toy.running())
    toy.release()

    before = read(toy.output).simulations
    assert before[1].folder == "runs/0001-r1-run3"
    served("run", toy.path, "--cluster", "local")
    after = read(toy.output)
    assert before.items() < after.simulations.items()
    assert not after.failures


def test_a_node_that_lacks_the_program_or_the_folder_is_named(dask, toy, namespace):
    (toy.folder / "in.j2").write_text("{{ controls.x }} {{ controls.y }}")
    simulator = {"kind": "command", "template": "in.j2", "command": ["absent"], "results": "out"}
    toy.write(cluster=dask.cluster, simulators=[{"name": "m", **simulator}])
    file, controls = load_study(toy.path), {"x": 0.5, "y": 0.5}
    worker = dask.worker()
    with pytest.raises(SboError, match="cannot run m: the program 'absent' is not on the PATH"):
        evaluate(file, controls, "m", 1)
    worker.kill()

    dask.worker(prefix=namespace("--mount", 'mount -t tmpfs none "$1"', toy.folder))
    with pytest.raises(SboError, match="must be on a shared file system"):
        evaluate(file, controls, "m", 1)


def test_a_simulation_that_keeps_losing_its_worker_is_given_up(dask, toy, monkeypatch):
    """As one does that needs more memory than a job has."""
    (toy.folder / "model.py").write_text(
        "import os, time\ndef evaluate(c, r):\n    os.kill(os.getppid(), 9)\n    time.sleep(900)"
    )
    toy.write(cluster=dask.cluster)
    monkeypatch.setattr("prefect_sbo.execution.dispatch.MAX_LOSSES", 2)
    for _ in range(3):  # only the next worker can tell that one has died
        dask.worker()
    with pytest.raises(SboError, match="has lost its worker 2 times"):
        evaluate(load_study(toy.path), {"x": 0.5, "y": 0.5}, "m", 1)
