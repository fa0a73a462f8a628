import errno
import fcntl
import os
import re
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import sbo_core.store
from sbo_core.errors import InputError, SboError
from sbo_core.store import hdf5, journal
from sbo_core.store.contents import Contents
from sbo_core.store.folder import Store, claim, read


def journalled(folder, contents):
    """A writer that was given all the records, and has folded none."""
    store = Store(folder, Contents(contents.setup)).__enter__()
    for cycle in contents.cycles:
        store.add(cycle)
    for simulation in contents.simulations.values():
        run_folder = store.new_run_folder(simulation.request)
        journal.write_result(run_folder, simulation)
        store.collect(run_folder)
    return store


@pytest.mark.parametrize("folded", [False, True])
def test_every_record_comes_back_exactly(tmp_path, contents, folded):
    store = journalled(tmp_path, contents)
    if folded:
        store.fold()
    assert bool(journal.files(tmp_path)) != folded
    found = read(tmp_path)
    assert found == contents
    assert type(found.cycles[0].requests[0].controls["wells"]) is int
    for number, simulation in contents.simulations.items():
        np.testing.assert_equal(found.simulations[number].series, simulation.series)


def test_the_next_writer_folds_what_a_killed_one_left(tmp_path, contents):
    journalled(tmp_path, contents)
    with claim(tmp_path) as stored, Store(tmp_path, stored):
        assert hdf5.read(tmp_path / "study.h5") == contents


def test_starting_over_forgets_the_old_journal(tmp_path, contents):
    journalled(tmp_path, contents)
    with Store(tmp_path, Contents(contents.setup)) as store:
        store.add(contents.cycles[0])
        assert read(tmp_path).simulations == {}


def test_a_reader_loses_nothing_to_a_fold_under_its_hands(tmp_path, contents, monkeypatch):
    store, listed = journalled(tmp_path, contents), journal.files(tmp_path)
    monkeypatch.setattr(journal, "files", lambda _: store.fold() or listed)
    assert read(tmp_path) == contents


def test_a_full_disk_leaves_the_store_whole(tmp_path, contents, monkeypatch):
    store = journalled(tmp_path, contents)

    def full(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SboError, match=r"study\.h5: No space left"):
        store.fold()
    assert read(tmp_path) == contents


def test_any_bytes_in_a_log_can_be_stored(tmp_path, contents):
    contents.simulations[2] = replace(contents.simulations[2], log_tail="a\0b\udcffc")
    journalled(tmp_path, contents).fold()
    assert read(tmp_path).simulations[2].log_tail == "a\ufffdb?c"


def test_a_run_folder_is_never_used_twice(tmp_path, contents):
    store, request = Store(tmp_path, contents), contents.cycles[0].requests[0]
    store.new_run_folder(request).mkdir(parents=True)
    assert store.new_run_folder(request) == tmp_path / "runs/0001-r2-run2"


def test_what_is_no_store_of_ours_is_named(tmp_path, contents):
    with pytest.raises(InputError, match=r"holds no study\.h5"):
        read(tmp_path)
    hdf5.write(tmp_path / "study.h5", contents)
    with h5py.File(tmp_path / "study.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match="format version 3"):
        read(tmp_path)
    (tmp_path / "study.h5").write_text("not HDF5")
    with pytest.raises(InputError, match="cannot be read as a study"):
        read(tmp_path)


def test_a_live_lock_is_refused_and_a_dead_one_taken_over(tmp_path):
    script = (
        "import pathlib, sys; from sbo_core.store.lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(SboError, match=f"in use .*process {holder.pid} "), claim(tmp_path):
            pass
        holder.kill()
    with claim(tmp_path) as stored:
        assert stored is None


def test_without_locks_in_the_file_system_the_holder_decides(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with subprocess.Popen(["true"]) as ended:
        (tmp_path / "study.lock").write_text(f"{ended.pid} on {socket.gethostname()}")
    with claim(tmp_path), pytest.raises(SboError, match="delete"), claim(tmp_path):
        pass


def test_the_documented_layout_is_the_real_one(tmp_path, contents, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/store.md").read_text()
    hdf5.write(tmp_path / "results/study.h5", contents)
    with h5py.File(tmp_path / "results/study.h5") as file:
        paths = []
        file.visititems(lambda path, item: paths.append(path) if hasattr(item, "dtype") else None)
    written = {re.sub("series/[^/]+", "series/NAME", path) for path in paths}
    assert written == set(re.findall(r"`/([\w/]+)`", sbo_core.store.__doc__))

    monkeypatch.chdir(tmp_path)
    example = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    assert example["npv"].tolist() == [1e9 / 3, 5.0]
    assert example["controls"].tolist() == [[0.1 + 0.2, 5e-324, 3]] * 2
    assert example["days"].tolist() == [1 / 3, 2.0]
    assert example["answer"] == 4.0
