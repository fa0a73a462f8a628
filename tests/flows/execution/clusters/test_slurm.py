"""Studies on a real Slurm, which has a network of its own. sbo's server there binds loopback."""

import getpass
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from sbo_core.store.folder import read

PROFILE = Path(__file__).parents[4] / "deployments/clusters/slurm.yaml"
NETWORK = "ip link set lo up; ip address add 127.0.0.2/8 dev lo"
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=500
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
KillWait=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=debug Nodes=localhost Default=YES
PartitionName=short Nodes=localhost MaxTime=1
"""
EVALUATE = """
import pathlib, sys
from prefect_sbo.execution.evaluation import evaluate
from sbo_core.errors import SboError
from sbo_core.study.loading import load_study
try:
    print(evaluate(load_study(pathlib.Path(sys.argv[1])), {"x": 0.5, "y": 0.5}, "m", 1).value)
except SboError as error:
    print(error)
"""
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}
SMALL_JOBS = {"kind": "slurm", "jobs": 2, "walltime": "1:00:00", "host": "127.0.0.1"}


class Slurm:
    def __init__(self, network):
        self.network = network
        # The host's name must lead to the loopback, which is all that this network has.
        self.prefix = [
            *network,
            "unshare",
            "--uts",
            "sh",
            "-c",
            'hostname localhost; exec "$@"',
            "sh",
        ]

    def __call__(self, *command):
        options = {"capture_output": True, "text": True}
        return subprocess.run([*self.prefix, *map(str, command)], **options).stdout

    def jobs(self, states="PENDING,RUNNING"):
        return self("squeue", "--noheader", "--format=%i", f"--states={states}").split()

    def evaluate(self, toy):
        return self(sys.executable, "-c", EVALUATE, toy.path)


@pytest.fixture(scope="module")
def slurm(namespace):
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged", "ip"])):
        pytest.skip("needs Slurm, munge and iproute2")
    if getpass.getuser() != "root":
        pytest.skip("needs root, as Slurm's daemons do")
    with ExitStack() as stack:
        # Not pytest's folder: a socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        slurm = Slurm([*namespace("--net", NETWORK), "env", f"SLURM_CONF={folder}/slurm.conf"])
        slurm("mungekey", "--create", f"--keyfile={folder}/munge.key")
        munge = [f"--{each}-file={folder}/munge.{each}" for each in ("key", "pid", "seed", "log")]
        log = stack.enter_context((folder / "daemons.log").open("w"))
        daemons = []
        for command in (
            ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *munge],
            ["slurmctld", "-D"],
            ["slurmd", "-D", "-N", "localhost"],
        ):
            daemon = subprocess.Popen([*slurm.prefix, *command], stdout=log, stderr=log)
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)
            daemons.append(daemon)
        stack.callback(slurm, "scancel", "--me")
        while "idle" not in slurm("sinfo", "--noheader", "--format=%t").split():
            assert all(each.poll() is None for each in daemons), Path(log.name).read_text()
            time.sleep(0.2)
        yield slurm


def on_slurm(sbo, slurm):
    """Under the host's own name, or its server would be another host's, with a new database."""
    sbo.prefix = slurm.network
    sbo.environment.pop("PREFECT_API_URL", None)  # out of its network's reach


def test_slurm_gives_the_local_answer_also_when_jobs_end_midway(served, slurm, toy, until):
    toy.write(search={"batch": 2}, design={"size": 4}, stop={"max_simulations": 12})
    served("run", toy.path, "--workers", 1, "--simulations", 3)  # begun on a laptop
    on_slurm(served, slurm)
    (toy.folder / "small.yaml").write_text(json.dumps(SMALL_JOBS))
    toy.hold()
    process = served.start("run", toy.path, "--cluster", toy.folder / "small.yaml")
    for ending in (["scancel", "{}"], ["scontrol", "update", "JobId={}", "EndTime=now+2"]):
        until(toy.held, process)
        (simulator,), (job,) = toy.running(), slurm.jobs()
        slurm(*(word.format(job) for word in ending))
        until(lambda simulator=simulator: simulator not in toy.running(), process)
    toy.release()
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    assert printed.count("What it was simulating runs again") == 2
    assert "DUE TO TIME LIMIT" in printed
    assert toy.decisions(read(toy.output)) == toy.decisions(toy.undisturbed())
    assert read(toy.output).simulations[4].folder.endswith("-run3")
    logs = [log.read_text() for log in toy.output.glob("cluster/job-*.log")]
    assert len(logs) >= 3
    assert not re.search("CancelledError|Traceback", "".join(logs))
    assert not slurm.jobs()


def test_sigterm_ends_the_jobs_that_run_and_those_that_wait(sbo, slurm, toy, until):
    on_slurm(sbo, slurm)
    toy.write(cluster=SMALL_JOBS | {"cores": 3})  # the node has room for one
    toy.hold()
    process = sbo.start("run", toy.path)
    until(lambda: len(toy.held()) == 3, process)
    assert (len(slurm.jobs("RUNNING")), len(slurm.jobs("PENDING"))) == (1, 1)
    (key,) = toy.output.glob("cluster/*/key.pem")
    assert key.stat().st_mode & 0o077 == 0

    process.send_signal(signal.SIGTERM)
    assert process.communicate()[1].startswith("Interrupted")
    assert not slurm.jobs()
    assert not toy.running()
    assert not key.exists()
    assert not read(toy.output).simulations


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"queue": "nowhere"}, "Slurm refused a job: sbatch: error: invalid partition"),
        ({"queue": "short"}, ": PartitionTimeLimit. Check the cluster's `walltime`"),
        ({"setup": ["echo no such module", "exit 1"]}, "no such module"),
        ({"interface": "nic9", "host": None}, "cannot listen for the cluster's jobs on nic9"),
    ],
)
def test_jobs_that_cannot_start_are_explained(slurm, toy, settings, expected):
    toy.write(cluster=SMALL_JOBS | settings)
    assert expected in slurm.evaluate(toy)
    assert not slurm.jobs()


def test_the_shipped_profile_runs_sruns_side_by_side_in_one_job(sbo, slurm, toy, until):
    simulator = {"name": "m", "kind": "python", "function": "model.py:evaluate"}
    toy.write(simulators=[simulator | {"launcher": "srun -n 1"}])
    sbo.prefix = slurm.prefix
    toy.hold()
    process = sbo.start("evaluate", toy.path, "x=0.5", "y=0.6", "--cluster", PROFILE, "--json")
    until(lambda: len(toy.held()) == 2, process)
    assert len(slurm.jobs()) == 1
    toy.release()
    assert json.loads(process.communicate()[0])["value"] == pytest.approx(0.125)
    assert not slurm.jobs()


def test_mpirun_starts_a_program_that_only_the_nodes_have(sbo, slurm, toy):
    if not shutil.which("mpirun"):
        pytest.skip("needs Open MPI")
    program = toy.folder / "on the nodes/ranks"
    program.parent.mkdir()
    program.write_text(
        '#!/bin/sh\n[ "$OMPI_COMM_WORLD_RANK" != 0 ] || echo $OMPI_COMM_WORLD_SIZE >out'
    )
    program.chmod(0o755)
    (toy.folder / "in.j2").write_text("{{ controls.x }} {{ controls.y }}")
    simulator = {"name": "m", "kind": "command", "template": "in.j2", "results": "out"} | {
        "command": ["ranks"],
        "launcher": "mpirun -np 2",
        "environment": OPEN_MPI,
    }
    setup = [f'export PATH="{program.parent}{os.pathsep}$PATH"']
    toy.write(simulators=[simulator], cluster=SMALL_JOBS | {"setup": setup})
    assert "ready to run" in sbo("check", toy.path)
    assert slurm.evaluate(toy) == "2.0\n"
