"""Keeping the workers busy with a cycle's simulations, and ending them when the study must."""

import math
import shutil
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from queue import Empty, SimpleQueue

from prefect.futures import PrefectFuture

from prefect_sbo.execution import pool
from prefect_sbo.execution.jobs import Job, render, simulate
from prefect_sbo.execution.licences import Slot
from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.results.status import failure_report
from sbo_core.data.records import Cycle, Phase, Request, Simulation, StopReason
from sbo_core.errors import SboError
from sbo_core.store.journal import result_file, write_result
from sbo_simulators.runners.processes import SimulationInterruptedError

FIRST_FEW = 4
"""A study gives up if this many simulations, or one for each worker, fail before any succeeds."""
MAX_LOSSES = 5
"""A simulation that has lost its worker so often will not fit into a job."""
POLL_SECONDS = 0.5
"""How soon a new worker, or a licence that another study has returned, is put to use."""
NEWS_SECONDS = 600
"""A design can take days, so its progress is shown this often."""


def simulate_pending(study: OpenStudy, show: Callable[[], None]) -> None:
    """Render and simulate every pending request. `show` is called while they run, if there is news.

    A fault that stops the study is news too.
    """
    dispatcher = _Dispatcher(study, pool.current.get(), show)
    try:
        dispatcher.run()
    except BaseException as error:
        dispatcher.abandon()
        if isinstance(error, SboError) and not isinstance(error, SimulationInterruptedError):
            show()
        raise


def _most_varied(requests: list[Request], count: int) -> list[Request]:
    """Along the diagonals of points by realizations: one bad one of either is no broken deck."""
    points = [list(group) for _, group in groupby(requests, lambda request: request.controls)]
    diagonals = {
        request.number: (column - row) % len(point)
        for row, point in enumerate(points)
        for column, request in enumerate(point)
    }
    return sorted(requests, key=lambda request: diagonals[request.number])[:count]


class _Dispatcher:
    def __init__(self, study: OpenStudy, pool: pool.Pool, show: Callable[[], None]) -> None:
        self._study, self._pool, pending = study, pool, study.optimizer.pending()
        self._show, self._shown_at, self._has_news = show, -math.inf, True
        self._first_few = []
        if not study.store.contents.is_proven:
            spared = study.file.study.spared(len(study.file.study.weights))
            self._first_few = _most_varied(pending, max(FIRST_FEW, study.workers, spared + 1))
            first = {request.number for request in self._first_few}
            pending = self._first_few + [each for each in pending if each.number not in first]
        # A queue for each licence, so that one that is used up holds up no other simulator.
        self._waiting: dict[str | None, deque[Request]] = {}
        for request in pending:
            self._queue_of(request).append(request)
        self._rendered: dict[int, Job] = {}
        self._running: dict[Job, PrefectFuture[None]] = {}
        self._slots: dict[Job, Slot] = {}
        self._ended: SimpleQueue[Job] = SimpleQueue()
        self._losses: Counter[int] = Counter()

    def run(self) -> None:
        self._fill_workers()
        while self._running or any(self._waiting.values()):
            if self._has_news and time.monotonic() > self._shown_at + NEWS_SECONDS:
                self._show()
                self._shown_at, self._has_news = time.monotonic(), False
            if self._ended.empty():
                self._study.store.fold_if_due()
                for queue in filter(None, self._waiting.values()):
                    self._job_for(queue[0])  # ready for the next free worker
            with suppress(Empty):
                self._collect(self._ended.get(timeout=POLL_SECONDS))
            self._fill_workers()
        self._pool.workers.places(0)
        self._drop_unstarted()

    def abandon(self) -> None:
        """End the simulators, and keep the results of those that ended by themselves."""
        self._pool.stop.set()
        for future in self._running.values():
            future.wait()
        self._drop_unstarted()
        self._study.store.release_reserve()
        while self._running:
            job, _ = self._running.popitem()
            with suppress(SboError):  # the reason to abandon is the one to report
                self._record(job)

    def _fill_workers(self) -> None:
        if self._pool.stop.is_set():
            raise SimulationInterruptedError("the study was interrupted")
        wanted = len(self._running) + sum(map(len, self._waiting.values()))
        places = self._pool.workers.places(min(wanted, self._study.workers))
        for licence, queue in self._waiting.items():
            while queue and len(self._running) < places:
                slot = self._pool.licences.take(licence) if licence else None
                if licence and not slot:
                    break
                self._start_next(queue, slot)

    def _queue_of(self, request: Request) -> deque[Request]:
        licence = self._study.file.study.simulator(request.simulator).licence
        return self._waiting.setdefault(licence, deque())

    def _job_for(self, request: Request) -> Job:
        if request.number not in self._rendered:
            folder = self._study.store.new_run_folder(request)
            job = Job(self._study.file, request, folder, self._pool.workers)
            self._rendered[request.number] = job
            # If this fails, `simulate` renders again and records the failure as the simulation's.
            render(job, return_state=True)
        return self._rendered[request.number]

    def _start_next(self, queue: deque[Request], slot: Slot | None) -> None:
        request = queue.popleft()
        if not self._losses[request.number] and not self._study.may_start(request):
            for each in self._waiting.values():
                each.clear()
            if slot:
                self._pool.licences.give_back(slot)
            return
        job = self._job_for(request)
        del self._rendered[request.number]
        if slot:
            self._slots[job] = slot
        self._running[job] = future = simulate.submit(job)
        future.add_done_callback(lambda _: self._ended.put(job))

    def _drop_unstarted(self) -> None:
        while self._rendered:
            shutil.rmtree(self._rendered.popitem()[1].folder, ignore_errors=True)

    def _collect(self, job: Job) -> None:
        if job in self._slots:
            self._pool.licences.give_back(self._slots.pop(job))
        simulation, future = self._record(job), self._running.pop(job)
        self._has_news = True
        if simulation is None:
            try:
                future.result()  # raises whatever kept the worker from giving a result
            except SimulationInterruptedError:
                self._run_again(job)
        elif not simulation.succeeded:
            self._give_up_if_all_fail()

    def _record(self, job: Job) -> Simulation | None:
        if job.request.number in self._study.store.contents.simulations:
            return None
        if job.result and not result_file(job.folder).exists():
            write_result(job.folder, job.result)  # the worker could not
        return self._study.collect(job.folder)

    def _run_again(self, job: Job) -> None:
        """In a new folder, where a simulator that has outlived its worker cannot spoil it."""
        self._losses[job.request.number] += 1
        if self._losses[job.request.number] >= MAX_LOSSES:
            raise SboError(
                f"The simulation in {job.folder} has lost its worker {MAX_LOSSES} times. "
                "It may need more than a job's `walltime` or `memory`.\n"
                "Every finished simulation is kept. Mend that, then run the same command again."
            )
        self._queue_of(job.request).appendleft(job.request)

    def _give_up_if_all_fail(self) -> None:
        contents = self._study.store.contents
        # Failures come sooner than successes, so it is the first started that count.
        first_few = [contents.simulations.get(request.number) for request in self._first_few]
        if not first_few or not all(each and not each.succeeded for each in first_few):
            return
        if contents.is_proven:
            self._first_few = []
            return
        failure = contents.simulations[self._first_few[0].number]
        message = f"The first {len(self._first_few)} simulations all failed."
        self.abandon()
        # A straggler may have succeeded just now, and then the rest of its cycle is still owed.
        if not contents.is_proven:
            self._study.add(
                Cycle(
                    number=len(contents.cycles),
                    phase=Phase.END,
                    requests=(),
                    settings=self._study.optimizer.study.digest(),
                    hours=self._study.optimizer.hours,
                    stop_reason=StopReason.FAILURES,
                    message=message,
                )
            )
        report = failure_report(failure, self._study.store.folder)
        raise SboError(f"{message}\n{report}\nMend that, then run the same command again.")
