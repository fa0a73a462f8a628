"""Keeping as many jobs in a queueing system as the study has work for.

dask-jobqueue writes, submits and cancels them. Its own scaling would wait for ever on a job that
dies before its worker connects, and would not say why one ended.
"""

# Much of Dask has no type hints.
# mypy: allow-untyped-calls

import asyncio
import itertools
import math
import re
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import Self

from dask_jobqueue.core import Job
from distributed import Client

from prefect_sbo.execution.clusters.job_script import log_of, new_job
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
"""So many jobs in a row that end before their worker connects show a fault in the settings."""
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
        self._places = places_in_a_job(cluster, study)
        self._names = (f"job-{scratch.name[-8:]}-{number}" for number in itertools.count(1))
        self._waiting: dict[str, Job] = {}
        self._working: dict[str, Job] = {}
        self._wanted = self._false_starts = 0
        self._has_worked = False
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
                f"{self._system.name} job {job.job_id} has ended ({cause}). "
                f"What it was simulating runs again. Its log is {log_of(name, self._scratch)}"
            )
            _cancel(job)

    def _follow_queue(self) -> None:
        listed, now = self._listed(), time.monotonic()
        soonest, latest = LISTING_SECONDS
        self._next_listing = now + min(max(soonest, (now - self._last_submission) / 4), latest)
        self._follow_workers()
        for name, job in list(self._waiting.items()):
            if listed is not None and job.job_id not in listed:
                _cancel(self._waiting.pop(name))
                self._false_starts += 1
                if self._false_starts >= FALSE_STARTS:
                    self._setback(self._false_start(name, job), is_final=not self._working)

    def _listed(self) -> set[str] | None:
        """The numbers of the unfinished jobs, or None if the queue does not say."""
        try:
            listing = subprocess.run(
                self._system.listing, capture_output=True, text=True, errors="replace", timeout=60
            )
        except (OSError, subprocess.TimeoutExpired):
            return None
        if listing.returncode and "No unfinished job" not in listing.stderr:  # LSF's "none"
            return None
        return set(re.findall(r"^\s*(\d+)", listing.stdout, re.MULTILINE))

    def _submit_missing(self) -> None:
        while len(self._waiting) + len(self._working) < self._wanted:
            if self._closing.is_set() or time.monotonic() < self._next_submission:
                return
            name, address = next(self._names), self._scheduler.address
            job = new_job(self._cluster, self._study, name, address, self._scratch)
            try:
                asyncio.run(job.start())
            except (OSError, RuntimeError, ValueError) as error:
                cause = str(error).rpartition("stderr:")[2].strip() or "it gave no reason"
                # Once a job has been taken, the cause is a limit or an outage, and it may pass.
                is_final = not (self._has_worked or self._waiting)
                self._setback(f"{self._system.name} refused a job: {cause}", is_final=is_final)
                return
            if not (self._waiting or self._working):
                self._tell(f"Waiting for {self._system.name} to start job {job.job_id}.")
            self._waiting[name], self._last_submission = job, time.monotonic()
            self._next_listing = self._last_submission + LISTING_SECONDS[0]
            self._follow_workers()

    def _setback(self, message: str, *, is_final: bool) -> None:
        if is_final:
            raise SboError(message)
        if time.monotonic() >= self._next_submission:
            self._tell(f"{message}\nAnother is submitted in {RETRY_SECONDS} s.")
        self._next_submission = time.monotonic() + RETRY_SECONDS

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
            f"Job {job.job_id} wrote no log to {self._scratch.parent}. The study and its output "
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
                _cancel(jobs.popitem()[1])


def _cancel(job: Job) -> None:
    with suppress(OSError):  # its worker ends by itself once the scheduler has gone
        asyncio.run(job.close())
