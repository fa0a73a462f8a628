"""A study while it is being run: its file, its store and its optimizer, kept in step."""

import platform
import textwrap
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from prefect_sbo.execution.placement import Connect, connected, place, placed_like, unplaced
from prefect_sbo.execution.run_limits import RunLimits
from prefect_sbo.execution.workers import count_workers
from prefect_sbo.results.failures import failure_report
from sbo_core.data.records import Best, Cycle, Result, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import warn
from sbo_core.optimizer import Optimizer
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.folder import Store, claim
from sbo_core.store.recomputing import ChangedError
from sbo_core.store.resuming import resume
from sbo_core.study import Study
from sbo_core.study.loading import DEFAULT_OUTPUT, StudyFile, load_study
from sbo_simulators.results.outputs import derive_outputs
from sbo_simulators.validation.checking import check_study
from sbo_simulators.validation.inputs import input_digests, templates, thinned_simulators

_CHANGES_SHOWN = 20

_THINNED = (
    "An earlier release discounted these results from a summary that RPTONLY or SUMTHIN had "
    "thinned, so their NPV may be a few percent below a new run's. To compare like with like, "
    "start a new study with another output folder."
)


class OpenStudy:
    """Not a dataclass, because Prefect would walk through one each time a task is given it."""

    def __init__(self, file: StudyFile, study: Study, store: Store, workers: int) -> None:
        """`file` has its cluster and installations filled in. `study`, which is stored, has not."""
        self.file, self.store, self.workers = file, store, workers
        self._study, setup = study, store.contents.setup
        self._earlier_workers = setup.workers or workers
        store.contents.setup = replace(setup, workers=max(setup.workers, workers))
        self.listeners: list[Callable[[Cycle | Simulation], None]] = []
        """Each is told of every new record, once that is durable."""
        self.limits = RunLimits()
        self.start_clock()

    @property
    def cycle(self) -> int:
        """The number of the latest."""
        return len(self.optimizer.cycles) - 1

    def start_clock(self) -> None:
        """Take up the study from its store. Its `max_hours` runs on from now."""
        cycles, finished = self.store.contents.cycles, self.store.contents.simulations
        hours = 0.0
        for last in cycles[-1:]:  # its clock stopped at its decision, and it may have run since
            times = [finished[r.number].seconds for r in last.requests if r.number in finished]
            hours = last.hours + max([sum(times) / self._earlier_workers, *times]) / 3600
        self.optimizer = Optimizer(self._study, cycles, finished.values(), hours, self.workers)

    def keep_within(self, limits: RunLimits) -> None:
        limits.recall(self.optimizer.simulations)
        self.limits = limits

    def add(self, cycle: Cycle | None) -> None:
        """Store a decision: a new cycle, or a change to an earlier one."""
        if cycle is None:
            return
        is_new = cycle.number == len(self.store.contents.cycles)
        self.store.add(cycle)
        if not is_new:
            return
        if cycle.number == 0:
            self._store_imported()
        elif cycle.number == 1:
            self._show_with_design(None)
        self._announce(cycle)

    def _store_imported(self) -> None:
        """The starting table's rows, in one write: they have no run folders, and may be many."""
        if rows := self.optimizer.imported():
            self.store.contents.simulations.update({row.request.number: row for row in rows})
            self.store.fold()

    def collect(self, run_folder: Path) -> Simulation | None:
        if simulation := self.store.collect(run_folder):
            self.optimizer.record(simulation)
            self._announce(simulation)
        return simulation

    def _announce(self, record: Cycle | Simulation) -> None:
        for listener in self.listeners:
            listener(record)

    def result(self) -> Result:
        """The answer. Where there is none, the error shows a failure that may be the reason."""
        try:
            return self.optimizer.result()
        except SboError as error:
            failures = self.store.contents.failures[-1:]
            reports = [failure_report(failure, self.store.folder) for failure in failures]
            raise SboError("\n".join([str(error), *reports])) from None

    def pause(self) -> Result | None:
        """The best so far of an unfinished study, or None if nothing feasible has run yet."""
        try:
            result = self.optimizer.result()
        except SboError:
            return None
        if len(self.store.contents.cycles) == 1:
            self._show_with_design(Best(result.controls, result.value, result.estimated, result.sd))
        return result

    def _show_with_design(self, best: Best | None) -> None:
        """A design can take many nights, in which no decision stores a best so far to look at."""
        cycles = self.store.contents.cycles
        if cycles[0].best != best:
            cycles[0] = replace(cycles[0], best=best)
            self.store.fold()


_current: ContextVar[OpenStudy | None] = ContextVar("open_study", default=None)


def output_folder(path: Path, output: Path | None) -> Path:
    return (output or path.parent / DEFAULT_OUTPUT).absolute()


@contextmanager
def open_study(
    path: Path,
    output: Path | None,
    workers: int | None,
    cluster: str | None = None,
    connect: Connect = connected,
    approval: bool = False,
) -> Iterator[OpenStudy]:
    """Check the study, lock its folder, and start or resume it.

    It is re-entrant: `sbo run` opens the study first, so that a refusal needs no server and the
    folder is held while one starts, and its flow then finds the study open.
    """
    folder = output_folder(path, output)
    if (current := _current.get()) and current.store.folder == folder:
        current.start_clock()  # the wait for a server is not the study's time
        yield current
        return
    file = replace(load_study(path), output=folder)
    placed = place(file, cluster, connect)
    workers = count_workers(placed.study, workers)
    warn(check_study(placed))
    file = unplaced(file)
    with claim(folder) as stored:
        try:
            study, contents = resume(
                stored, file.study, _setup(file), workers, _derive, approval=approval
            )
        except ChangedError as error:
            raise InputError(_refusal(path, folder, error)) from error
        if stored and stored.is_of_format_1 and study.economics:
            _mark_thinned(contents, thinned_simulators(file))
        store = Store(folder, contents)
        placed = replace(placed, study=placed_like(study, placed.study))
        opened = OpenStudy(placed, study, store, workers)
        token = _current.set(opened)
        try:
            with store:
                for cycle in opened.optimizer.withdraw_stale():
                    opened.add(cycle)
                yield opened
        finally:
            _current.reset(token)


def _mark_thinned(contents: Contents, simulators: Container[str]) -> None:
    """Format 1 was written while RPTONLY and SUMTHIN were still left switched on."""
    for number, run in contents.simulations.items():
        if run.succeeded and not run.imported and run.request.simulator in simulators:
            contents.simulations[number] = replace(run, log_tail=_THINNED)
    warn(list({_THINNED for run in contents.simulations.values() if _THINNED in run.warnings}))


def _setup(file: StudyFile) -> Setup:
    packages = {name: version(name) for name in ("prefect-sbo", "prefect", "numpy", "scipy")}
    return Setup(
        text=file.text,
        given=file.study.model_dump(mode="json", exclude_unset=True),
        settings=file.study.model_dump(mode="json"),
        templates=templates(file),
        inputs=input_digests(file),
        versions={"python": platform.python_version(), **packages},
    )


def _derive(study: Study, simulation: Simulation) -> Mapping[str, float]:
    return derive_outputs(study, simulation.series, simulation.units, simulation.request.controls)


def _refusal(path: Path, folder: Path, error: ChangedError) -> str:
    changes = str(error).splitlines()
    if len(changes) > _CHANGES_SHOWN:
        changes[_CHANGES_SHOWN:] = [f"and {len(changes) - _CHANGES_SHOWN} more"]
    listed = textwrap.indent("\n".join(changes), "  ")
    return (
        f"{path} no longer describes the results in {folder}:\n{listed}\n"
        "Undo that, or start a new study with another output folder."
    )


def why_paused(study: OpenStudy) -> str:
    cycle, pending = study.optimizer.cycles[-1], study.optimizer.pending()
    left = f"{len(pending)} of the {len(cycle.requests)} simulations of cycle {cycle.number}"
    if pending[0].cycle < cycle.number:
        left = f"{len(pending)} simulations that are chosen already"
    cause = "not approved" if study.limits.covers(pending[0]) else "this run's budget is spent"
    return f"Paused ({cause}) with {left} to go. The next run goes on from here."
