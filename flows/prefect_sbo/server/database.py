"""Keeping the server's SQLite database whole in a home folder that several hosts share.

Servers on one host may share a database. Two hosts may not, since SQLite's locks, and the memory
that its write-ahead log shares, do not always reach from one to the other.
"""

import os
import shutil
import socket
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbo_core.store.lock import holder_of, liveness, locked

_LOCAL_FILE_SYSTEMS = {
    "bcachefs",
    "btrfs",
    "ext3",
    "ext4",
    "f2fs",
    "overlay",
    "tmpfs",
    "xfs",
    "zfs",
}
_SERVERS = "servers"


@dataclass(frozen=True)
class Claim:
    folder: Path
    """Of the database."""
    entry: Path
    """A folder that this server holds for as long as it runs."""
    other_host: str | None
    """The host that has the usual database, if this one had to take another."""


@contextmanager
def claimed(home: Path, port: int) -> Iterator[Claim]:
    """The database in `home`, or this host's spare one while a server on another host has that."""
    with ExitStack() as stack:
        # First say that we are here, and then look, so that two hosts cannot miss each other.
        entry = stack.enter_context(_entered(home, port))
        if other_host := _other_host(home):
            stack.close()
            entry = stack.enter_context(_entered(_spare(home), port))
        yield Claim(entry.parents[1], entry, other_host)


def running_at(home: Path, port: int) -> Path | None:
    """The entry of our server on that port of this host, if there is one."""
    entries = (_entry(folder, port) for folder in (home, _spare(home)))
    return next((entry for entry in entries if liveness(entry) == "alive"), None)


def is_on_a_local_disk(folder: Path) -> bool:
    """As far as the system tells."""
    device = folder.stat().st_dev
    with suppress(OSError):
        for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if mount.split()[2] == f"{os.major(device)}:{os.minor(device)}":
                return mount.partition(" - ")[2].split()[0] in _LOCAL_FILE_SYSTEMS
    return True


def forbid_write_ahead_log() -> None:
    """In this whole process. Prefect asks for one on every connection, with no way to decline."""
    connect = sqlite3.connect

    def authorize(action: int, name: str | None, value: str | None, *_: object) -> int:
        is_choice = action == sqlite3.SQLITE_PRAGMA and name == "journal_mode" and value
        return sqlite3.SQLITE_IGNORE if is_choice else sqlite3.SQLITE_OK

    def connect_without(*arguments: Any, **options: Any) -> Any:
        connection = connect(*arguments, **options)
        with suppress(sqlite3.OperationalError):  # the next connection tries again
            connection.execute("PRAGMA journal_mode = DELETE")
        connection.set_authorizer(authorize)
        return connection

    sqlite3.connect = connect_without


@contextmanager
def _entered(folder: Path, port: int) -> Iterator[Path]:
    with locked(entry := _entry(folder, port)):
        try:
            yield entry
        finally:
            shutil.rmtree(entry, ignore_errors=True)


def _other_host(home: Path) -> str | None:
    for entry in (home / _SERVERS).iterdir():
        state, holder = liveness(entry), holder_of(entry)
        if holder and holder.is_here and state == "dead":
            shutil.rmtree(entry, ignore_errors=True)
        elif holder and not holder.is_here and state == "alive":
            return holder.host
    return None


def _entry(folder: Path, port: int) -> Path:
    return folder / _SERVERS / f"{socket.gethostname()}-{port}"


def _spare(home: Path) -> Path:
    return home / "hosts" / socket.gethostname()
