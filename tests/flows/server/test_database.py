"""The server's database, in a home folder that several hosts share."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from prefect_sbo.server import database
from sbo_core.store.lock import LOCK_FILE, SILENCE_SECONDS


def test_servers_of_one_host_share_a_database_and_those_of_two_do_not(tmp_path):
    with database.claimed(tmp_path, 1) as first, database.claimed(tmp_path, 2) as second:
        assert first.folder == second.folder == tmp_path
    assert not list(tmp_path.glob("servers/*"))

    (entry := tmp_path / "servers/login2-4200").mkdir()
    (entry / LOCK_FILE).write_text(f"12 on login2\n{time.time():.3f}\n")
    with database.claimed(tmp_path, 1) as claim:
        assert (claim.folder.parent, claim.other_host) == (tmp_path / "hosts", "login2")
        assert database.running_at(tmp_path, 1) == claim.entry

    (entry / LOCK_FILE).write_text(f"12 on login2\n{time.time() - SILENCE_SECONDS - 1:.3f}\n")
    with database.claimed(tmp_path, 1) as claim:
        assert claim.folder == tmp_path


def test_off_a_local_disk_a_database_loses_its_write_ahead_log(tmp_path, monkeypatch):
    assert database.is_on_a_local_disk(Path("/dev/shm"))
    assert not database.is_on_a_local_disk(Path("/proc"))
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE runs AS SELECT 7")

    monkeypatch.setattr(sqlite3, "connect", sqlite3.connect)  # to be put back
    database.forbid_write_ahead_log()
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        connection.execute("PRAGMA journal_mode = WAL;")
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        assert connection.execute("SELECT * FROM runs").fetchone() == (7,)
