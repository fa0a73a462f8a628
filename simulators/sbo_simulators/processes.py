"""Run programs so that neither they nor their children outlive their simulation.

Each program joins a new process group, whose leader is a small shell, the guard. The guard waits on
a pipe from this process, and ends the group when the pipe closes. The system closes it when this
process dies, so the group ends even after SIGKILL.
"""

import errno
import os
import signal
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from sbo_core.errors import SboError

GRACE_SECONDS = 2
"""From SIGTERM to SIGKILL: time for mpirun to end its ranks, and for a licence to be returned."""

_GUARD = f"trap '' TERM HUP TTIN TTOU; read _; kill -TERM 0; sleep {GRACE_SECONDS}; kill -KILL 0"

# Re-entrant, because `end_all` may run in a signal handler.
_lock = threading.RLock()
_runners: set["Runner"] = set()


class SimulationInterruptedError(SboError):
    """`end_all` ended a simulation. That says nothing about its controls, so it is no failure."""


class Runner:
    """Runs one simulation's programs in turn. Inside its `with` block, `end_all` reaches it."""

    def __init__(self) -> None:
        self._group: _Group | None = None
        self._interrupted = False

    def __enter__(self) -> Self:
        with _lock:
            _runners.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            _runners.discard(self)

    def run(
        self,
        command: Sequence[str],
        log: Path,
        environment: Mapping[str, str],
        timeout: float | None,
    ) -> None:
        """Run `command` in the folder of its `log`. Raises SboError unless it ends well."""
        with _lock:
            self._raise_if_interrupted()
            try:
                group = self._group = _Group(command, log, environment)
            except (OSError, ValueError) as error:
                raise SboError(f"cannot start {command[0]}: {_why_not_started(error)}") from None
        try:
            timed_out = not group.wait(timeout)
        finally:
            _end([group])
        self._raise_if_interrupted()
        status = group.program.wait()
        if timed_out:
            raise SboError(f"ran past its timeout of {timeout:g} s")
        if status < 0:
            raise SboError(f"was ended by signal {-status} ({signal.strsignal(-status)})")
        if status:
            raise SboError(f"exited with status {status}")

    def interrupt(self) -> "_Group | None":
        """Run nothing more. Returns the group that may still be running."""
        self._interrupted = True
        return self._group

    def _raise_if_interrupted(self) -> None:
        if self._interrupted:
            raise SimulationInterruptedError("the simulation was interrupted")


def end_all() -> None:
    """End every simulation that this process is running, and return when their programs are dead.

    Each of them raises SimulationInterruptedError. Those that begin later are not affected.
    """
    with _lock:
        groups = [runner.interrupt() for runner in _runners]
    _end([group for group in groups if group])


class _Group:
    """A program, its children and their guard."""

    def __init__(self, command: Sequence[str], log: Path, environment: Mapping[str, str]) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            process_group=0,
        )
        try:
            with log.open("wb") as stream:
                self.program = subprocess.Popen(
                    command,
                    cwd=log.parent,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=subprocess.STDOUT,
                    process_group=self._guard.pid,
                )
        except BaseException:
            with self._guard:
                self._guard.kill()
            raise

    def wait(self, seconds: float | None) -> bool:
        """Whether the program ended in time."""
        with suppress(subprocess.TimeoutExpired):
            self.program.wait(seconds)
        return self.program.returncode is not None

    def send(self, number: signal.Signals) -> None:
        with _lock:
            # Until the guard is waited for, its number cannot go to another group.
            if self._guard.returncode is None:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._guard.pid, number)

    def kill(self) -> None:
        with _lock, self._guard:
            self.send(signal.SIGKILL)
            self.program.kill()  # in case it has left the group
        self.wait(GRACE_SECONDS)


def _end(groups: Sequence[_Group]) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    try:
        for group in groups:
            group.send(signal.SIGTERM)
        for group in groups:
            group.wait(max(deadline - time.monotonic(), 0))
    finally:
        for group in groups:
            group.kill()


def _why_not_started(error: OSError | ValueError) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    if getattr(error, "errno", None) in (errno.ENOENT, errno.ENOEXEC):
        return f"{cause}; a script needs a valid #! line, without a Windows line end"
    return cause
