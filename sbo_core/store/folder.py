"""Reading a study's folder, and the one writer that keeps it."""

import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from sbo_core.data.records import Cycle, Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.store import hdf5, journal
from sbo_core.store.contents import Contents
from sbo_core.store.lock import check_still_held, locked

STORE_FILE = "study.h5"

FOLDING_SHARE = 0.01
"""The share of a running study's time that may go into rewriting `study.h5`."""

RESERVE_FILE = ".reserve"
RESERVE_BYTES = 2**21
"""Room that a running study sets aside for the results in hand when the disk fills."""


def read(folder: Path, *, series: bool = True) -> Contents:
    """Everything that has finished, whether the study is running, ended or killed."""
    if not (folder / STORE_FILE).is_file():
        raise InputError(f"{folder} holds no {STORE_FILE}; give the output folder of `sbo run`")
    # The journal first: a file leaves it only once a newer study.h5 is in place.
    records = list(journal.records(folder))
    contents = hdf5.read(folder / STORE_FILE, series=series)
    cycles = {each.number: each for each in records if isinstance(each, Cycle)}
    # A cycle is written again when it gains requests or withdraws some. The fuller is the newer.
    contents.cycles = [
        max(each, cycles.get(each.number, each), key=lambda c: (len(c.requests), len(c.withdrawn)))
        for each in contents.cycles
    ]
    while len(contents.cycles) in cycles:
        contents.cycles.append(cycles[len(contents.cycles)])
    contents.cycles = list(map(_migrated, contents.cycles))
    requests = {each.number: each for cycle in contents.cycles for each in cycle.requests}
    for each in records:
        if isinstance(each, Simulation) and requests.get(each.request.number) == each.request:
            contents.simulations.setdefault(each.request.number, each)
    return contents


def _migrated(cycle: Cycle) -> Cycle:
    """Format 1 kept the search's restarts among the hyperparameters, under another name."""
    fitted = {k: v for k, v in cycle.hyperparameters.items() if not k.startswith("expedition ")}
    if len(fitted) == len(cycle.hyperparameters):
        return cycle
    state = {
        k.replace("expedition", "restart"): v
        for k, v in cycle.hyperparameters.items()
        if k not in fitted
    }
    return replace(cycle, hyperparameters=fitted, state=state)


@contextmanager
def claim(folder: Path) -> Iterator[Contents | None]:
    """Become the folder's only writer, and see what it holds."""
    with locked(folder):
        yield read(folder) if (folder / STORE_FILE).exists() else None


class Store:
    """The writer of a claimed folder. On leaving it, `study.h5` holds everything."""

    def __init__(self, folder: Path, contents: Contents) -> None:
        self.folder, self.contents = folder, contents
        self._journal = journal.files(folder)
        self._next_fold = 0.0

    def __enter__(self) -> "Store":
        if not self.contents.cycles:
            # Before study.h5 is replaced, or a crash could join an old journal to a new study.
            self._drop_journal()
        self.fold()
        return self

    def __exit__(self, _: object, error: BaseException | None, traceback: object) -> None:
        self.release_reserve()
        try:
            if self._journal:
                self.fold()
        except SboError:
            if error is None:  # or else that one came first, and the journal still holds everything
                raise

    def set_reserve_aside(self) -> None:
        with suppress(OSError):  # what comes next will report a disk that is full already
            (self.folder / RESERVE_FILE).write_bytes(os.urandom(RESERVE_BYTES))  # incompressible

    def release_reserve(self) -> None:
        with suppress(OSError):
            (self.folder / RESERVE_FILE).unlink()

    def add(self, cycle: Cycle) -> None:
        """Make a cycle's requests durable, or its changes. Call it before any of them runs."""
        check_still_held(self.folder)
        self._journal.append(journal.write_cycle(self.folder, cycle))
        self.contents.cycles[cycle.number : cycle.number + 1] = [cycle]

    def new_run_folder(self, request: Request) -> Path:
        """A path never used before: a killed study's simulator may still write to its own."""
        return next(path for path in self.run_folders(request) if not path.exists())

    def run_folders(self, request: Request) -> Iterator[Path]:
        """Where a request runs, and where it runs again each time that it is cut short."""
        name = f"{request.number:04d}"
        if request.realization is not None:
            name += f"-r{request.realization}"
        names = itertools.chain([name], (f"{name}-run{again}" for again in itertools.count(2)))
        return (self.folder / journal.RUNS / each for each in names)

    def collect(self, run_folder: Path) -> Simulation | None:
        """Take in the result that a worker left beside a run folder, if it left one."""
        path = journal.result_file(run_folder)
        if not path.exists():
            return None
        simulation = journal.read_result(path)
        self.contents.simulations[simulation.request.number] = simulation
        self._journal.append(path)
        return simulation

    def fold_if_due(self) -> None:
        if self._journal and time.monotonic() >= self._next_fold:
            self.fold()

    def fold(self) -> None:
        """Replace `study.h5` with one that holds the journal too."""
        check_still_held(self.folder)
        started = time.monotonic()
        hdf5.write(self.folder / STORE_FILE, self.contents)
        self._drop_journal()
        self._next_fold = started + (time.monotonic() - started) / FOLDING_SHARE

    def _drop_journal(self) -> None:
        while self._journal:
            self._journal.pop().unlink(missing_ok=True)
