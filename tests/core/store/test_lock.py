"""The lock, between processes of this host and ones that stand for other hosts."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from sbo_core.store import lock
from sbo_core.store.lock import InUseError, liveness, locked

SIGNING_SECONDS = 0.05
HOLD = f"""
import fcntl, pathlib, socket, sys
folder, host = pathlib.Path(sys.argv[1]), sys.argv[2]
if host:  # as on Lustre with localflock: its flock succeeds, and no other host sees it
    socket.gethostname, fcntl.flock = lambda: host, lambda *_: None
from sbo_core.store import lock
lock.SIGNING_SECONDS = {SIGNING_SECONDS}
input()
try:
    with lock.locked(folder):
        print("held", flush=True)
        input()
        lock.check_still_held(folder)
except lock.InUseError as error:
    print(error)
"""


@pytest.fixture
def holders(tmp_path, monkeypatch):
    """Starts a process for each host, all at once. An empty name is this host."""
    monkeypatch.setattr(lock, "SIGNING_SECONDS", SIGNING_SECONDS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}

    def start(*hosts):
        commands = ([sys.executable, "-c", HOLD, tmp_path, host] for host in hosts)
        processes = [stack.enter_context(subprocess.Popen(each, **pipes)) for each in commands]
        for process in processes:
            stack.callback(process.kill)
            process.stdin.write("\n")
        return [process for process in processes if process.stdout.readline() == "held\n"]

    with ExitStack() as stack:
        yield start


def test_a_kill_on_this_host_frees_the_folder_at_once(tmp_path, holders):
    assert liveness(tmp_path) == "absent"
    (holder,) = holders("")
    assert liveness(tmp_path) == "alive"
    holder.kill()
    holder.wait()
    assert liveness(tmp_path) == "dead"
    with locked(tmp_path):
        assert liveness(tmp_path) == "alive"
    assert liveness(tmp_path) == "absent"


def test_of_hosts_that_see_no_flock_one_gets_the_folder(tmp_path, holders):
    (holder,) = holders("node1", "node2", "node3")
    assert liveness(tmp_path) == "alive"
    with pytest.raises(InUseError, match=f"process {holder.pid} on node"), locked(tmp_path):
        pass


def test_a_silent_host_loses_the_folder_and_then_may_not_write(tmp_path, holders, monkeypatch):
    (holder,) = holders("node1")
    holder.send_signal(signal.SIGSTOP)
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.3)
    time.sleep(0.5)
    assert liveness(tmp_path) == "dead"
    with locked(tmp_path):
        holder.send_signal(signal.SIGCONT)
        assert "no longer held" in holder.communicate("\n")[0]
        lock.check_still_held(tmp_path)


def test_a_study_that_the_first_release_left_on_another_host_is_free(tmp_path):
    (tmp_path / "study.lock").write_text("12 on node1\n")
    assert liveness(tmp_path) == "dead"
    with locked(tmp_path):
        assert lock.holder_of(tmp_path).is_here
