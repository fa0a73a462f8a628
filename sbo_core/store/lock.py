"""One writer for a folder, among all the hosts that share it.

On one host `flock` decides, and the kernel frees it when its process dies, however it dies. It does
not reach other hosts on BeeGFS, or on Lustre with `localflock`. So the holder also signs the lock
file every few seconds, and other hosts go by that.
"""

import fcntl
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread
from typing import IO, Literal

from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import warn

LOCK_FILE = "study.lock"
SIGNING_SECONDS = 5.0
SILENCE_SECONDS = 60.0
"""A holder on another host that has not signed for so long is taken for dead."""

_TRIES, _PAUSE_SECONDS = 20, 0.025
"""Time for another process to get through the few calls with which it looks at a lock."""

_HOST = socket.gethostname()
"""Asked once: a laptop's name changes with its network."""

_held: set[Path] = set()


class InUseError(SboError):
    """Another run holds the folder."""


@dataclass(frozen=True)
class Holder:
    process: int
    host: str
    signed: float | None
    """When, in seconds since 1970. The first release did not sign."""

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}"

    @property
    def is_here(self) -> bool:
        return self.host == _HOST


def holder_of(folder: Path) -> Holder | None:
    """The process that has taken the folder and not given it back, be it alive or dead."""
    try:
        text = (folder / LOCK_FILE).read_text(errors="replace")
    except OSError:
        return None
    found = re.match(r"(\d{1,9}) on (.+)\n?(\d+\.\d+)?", text)
    return found and Holder(int(found[1]), found[2], float(found[3]) if found[3] else None)


def liveness(folder: Path) -> Literal["alive", "dead", "absent"]:
    """Whether the folder's holder runs, was killed, or has left in order. This writes nothing."""
    try:
        with (folder / LOCK_FILE).open() as file:
            is_free = _flock(file, fcntl.LOCK_SH)
            holder = holder_of(folder)
    except OSError:
        return "absent"
    if is_free is False:
        return "alive"
    if not holder:
        return "absent"
    if holder.signed and not holder.is_here:
        return "alive" if time.time() < holder.signed + SILENCE_SECONDS else "dead"
    return "alive" if is_free is None and _may_exist(holder) else "dead"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder, or raise InUseError."""
    path = folder / LOCK_FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    except OSError as error:
        raise InputError(f"{folder}: cannot keep a study there: {error.strerror}") from error
    with file:
        _take(folder, file)
        leaving = Event()
        signing = Thread(target=_keep_signing, args=[folder, leaving], name="sbo-lock", daemon=True)
        signing.start()
        _held.add(folder)
        try:
            yield
        finally:
            _held.discard(folder)
            leaving.set()
            signing.join()
            if _is_ours(folder):
                # Deleting the file would let two later runs each lock a file of their own.
                file.truncate(0)


def check_still_held(folder: Path) -> None:
    """Call it before writing: a process that was suspended may have been taken for dead."""
    if folder in _held and not _is_ours(folder):
        raise InUseError(
            f"{folder} is no longer held by this run: another has taken it over, or its "
            f"{LOCK_FILE} was deleted. Every finished simulation is kept."
        )


def _take(folder: Path, file: IO[str]) -> None:
    for _ in range(_TRIES):  # `liveness` holds it for a moment
        if (is_free := _flock(file, fcntl.LOCK_EX)) is not False:
            break
        time.sleep(_PAUSE_SECONDS)
    holder = holder_of(folder)
    if is_free is False:
        raise _in_use(folder, holder)
    if holder and holder.signed and not holder.is_here:
        _await_silence(folder, holder, holder.signed)
    elif holder and is_free is None and _may_exist(holder):
        raise _in_use(folder, holder, f"if that has ended, delete {folder / LOCK_FILE}")
    try:
        with _one_at_a_time(folder):
            if (latest := holder_of(folder)) not in (holder, None):
                raise _in_use(folder, latest)
            file.truncate(0)
            _sign(folder)
    except OSError as error:
        raise SboError(f"cannot write {folder / LOCK_FILE}: {error.strerror}") from error


def _await_silence(folder: Path, holder: Holder, signed: float) -> None:
    """Return when the holder signs again, or never will. The two hosts' clocks may disagree."""

    def changes_within(seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while holder_of(folder) == holder:
            if time.monotonic() > deadline:
                return False
            time.sleep(SIGNING_SECONDS / _TRIES)
        return True

    if not changes_within(2 * SIGNING_SECONDS):
        left = min(signed - time.time(), 0) + SILENCE_SECONDS
        if left > 0:
            warn([f"{holder} held {folder} and is silent; waiting {left:.0f} s to be sure."])
            changes_within(left)


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Making a folder is atomic on every file system. One that stays is a killed process's."""
    gate = folder / f".{LOCK_FILE}.taking"
    for _ in range(_TRIES):
        with suppress(FileExistsError):
            gate.mkdir()
            break
        time.sleep(_PAUSE_SECONDS)
    try:
        yield
    finally:
        with suppress(OSError):
            gate.rmdir()


def _keep_signing(folder: Path, leaving: Event) -> None:
    while not leaving.wait(SIGNING_SECONDS):
        with suppress(OSError):  # the file system may be back by the next time
            if _is_ours(folder):
                _sign(folder)


def _sign(folder: Path) -> None:
    # In place, which a full disk allows. Closing the file is what shows it to other hosts.
    with (folder / LOCK_FILE).open("r+") as file:
        file.write(f"{os.getpid()} on {_HOST}\n{time.time():.3f}\n")


def _is_ours(folder: Path) -> bool:
    holder = holder_of(folder)
    return bool(holder and holder.is_here and holder.process == os.getpid())


def _flock(file: IO[str], kind: int) -> bool | None:
    """Whether the lock was free, or None on a file system without locks."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _may_exist(holder: Holder) -> bool:
    if not holder.is_here:
        return True
    try:
        os.kill(holder.process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _in_use(
    folder: Path, holder: Holder | None, advice: str = "wait for it or stop it"
) -> SboError:
    named = f" ({holder})" if holder else ""
    return InUseError(f"{folder} is in use by another run{named}; {advice}")
