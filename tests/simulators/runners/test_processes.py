import fcntl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from sbo_core.data.records import Request
from sbo_simulators.runners.processes import SimulationInterruptedError, interrupted_when
from sbo_simulators.runners.simulation import simulate

REQUEST = Request({"x": 1.0}, None, "m")

# It ignores SIGTERM and has a child. The lock on `alive` is free only when both are dead.
STUBBORN = """
import fcntl, os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
alive = open("alive", "w")
fcntl.flock(alive, fcntl.LOCK_EX)
if os.fork():
    open("out.json", "w").write("1")
    {parent}
time.sleep(900)
"""
HANGS = STUBBORN.format(parent="pass")


def wait_until_started(folder):
    while not (folder / "out.json").exists():
        time.sleep(0.02)


def wait_until_dead(folder):
    with (folder / "alive").open() as alive:
        fcntl.flock(alive, fcntl.LOCK_EX)


pytestmark = pytest.mark.timeout(120)


def test_a_timeout_ends_the_program_and_its_children(script_study, tmp_path):
    simulation = simulate(script_study(HANGS, timeout=4), REQUEST, tmp_path / "run")
    assert simulation.error == "ran past its timeout of 4 s"
    wait_until_dead(tmp_path / "run")


def test_a_program_that_fills_its_log_is_ended_and_tried_again(script_study, tmp_path, monkeypatch):
    monkeypatch.setattr("sbo_simulators.runners.processes.MAX_LOG_BYTES", 5_000_000)
    script = """
import time
print("first words")
while True:
    print("no convergence\\n" * 10_000)
    time.sleep(0.005)
"""
    simulation = simulate(script_study(script, retries=1), REQUEST, tmp_path / "run")
    assert (simulation.error, simulation.attempts) == ("filled its log with more than 0.005 GB", 2)
    assert "no convergence" in simulation.log_tail
    log = (tmp_path / "run/sbo.log").read_text()
    assert log.startswith("first words")
    assert len(log) < 2_100_000


def test_a_child_does_not_outlive_a_program_that_succeeds(script_study, tmp_path):
    file = script_study(STUBBORN.format(parent="raise SystemExit"))
    assert simulate(file, REQUEST, tmp_path / "run").succeeded
    wait_until_dead(tmp_path / "run")


def test_an_interruption_brings_no_retry_and_spares_other_simulations(script_study, tmp_path):
    file = script_study(HANGS, retries=3)
    folders = [tmp_path / "a", tmp_path / "b"]
    stop = Event()

    def interruptible(folder):
        with interrupted_when(stop.is_set):
            return simulate(file, REQUEST, folder)

    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(interruptible, folder) for folder in folders]
        for folder in folders:
            wait_until_started(folder)
        stop.set()
    for future, folder in zip(futures, folders, strict=True):
        assert isinstance(future.exception(), SimulationInterruptedError)
        wait_until_dead(folder)
    file = script_study("open('out.json', 'w').write('1')")
    assert simulate(file, REQUEST, tmp_path / "c").succeeded


def test_a_simulator_dies_with_a_parent_that_is_killed(script_study, tmp_path):
    parent = """
import sys
from pathlib import Path
from sbo_core.data.records import Request
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
simulate(load_study(Path(sys.argv[1])), Request({"x": 1.0}, None, "m"), Path(sys.argv[2]))
"""
    command = [sys.executable, "-c", parent, script_study(HANGS).path, tmp_path / "run"]
    with subprocess.Popen(command) as process:
        wait_until_started(tmp_path / "run")
        with (tmp_path / "run/alive").open() as alive, pytest.raises(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
        process.kill()
    wait_until_dead(tmp_path / "run")
