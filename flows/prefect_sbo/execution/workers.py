"""Where simulations run, and how many at once. Dask is loaded only for a cluster."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import Protocol

from prefect_sbo.execution.clusters.queues import QUEUES
from prefect_sbo.execution.clusters.systems import SYSTEMS, places_in_a_job
from prefect_sbo.execution.on_worker import simulate_on_worker
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.cluster import remote
from sbo_core.study.loading import StudyFile

DOUBT_SECONDS = 0.3
"""Time for this process to hear of a signal that has reached its simulators too."""


class Workers(Protocol):
    def places(self, wanted: int) -> int:
        """Ask for room for so many simulations at once, and learn how much there is by now."""

    def simulate(
        self, request: Request, folder: Path, *, rendered: bool, stop: Event
    ) -> Simulation:
        """Wait for a result. Raises SimulationInterruptedError on `stop`, or if a worker dies."""


class _ThisMachine:
    def __init__(self, file: StudyFile) -> None:
        self._file = file

    def places(self, wanted: int) -> int:
        return wanted

    def simulate(
        self, request: Request, folder: Path, *, rendered: bool, stop: Event
    ) -> Simulation:
        return simulate_on_worker(
            self._file,
            request,
            folder,
            rendered=rendered,
            must_end=stop.is_set,
            doubt_seconds=DOUBT_SECONDS,
        )


@contextmanager
def started(file: StudyFile, folder: Path, tell: Callable[[str], None]) -> Iterator[Workers]:
    """The workers for simulations under `folder`."""
    if cluster := remote(file.study.cluster):
        check_cluster(file.study)
        from prefect_sbo.execution.clusters.nodes import connected

        with connected(file, cluster, folder, tell) as nodes:
            yield nodes
    else:
        yield _ThisMachine(file)


def check_cluster(study: Study) -> None:
    """Raise an InputError if this machine cannot start the study's workers."""
    if not (cluster := remote(study.cluster)):
        return
    if not (find_spec("distributed") and find_spec("dask_jobqueue")):
        raise InputError("cluster: needs Dask; in a clone, pip install '.[cluster]'")
    if system := SYSTEMS.get(cluster.kind):
        places_in_a_job(cluster, study)
        if not shutil.which(submit := QUEUES[cluster.kind].submit_command):
            raise InputError(
                f"cluster: {submit} is not on the PATH; run sbo on a machine that can "
                f"submit to {system.name}"
            )


def count_workers(study: Study, requested: int | None) -> int:
    """What the user asked for, or as many simulations as fit the cores that we may use."""
    if requested is not None:
        if requested < 1:
            raise InputError(f"workers must be 1 or more, not {requested}")
        return requested
    cores = max(simulator.cores for simulator in study.simulators)
    if not (cluster := remote(study.cluster)):
        fit = _own_cores() // cores
    elif cluster.address:
        check_cluster(study)
        from prefect_sbo.execution.clusters.scheduler import threads_of_workers

        fit = sum(max(1, threads // cores) for threads in threads_of_workers(cluster.address))
        if not fit:
            raise InputError(
                f"cluster: the Dask scheduler at {cluster.address} has no workers yet; say with "
                "--workers how many simulations are to run at once"
            )
    else:
        fit = (cluster.jobs or 1) * places_in_a_job(cluster, study)
    return max(1, min(fit, _seats(study) or fit))


def _own_cores() -> int:
    # A scheduler's job may use fewer cores than its machine has.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def _seats(study: Study) -> int | None:
    """How many simulations the licences allow at once, if the study says so of every simulator."""
    if not all(simulator.seats for simulator in study.simulators):
        return None
    return sum({each.licence: each.seats or 0 for each in study.simulators}.values())
