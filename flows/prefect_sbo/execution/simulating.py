"""Between the dispatcher and an open study: requests go out, results come in, and a decision falls
due. Where cycles wait, that is when all results are in. Otherwise it is when a worker is free."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from prefect_sbo.execution.approval import approved
from prefect_sbo.execution.dispatch import POLL_SECONDS, Dispatcher, Job
from prefect_sbo.execution.first_runs import FirstRuns
from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.execution.pool import working
from prefect_sbo.execution.simulation_tasks import run_as_tasks
from sbo_core.errors import SboError
from sbo_core.search.situation import Capacity
from sbo_core.store.journal import result_file, write_result
from sbo_simulators.validation.inputs import Inputs

NEGLIGIBLE_WAIT = 0.005
"""A request that is kept ready was chosen on older results. So none is, if a decision takes less
than this share of a simulation's time."""


class Simulating:
    def __init__(
        self, study: OpenStudy, dispatcher: Dispatcher, show: Callable[[], None], approval: bool
    ) -> None:
        self._study, self.dispatcher = study, dispatcher
        self._show, self._approval = show, approval
        self._overlap = study.optimizer.study.search.overlap and not approval
        self.first_runs = FirstRuns(study)
        self._out: set[int] = set()
        """The numbers of the requests that the dispatcher has."""
        self._decided_on: object = None
        self._due_at: float | None = None
        self._deciding_seconds = 0.0

    @property
    def capacity(self) -> Capacity | None:
        """None if cycles wait."""
        if not self._overlap:
            return None
        free = self._study.workers + self._kept_ready() - len(self._out)
        return Capacity(self._study.workers, free, self.dispatcher.stragglers)

    def until_a_decision_is_due(self) -> bool:
        """Simulate what is pending. False if this run is over: the study has ended, or pauses."""
        if self._due_at:
            self._deciding_seconds += (time.monotonic() - self._due_at - self._deciding_seconds) / 4
        if self._study.optimizer.finished or not self._submit():
            return False
        self.collect()
        self._study.store.fold_if_due()
        while not (self.first_runs.have_all_failed() or self._has_come_to_rest()):
            if self._is_due():
                self._decided_on, self._due_at = self._situation(), time.monotonic()
                return True
            self._study.store.fold_if_due()
            self.collect(POLL_SECONDS)
        return False

    def collect(self, timeout: float = 0.0) -> None:
        for job in self.dispatcher.results(timeout):
            self._record(job)

    def _submit(self) -> bool:
        """False if they are not approved."""
        study = self._study
        if new := [each for each in study.optimizer.pending() if each.number not in self._out]:
            if self._approval and not approved(study, self._show):
                return False
            self._out.update(request.number for request in new)
            is_final = study.optimizer.cycles[-1].stop_reason is not None
            self.dispatcher.submit(self.first_runs.in_order(new), urgent=is_final)
            self._decided_on = None
        return True

    def _record(self, job: Job) -> None:
        assert job.result
        self._out.discard(job.request.number)
        try:
            if not result_file(job.folder).exists():
                write_result(job.folder, job.result)  # the worker could not
        except SboError:  # the disk is full, which is what the reserve is for
            self._study.store.release_reserve()
            write_result(job.folder, job.result)
            raise
        finally:
            self._study.collect(job.folder)
        if self.dispatcher.is_held or not job.result.succeeded:
            # The running ones may finish: their results stay good once the others are mended.
            self.dispatcher.is_held = self._study.optimizer.has_broken_realizations()

    def _has_come_to_rest(self) -> bool:
        """Whether the run's limits have paused the study, or broken realizations have ended it."""
        if not self.dispatcher.is_at_rest:
            return False
        self.collect()
        if self.dispatcher.is_held:
            self._study.add(self._study.optimizer.give_up())
            return True
        return self.dispatcher.is_refusing

    def _is_due(self) -> bool:
        if self.dispatcher.is_held:
            return False
        if not (self._out and (capacity := self.capacity)):
            return not self._out
        return capacity.free > 0 and self._situation() != self._decided_on

    def _situation(self) -> object:
        """A decision that found nothing worth starting stands until this changes."""
        return len(self._study.store.contents.simulations), self.dispatcher.stragglers

    def _kept_ready(self) -> int:
        """Twice as many requests as workers become free during a decision."""
        share = self._deciding_seconds / self.dispatcher.times.mean
        workers = self._study.workers
        return min(math.ceil(2 * share * workers), workers) if share > NEGLIGIBLE_WAIT else 0


@contextmanager
def simulating(study: OpenStudy, show: Callable[[], None], approval: bool) -> Iterator[Simulating]:
    """Keep workers for a study. `show` is called before a cycle waits for approval."""
    store, earlier = study.store, study.optimizer.simulations
    inputs = Inputs(study.file, store.contents.setup.inputs, store.contents.setup.templates)
    with working(study) as pool:
        dispatcher = Dispatcher(
            study.file, inputs, pool, store.new_run_folder, run_as_tasks, study.limits, earlier
        )
        simulations = Simulating(study, dispatcher, show, approval)
        with _keeping_last_results(simulations, study), dispatcher:
            yield simulations
        if simulations.first_runs.have_all_failed():
            raise simulations.first_runs.give_up()


@contextmanager
def _keeping_last_results(simulations: Simulating, study: OpenStudy) -> Iterator[None]:
    """Of the simulations that ended by themselves while the others were being ended."""
    try:
        yield
    finally:
        study.store.release_reserve()
        for _ in range(study.workers + 1):
            with suppress(SboError):  # the reason to leave is the one to report
                simulations.collect()
                break
