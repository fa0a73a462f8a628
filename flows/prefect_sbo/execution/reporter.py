"""Telling how a study goes: in its log, on its page in the UI, and to `sbo status`.

All of it is done in a thread, so that no decision waits for a plot or for the server.
"""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import replace
from itertools import islice
from threading import Event, Lock, Thread
from uuid import UUID

import httpx
from prefect import get_run_logger, runtime
from prefect.client.orchestration import SyncPrefectClient

from prefect_sbo.execution import artifacts
from prefect_sbo.execution.api import Api, ServerAwayError
from prefect_sbo.execution.crashed_runs import mark_dead_runs, marking_crashed_run
from prefect_sbo.execution.dispatch import Dispatcher
from prefect_sbo.execution.endings import Ending, note_ending
from prefect_sbo.execution.open_study import OpenStudy, why_paused
from prefect_sbo.execution.step import step
from prefect_sbo.results.activity import Activity, Schedule
from prefect_sbo.results.delay import Delay
from prefect_sbo.results.failures import failure_line
from prefect_sbo.results.progress import Progress, State, has_ended
from prefect_sbo.results.progress_page import caption, progress_page
from prefect_sbo.results.status import budgets_used, cycle_line, headline
from sbo_core.data.records import Cycle, Simulation, StopReason
from sbo_core.store.contents import Contents

LOOK_SECONDS = 1.0
REPORTING_SHARE = 0.02
"""Of a core. Where results pour in, each report has more of them."""
STALE_SECONDS = 30
"""The time left changes even without news."""

follower: ContextVar[Callable[[Progress, Sequence[str]], None] | None]
follower = ContextVar("follower", default=None)
"""Is given each report too, with its new lines. For the terminal."""


class Reporter:
    def __init__(self, study: OpenStudy, api: Api, approval: bool) -> None:
        self._study, self._api, self._approval = study, api, approval
        schedule = Schedule.of(study.optimizer.study, study.workers, approval=approval)
        self._activity = Activity.at_start(
            schedule, study.store.folder, runtime.flow_run.parameters
        )
        self.dispatcher: Dispatcher | None = None
        self._run, self._logger = UUID(runtime.flow_run.id), get_run_logger()
        self._records: deque[tuple[Cycle | Simulation, int]] = deque()
        """Those that have no line yet, each with the number of results that were in by then."""
        self._delay, self._lock, self._follower = Delay(schedule), Lock(), follower.get()
        self._epoch = time.time() - time.monotonic()
        self._page: UUID | None = None
        self._bar: UUID | None = None

    def hear(self, record: Cycle | Simulation) -> None:
        self._records.append((record, len(self._study.store.contents.simulations)))

    def keep_reporting(self, leaving: Event) -> None:
        self._try(lambda client: mark_dead_runs(client.request))
        reported, reported_at, rest = None, -math.inf, 0.0
        while not leaving.wait(LOOK_SECONDS):
            with self._lock:
                activity = self._look().activity
            since = time.monotonic() - reported_at
            if since > rest and (self._records or activity != reported or since > STALE_SECONDS):
                began = time.thread_time()
                self.report()
                rest = (time.thread_time() - began) / REPORTING_SHARE
                reported, reported_at = activity, time.monotonic()

    def report(self, state: State = State.RUNNING) -> None:
        """A fault here stops no study."""
        with self._lock:
            try:
                records = [self._records.popleft() for _ in range(len(self._records))]
                progress = self._look(state)
                lines = [self._log(progress, *each) for each in records]
                if self._follower:
                    self._follower(progress, list(filter(None, lines)))
                self._try(lambda client: self._publish(client, progress))
            except Exception:
                self._logger.exception("The progress cannot be shown. The study goes on.")

    def _look(self, state: State = State.RUNNING) -> Progress:
        """Copy what the other threads go on changing, and note it for `sbo status`."""
        study, dispatcher = self._study, self.dispatcher if state is State.RUNNING else None
        live = study.store.contents
        contents = Contents(live.setup, live.cycles.copy(), live.simulations.copy())
        jobs = dispatcher.jobs if dispatcher else ()
        jobs = tuple(job for job in jobs if job.request.number not in contents.simulations)
        before = self._activity
        if dispatcher and not dispatcher.is_refusing and (jobs or not self._approval):
            self._delay.note(time.monotonic(), contents, [job.seconds for job in jobs])
        else:
            self._delay.pause()
        self._activity = replace(
            before,
            started={job.request.number: self._epoch + job.began for job in jobs},
            stragglers=sorted(dispatcher.stragglers) if dispatcher else (),
            unlicensed=sorted(dispatcher.unlicensed) if dispatcher else (),
            delay=self._delay.seconds or before.delay,
            clock_zero=round(time.time() - 3600 * study.optimizer.hours),
        )
        if self._activity != before:
            self._activity.write(study.store.folder)
        return Progress(contents, study.store.folder, self._activity, state)

    def _log(self, progress: Progress, record: Cycle | Simulation, results: int) -> str:
        contents = progress.contents
        if isinstance(record, Cycle):
            simulations = dict(islice(contents.simulations.items(), results))
            then = Contents(
                contents.setup, [*contents.cycles[: record.number], record], simulations
            )
            level, line = logging.INFO, cycle_line(then)
            if record.number == len(contents.cycles) - 1 and progress.left:
                line += "".join(f" {label}: {text}." for label, text in progress.to_come().items())
        elif record.succeeded:
            return ""
        else:
            level, line = logging.ERROR, failure_line(record, contents, progress.folder)
        self._logger.log(level, "%s", line)
        return line

    def _publish(self, client: SyncPrefectClient, progress: Progress) -> None:
        contents, name = progress.contents, self._study.file.study.name
        self._page = self._page or artifacts.page_of(client, self._run, name)
        description = f"Progress at cycle {max(len(contents.cycles) - 1, 0)}"
        artifacts.rewrite(client, self._page, progress_page(progress), description)
        if used := budgets_used(contents):
            self._bar = self._bar or artifacts.bar_of(client, self._run)
            share = 1.0 if progress.state is State.FINISHED else min(max(used.values()), 0.99)
            artifacts.rewrite(client, self._bar, float(round(100 * share)), caption(progress))

    def _try(self, call: Callable[[SyncPrefectClient], None]) -> None:
        with suppress(ServerAwayError, httpx.HTTPError):  # the watch tells of a server that is away
            self._api(call)


@step
def publish(reporter: Reporter, state: State) -> None:
    reporter.report(state)


@contextmanager
def reporting(study: OpenStudy, approval: bool) -> Iterator[Reporter]:
    """Enter it once, inside the flow run. On leaving, it notes how the run has ended."""
    folder, contents, api, leaving = study.store.folder, study.store.contents, Api(), Event()
    reporter, cycles_before = Reporter(study, api, approval), len(contents.cycles)
    study.listeners.append(reporter.hear)
    thread = Thread(target=copy_context().run, args=[reporter.keep_reporting, leaving], daemon=True)

    def last_state() -> State:
        leaving.set()
        thread.join()
        return State.FINISHED if has_ended(contents) else State.PAUSED

    with marking_crashed_run(UUID(runtime.flow_run.id), folder, api.patiently.request):
        thread.start()
        try:
            yield reporter
        except BaseException as error:
            reporter.report(last_state())
            if len(contents.cycles) > cycles_before and _has_failed(contents):
                note_ending(Ending.FAILURES, str(error))
            raise
        publish(reporter, last_state())
    if not study.optimizer.finished:
        note_ending(Ending.PAUSED, why_paused(study))
    elif len(contents.cycles) == cycles_before:
        note_ending(Ending.SKIPPED, f"The study had finished already. {headline(contents)}")
    else:
        note_ending(
            Ending.FAILURES if _has_failed(contents) else Ending.FINISHED, headline(contents)
        )


def _has_failed(contents: Contents) -> bool:
    return contents.cycles[-1].stop_reason is StopReason.FAILURES
