"""The one dispatcher: it starts each request as soon as a worker and a licence are free.

It works in a thread of its own, so no worker waits while its owner decides or writes. It knows
neither the store nor the optimizer, and loads no Prefect.
"""

import math
import shutil
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import TYPE_CHECKING, Self

from prefect_sbo.execution.run_limits import RunLimits
from prefect_sbo.execution.stragglers import RunTimes
from prefect_sbo.execution.workers import Workers
from prefect_sbo.results.activity import STRAGGLING
from prefect_sbo.results.words import duration, source_of
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.store.journal import result_file
from sbo_core.study.loading import StudyFile
from sbo_simulators.runners.processes import LicenceUnavailableError, SimulationInterruptedError
from sbo_simulators.validation.inputs import InputChangedError, Inputs

if TYPE_CHECKING:
    from prefect_sbo.execution.licences import Licences, Slot

MAX_LOSSES = 5
"""A simulation that has lost its worker so often will not fit into a job."""
POLL_SECONDS = 0.5
"""How soon a new worker, or a licence that another study has returned, is put to use."""
FIRST_BACK_OFF, LONGEST_BACK_OFF = 2, 300
"""In seconds. The wait for a simulator's own licence server doubles from the one to the other."""


@dataclass(frozen=True)
class Pool:
    """What simulations run on."""

    workers: Workers
    size: int
    """How many may run at once."""
    licences: "Licences | None"
    stop: Event
    """Set to end every simulation, and to start no more."""
    tell: Callable[[str], None]


class Job:
    """One try at a simulation. Not a dataclass, because Prefect would walk through one."""

    def __init__(
        self, file: StudyFile, request: Request, folder: Path, workers: Workers, inputs: Inputs
    ) -> None:
        self.file, self.request, self.folder = file, request, folder
        self._workers, self._inputs = workers, inputs
        self.began, self.stop = time.monotonic(), Event()
        self.rendered = False
        self.result: Simulation | None = None

    @property
    def name(self) -> str:
        request = self.request
        realization = "" if request.realization is None else f"realization {request.realization}, "
        return f"cycle {request.cycle}, {realization}{request.simulator} ({self.folder.name})"

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def simulate(self) -> Simulation:
        """It has a result only if the model's files were the same before and after."""
        request, workers, inputs = self.request, self._workers, self._inputs
        inputs.check(request)
        result = workers.simulate(request, self.folder, rendered=self.rendered, stop=self.stop)
        try:
            inputs.check(request, templates=not self.rendered or result.attempts > 1)
        except InputChangedError:
            result_file(self.folder).unlink(missing_ok=True)
            raise
        self.result = result
        return result


@dataclass
class _Queue:
    """One simulator's, so that a licence that is used up holds up no other."""

    requests: deque[Request] = field(default_factory=deque)
    back_off: float = 0.0
    not_before: float = 0.0


class Dispatcher:
    """Leaving its `with` block ends what is still running. `results` then gives the last ones."""

    def __init__(
        self,
        file: StudyFile,
        inputs: Inputs,
        pool: Pool,
        new_folder: Callable[[Request], Path],
        run: Callable[[Job], object] = Job.simulate,
        limits: RunLimits | None = None,
        earlier: Iterable[Simulation] = (),
    ) -> None:
        self._file, self._inputs, self._pool = file, inputs, pool
        self._new_folder, self._run = new_folder, run
        self._limits, self.times = limits or RunLimits(), RunTimes(earlier)
        self.stragglers: frozenset[int] = frozenset()
        """The numbers of the running simulations that are taking far longer than their like."""
        self.jobs: tuple[Job, ...] = ()
        """Those that are running, for other threads to look at."""
        self.unlicensed: frozenset[str] = frozenset()
        """The simulators whose next request waits for a licence."""
        self.is_refusing = False
        """Whether the run's limits have refused a request. Then they refuse all."""
        self.is_held = False
        """Set it, and no more simulations start."""
        self.is_at_rest = False
        """Whether it is held or refusing, and nothing runs any more."""
        self._context, self._threads = copy_context(), ThreadPoolExecutor(pool.size, "sbo-job")
        self._thread = Thread(target=copy_context().run, args=[self._work], name="sbo-dispatch")
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._outbox: SimpleQueue[Job | BaseException | None] = SimpleQueue()
        # The rest is touched by its thread alone.
        self._queues = {simulator.name: _Queue() for simulator in file.study.simulators}
        self._running: dict[Job, Slot | None] = {}
        self._losses: Counter[int] = Counter()
        self._allowed: set[int] = set()
        self._warned: set[str] = set()
        self._is_closing = False
        self._changed: InputChangedError | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._inbox.put(self._close)
        self._thread.join()
        self._threads.shutdown()

    def submit(self, requests: Iterable[Request], *, urgent: bool = False) -> None:
        """They start in this order: after those that are waiting, or before them if `urgent`."""
        self._inbox.put(partial(self._enqueue, list(requests), urgent))

    def results(self, timeout: float = 0.0) -> Iterator[Job]:
        """The jobs that have a result, waiting so long for any news. Raises what stops them all."""
        with suppress(Empty):
            while True:
                news, timeout = self._outbox.get(timeout=timeout), 0.0
                if isinstance(news, BaseException):
                    raise news
                if news:
                    yield news

    def _work(self) -> None:
        while self._running or not self._is_closing:
            try:
                with suppress(Empty):
                    self._inbox.get(timeout=POLL_SECONDS)()
                if self._inbox.empty() and not self._is_closing:
                    self._fill_workers()
                    self._watch_stragglers()
            except BaseException as error:
                if not self._is_closing:  # or else the reason for that is the one to report
                    self._outbox.put(error)
                    self._close()

    def _close(self) -> None:
        self._is_closing = True
        for job in self._running:
            job.stop.set()

    def _enqueue(self, requests: list[Request], urgent: bool) -> None:
        for request in reversed(requests) if urgent else requests:
            queue = self._queues[request.simulator].requests
            queue.insert(0 if urgent else len(queue), request)

    def _fill_workers(self) -> None:
        pool = self._pool
        if pool.stop.is_set():
            raise SimulationInterruptedError("the study was interrupted")
        for queue in self._queues.values():
            if queue.requests and (self.is_refusing or self._limits.is_over):
                self.is_refusing = True
                queue.requests.clear()
        wanted = len(self._running) + sum(len(queue.requests) for queue in self._queues.values())
        places = pool.workers.places(min(wanted, pool.size))
        is_held = self.is_held or self._changed is not None
        ready = [
            q for q in self._queues.values() if time.monotonic() >= q.not_before and not is_held
        ]
        while len(self._running) < places and (ready := [q for q in ready if q.requests]):
            queue = min(ready, key=lambda each: each.requests[0].number)
            if not self._start_next(queue.requests):
                ready = [each for each in ready if each is not queue]
        self.jobs = tuple(self._running)
        # Where a worker is free, nothing but a licence holds a request back.
        held = (name for name, queue in self._queues.items() if queue.requests)
        self.unlicensed = frozenset(held if len(self._running) < places and not is_held else ())
        if self._changed and not self._running:
            raise InputChangedError(
                f"{self._changed} No result of the changed model was kept. Undo the change and run "
                "the same command again, or start a new study with another output folder."
            )
        was_at_rest = self.is_at_rest
        self.is_at_rest = (is_held and not self._running) or (self.is_refusing and not wanted)
        if self.is_at_rest and not was_at_rest:
            self._outbox.put(None)

    def _start_next(self, queue: deque[Request]) -> bool:
        """False if it has to wait for a licence."""
        licences, licence = (
            self._pool.licences,
            self._file.study.simulator(queue[0].simulator).licence,
        )
        slot = licences.take(licence) if licences and licence else None
        if licence and not slot:
            return False
        request = queue.popleft()
        if request.number not in self._allowed:  # one that has to run again counts once
            self.is_refusing = self.is_refusing or not self._limits.spend(request)
            if self.is_refusing:
                self._give_back(slot)
                return True
            self._allowed.add(request.number)
        job = Job(self._file, request, self._new_folder(request), self._pool.workers, self._inputs)
        self._running[job] = slot
        future = self._threads.submit(self._context.copy().run, self._run, job)
        future.add_done_callback(
            lambda _: self._inbox.put(lambda: self._ended(job, future.exception()))
        )
        return True

    def _give_back(self, slot: "Slot | None") -> None:
        if slot and self._pool.licences:
            self._pool.licences.give_back(slot)

    def _ended(self, job: Job, error: BaseException | None) -> None:
        slot, is_cut_off = self._running.pop(job), job.stop.is_set() and not self._is_closing
        if not job.result and is_cut_off and isinstance(error, SimulationInterruptedError):
            limit = self._file.study.straggler_limit
            cause = f"was ended as a straggler, at {limit:g} times the usual run time"
            job.result = Simulation(job.request, None, job.seconds, error=cause)
        if job.result:
            self._outbox.put(job)
            self._learn(job.result, is_cut_off)
        self._give_back(slot)
        if job.result or self._is_closing:
            return
        if isinstance(error, LicenceUnavailableError):
            self._back_off(job, error)
        elif isinstance(error, InputChangedError):
            if not self._changed and self._running:
                self._pool.tell(f"{error} No more simulations start; the running ones may finish.")
            self._changed = error
        elif isinstance(error, SimulationInterruptedError):
            self._count_loss(job)
        else:
            raise error or SboError(f"The simulation in {job.folder} gave no result.")
        # In a new folder, where a simulator that has outlived its worker cannot spoil it.
        self._enqueue([job.request], urgent=True)

    def _learn(self, simulation: Simulation, is_cut_off: bool) -> None:
        self._limits.note(simulation)
        if simulation.succeeded or is_cut_off:
            self.times.add(simulation)
        if simulation.succeeded:
            self._queues[simulation.request.simulator].back_off = 0.0
        for warning in simulation.warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self._pool.tell(f"Warning: {warning}")

    def _back_off(self, job: Job, error: LicenceUnavailableError) -> None:
        shutil.rmtree(job.folder, ignore_errors=True)
        queue = self._queues[job.request.simulator]
        if job.began >= queue.not_before:  # the others of its round have nothing to add
            queue.back_off = min(max(2 * queue.back_off, FIRST_BACK_OFF), LONGEST_BACK_OFF)
            queue.not_before = time.monotonic() + queue.back_off
            self._pool.tell(
                f"Waiting {duration(queue.back_off)} for a licence for {job.request.simulator}. "
                f"This counts as no failure. It said: {error}"
            )

    def _count_loss(self, job: Job) -> None:
        self._losses[job.request.number] += 1
        if self._losses[job.request.number] >= MAX_LOSSES:
            raise SboError(
                f"The simulation in {job.folder} has lost its worker {MAX_LOSSES} times. "
                "It may need more than a job's `walltime` or `memory`.\n"
                "Every finished simulation is kept. Mend that, then run the same command again."
            )

    def _watch_stragglers(self) -> None:
        limit, stragglers = self._file.study.straggler_limit or math.inf, set()
        running = Counter(job.request.simulator for job in self._running)
        for job in self._running:
            request = job.request
            usual = self.times.usual(request, running[request.simulator])
            if job.seconds > limit * usual:
                job.stop.set()
            if job.seconds > STRAGGLING * usual or request.number in self.stragglers:
                stragglers.add(request.number)
                if request.number not in self.stragglers:
                    self._pool.tell(
                        f"Simulation {request.number} ({source_of(request)}) is a straggler: it "
                        f"has run {duration(job.seconds)}, where {duration(usual)} is usual."
                    )
        if stragglers != self.stragglers:
            self.stragglers = frozenset(stragglers)
            self._outbox.put(None)
