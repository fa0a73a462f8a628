"""Keeping as many jobs in a queueing system as the study has work for.

dask-jobqueue only writes their scripts. Its own scaling would wait for ever on a job that is stuck
or dies before its worker connects, and would not say why one was refused or ended.
"""

# Much of Dask has no type hints.
# mypy: allow-untyped-calls

import itertools
import math
import re
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread
from typing import Self

from distributed import Client

from prefect_sbo.execution.clusters.job_script import job_script, log_of
from prefect_sbo.execution.clusters.queues import QUEUES, Job, QueueError
from prefect_sbo.execution.clusters.systems import SYSTEMS, places_in_a_job
from sbo_core.errors import SboError
from sbo_core.study import Study
from sbo_core.study.cluster import Cluster

POLL_SECONDS = 0.2
LISTING_SECONDS = (2, 60)
"""The queue is asked about waiting jobs soon after a submission, and then ever more rarely."""
IDLE_SECONDS = 600
"""Jobs that have had no work for so long, as while a study awaits approval, are given back."""
RETRY_SECONDS = 60
FALSE_STARTS = 3
"""So many jobs in a row that are stuck, or end before their worker connects, show a fault."""
LINES_SHOWN = 12

_WHY_IT_ENDED = re.compile(r"CANCELLED AT|job killed|TERM_[A-Z]+|oom.kill")


class QueuedJobs:
    """One thread owns the jobs, so that neither a slow queue nor a signal catches it halfway."""

    def __init__(
        self,
        cluster: Cluster,
        study: Study,
        client: Client,
        scratch: Path,
        tell: Callable[[str], None],
    ) -> None:
        assert client.cluster is not None, "the scheduler is our own"
        self._cluster, self._study, self._scratch, self._tell = cluster, study, scratch, tell
        self._scheduler, self._system = client.cluster.scheduler, SYSTEMS[cluster.kind]
        self._queue = QUEUES[cluster.kind]
        self._places = places_in_a_job(cluster, study)
        self._names = (f"job-{scratch.name[-8:]}-{number}" for number in itertools.count(1))
        self._waiting: dict[str, Job] = {}
        self._working: dict[str, Job] = {}
        self._wanted = self._false_starts = 0
        self._has_worked = False
        self._reasons_told: set[str] = set()
        self._last_wanted = self._last_submission = self._next_submission = self._next_listing = 0.0
        self._error: SboError | None = None
        self._closing, self._closed = Event(), Event()

    def __enter__(self) -> Self:
        Thread(target=self._keep, name="sbo-jobs").start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._closed.wait()

    def places(self, wanted: int) -> int:
        self.raise_if_broken()
        self._wanted = min(math.ceil(wanted / self._places), self._cluster.jobs or wanted)
        return min(wanted, len(self._working) * self._places)

    def raise_if_broken(self) -> None:
        if self._error:
            raise self._error

    def _keep(self) -> None:
        try:
            while not self._closing.wait(POLL_SECONDS):
                self._follow_workers()
                if self._waiting and time.monotonic() >= self._next_listing:
                    self._follow_queue()
                if self._wanted:
                    self._last_wanted = time.monotonic()
                    self._submit_missing()
                elif time.monotonic() > self._last_wanted + IDLE_SECONDS:
                    self._cancel_all()
        except Exception as error:
            self._error = error if isinstance(error, SboError) else SboError(f"cluster: {error}")
        finally:
            try:
                self._cancel_all()
            finally:
                self._closed.set()

    def _follow_workers(self) -> None:
        connected = {worker.name for worker in list(self._scheduler.workers.values())}
        for name in self._waiting.keys() & connected:
            self._working[name] = self._waiting.pop(name)
            self._false_starts, self._has_worked = 0, True
        for name in self._working.keys() - connected:
            job = self._working.pop(name)
            lines = filter(_WHY_IT_ENDED.search, self._log(name))
            cause = next(lines, "its worker died, or it reached its wall time")
            self._tell(
                f"{self._system.name} job {job} has ended ({cause}). "
                f"What it was simulating runs again. Its log is {log_of(name, self._scratch)}"
            )
            self._queue.cancel(job)

    def _follow_queue(self) -> None:
        soonest, latest = LISTING_SECONDS
        pause = min(max(soonest, (time.monotonic() - self._last_submission) / 4), latest)
        try:
            standings = self._queue.standings(list(self._waiting.values()))
        except QueueError as error:
            self._tell_once(f"{self._system.name} does not say how its jobs stand", str(error))
            return
        finally:
            self._next_listing = time.monotonic() + pause
        self._follow_workers()
        for name, job in list(self._waiting.items()):
            standing = standings.get(job)
            if standing and not standing.is_stuck:
                self._tell_once(f"{self._system.name} job {job} is waiting", standing.reason)
                continue
            self._queue.cancel(self._waiting.pop(name))
            self._false_starts += 1
            if self._false_starts < FALSE_STARTS:
                continue
            if standing:  # settings that have served before are sound, so the cause may pass
                self._setback(self._stuck(job, standing.reason), is_final=not self._has_worked)
            else:
                self._setback(self._false_start(name, job), is_final=not self._working)

    def _tell_once(self, news: str, reason: str) -> None:
        kind = re.sub(r"\d+", "", reason)  # a reason may count the busy nodes
        if reason and kind not in self._reasons_told:
            self._reasons_told.add(kind)
            self._tell(f"{news}: {reason}")

    def _submit_missing(self) -> None:
        while len(self._waiting) + len(self._working) < self._wanted:
            if self._closing.is_set() or time.monotonic() < self._next_submission:
                return
            name, address = next(self._names), self._scheduler.address
            script = job_script(self._cluster, self._study, name, address, self._scratch)
            try:
                job = self._queue.submit(script)
            except QueueError as cause:
                # Once a job has been taken, the cause is a limit or an outage, and it may pass.
                is_final = not (self._has_worked or self._waiting)
                self._setback(f"{self._system.name} refused a job: {cause}", is_final=is_final)
                return
            if not (self._waiting or self._working):
                self._tell(f"Waiting for {self._system.name} to start job {job}.")
            self._waiting[name], self._last_submission = job, time.monotonic()
            self._next_listing = self._last_submission + LISTING_SECONDS[0]
            self._follow_workers()

    def _setback(self, message: str, *, is_final: bool) -> None:
        if is_final:
            raise SboError(message)
        if time.monotonic() >= self._next_submission:
            self._tell(f"{message}\nAnother is submitted in {RETRY_SECONDS} s.")
        self._next_submission = time.monotonic() + RETRY_SECONDS

    def _stuck(self, job: Job, reason: str) -> str:
        return (
            f"{self._system.name} would never start job {job}: {reason}. Check the cluster's "
            "`walltime`, `cores`, `memory`, `queue`, `account` and `directives`."
        )

    def _false_start(self, name: str, job: Job) -> str:
        message = (
            f"{self._false_starts} {self._system.name} jobs in a row ended before their worker "
            f"reached {self._scheduler.address}. "
        )
        if log := "\n".join(self._log(name)[-LINES_SHOWN:]):
            return message + (
                "Check the cluster's `setup`, `python` and `host`. "
                f"The end of {log_of(name, self._scratch)}:\n{log}"
            )
        return message + (
            f"Job {job} wrote no log to {self._scratch.parent}. The study and its output "
            "must be on a shared file system, under the same path everywhere."
        )

    def _log(self, name: str) -> list[str]:
        try:
            return log_of(name, self._scratch).read_text(errors="replace").splitlines()
        except OSError:
            return []

    def _cancel_all(self) -> None:
        for jobs in (self._waiting, self._working):
            while jobs:
                self._queue.cancel(jobs.popitem()[1])
