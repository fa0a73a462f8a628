"""Run programs so that neither they nor their children outlive their simulation.

Each program joins a new process group, whose leader is a small shell, the guard. The guard waits on
a pipe from this process, and ends the group when the pipe closes. The system closes it when this
process dies, so the group ends even after SIGKILL.
"""

import errno
import math
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Self

from sbo_core.errors import SboError

GRACE_SECONDS = 2
"""From SIGTERM to SIGKILL: time for mpirun to end its ranks, and for a licence to be returned."""
WATCH_SECONDS = 0.25
MAX_LOG_BYTES = 10**9
"""A program that prints more is in a loop, and would fill the disk for all the others."""
KEPT_LOG_BYTES = 10**6

_GUARD = f"trap '' TERM HUP TTIN TTOU; read _; kill -TERM 0; sleep {GRACE_SECONDS}; kill -KILL 0"

_must_end: ContextVar[Callable[[], bool]] = ContextVar("must_end", default=lambda: False)


class SimulationInterruptedError(SboError):
    """A simulation was cut short. That says nothing about its controls, so it is no failure."""


class LicenceUnavailableError(SboError):
    """A simulator was refused its licence. That is the machine's fault, so it is no failure."""


@contextmanager
def interrupted_when(must_end: Callable[[], bool]) -> Iterator[None]:
    """In this block, a simulation ends with SimulationInterruptedError once `must_end` is true."""
    token = _must_end.set(must_end)
    try:
        yield
    finally:
        _must_end.reset(token)


def raise_if_interrupted() -> None:
    if _must_end.get()():
        raise SimulationInterruptedError("the simulation was interrupted")


class Runner:
    """Runs one simulation's programs in turn. None of them outlives its `with` block."""

    def __init__(self) -> None:
        self._group: _Group | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._group:
            self._group.end()

    def run(
        self,
        command: Sequence[str],
        log: Path,
        environment: Mapping[str, str],
        timeout: float | None,
    ) -> None:
        """Run `command` in the folder of its `log`. Raises SboError unless it ends well."""
        raise_if_interrupted()
        with log.open("w+b") as stream:
            try:
                group = self._group = _Group(command, log.parent, stream, environment)
            except (OSError, ValueError) as error:
                raise SboError(f"cannot start {command[0]}: {_why_not_started(error)}") from None
            try:
                _watch(group, stream, timeout or math.inf)
            finally:
                group.end()
                _shorten(stream)
        status = group.program.wait()
        if status:
            raise_if_interrupted()
        if status < 0:
            raise SboError(f"was ended by signal {-status} ({signal.strsignal(-status)})")
        if status:
            raise SboError(f"exited with status {status}")


class _Group:
    """A program, its children and their guard."""

    def __init__(
        self, command: Sequence[str], folder: Path, log: IO[bytes], environment: Mapping[str, str]
    ) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            process_group=0,
        )
        try:
            self.program = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                process_group=self._guard.pid,
            )
        except BaseException:
            with self._guard:
                self._guard.kill()
            raise
        # Popen's own wait with a timeout polls, and would see the end up to 50 ms late.
        self.exited = threading.Event()
        threading.Thread(target=self._await_exit, daemon=True).start()

    def end(self) -> None:
        if self._guard.returncode is not None:
            return  # once the guard has been waited for, its number may be another group's
        with self._guard:
            try:
                self._send(signal.SIGTERM)
                self.exited.wait(GRACE_SECONDS)
            finally:
                self._send(signal.SIGKILL)
                self.program.kill()  # in case it has left the group
        self.exited.wait(GRACE_SECONDS)

    def _await_exit(self) -> None:
        self.program.wait()
        self.exited.set()

    def _send(self, number: signal.Signals) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, number)


def _watch(group: _Group, log: IO[bytes], timeout: float) -> None:
    """Wait for the program's end, or raise the reason to bring it about."""
    deadline = time.monotonic() + timeout
    while not group.exited.wait(min(WATCH_SECONDS, deadline - time.monotonic())):
        raise_if_interrupted()
        if time.monotonic() >= deadline:
            raise SboError(f"ran past its timeout of {timeout:g} s")
        if os.fstat(log.fileno()).st_size > MAX_LOG_BYTES:
            raise SboError(f"filled its log with more than {MAX_LOG_BYTES / 1e9:g} GB")


def _shorten(log: IO[bytes]) -> None:
    """Of a log that is over the limit, keep the beginning and the end."""
    if (size := os.fstat(log.fileno()).st_size) > MAX_LOG_BYTES:
        end = os.pread(log.fileno(), KEPT_LOG_BYTES, size - KEPT_LOG_BYTES)
        os.ftruncate(log.fileno(), KEPT_LOG_BYTES)
        os.pwrite(log.fileno(), b"\n[sbo cut the middle of this log]\n" + end, KEPT_LOG_BYTES)


def _why_not_started(error: OSError | ValueError) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    if getattr(error, "errno", None) in (errno.ENOENT, errno.ENOEXEC):
        return f"{cause}; a script needs a valid #! line, without a Windows line end"
    return cause
