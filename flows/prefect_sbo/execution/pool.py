"""All that a running study has about it: workers, licences, the watch, and the clearing up."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from threading import Event

from prefect import get_run_logger
from prefect.context import FlowRunContext

from prefect_sbo.execution.api import Api
from prefect_sbo.execution.crashed_runs import marking_crashed_run
from prefect_sbo.execution.licences import Licences
from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.execution.watch import watching
from prefect_sbo.execution.workers import Workers, started
from sbo_core.data.records import Cycle, Simulation
from sbo_core.io.printing import say
from sbo_core.store.run_folders import RunFolders
from sbo_core.study.cluster import remote


@dataclass(frozen=True)
class Pool:
    workers: Workers
    licences: Licences
    stop: Event
    """Set to end every simulation, and to start no more."""


current: ContextVar[Pool] = ContextVar("pool")


@contextmanager
def working(study: OpenStudy) -> Iterator[None]:
    """Keep workers for `dispatch.simulate_pending`. Enter it once, inside the flow run."""
    context, logger, stop = FlowRunContext.get(), get_run_logger(), Event()
    assert context is not None
    assert context.flow_run is not None
    settings = copy_context()  # a thread without them would start a temporary server to log to

    def tell(message: str) -> None:
        settings.copy().run(logger.warning, "%s", message)
        say(message)

    api = Api()
    licences = Licences(study.file.study.simulators, api, tell)
    with ExitStack() as stack:
        stack.enter_context(
            marking_crashed_run(context.flow_run.id, study.store.folder, api.patiently)
        )
        unwinding = stack.enter_context(watching(context, api, licences, stop, tell))
        stack.enter_context(_clearing(study))
        stack.callback(licences.give_all_back)
        workers = stack.enter_context(started(study.file, study.store.folder, stop, tell))
        stack.callback(stop.set)
        stack.callback(unwinding)
        stack.callback(current.reset, current.set(Pool(workers, licences, stop)))
        study.store.set_reserve_aside()
        _mention_a_small_batch(study, tell)
        yield


@contextmanager
def _clearing(study: OpenStudy) -> Iterator[None]:
    """Delete the run folders that `keep` does not want, in a thread: a network disk is slow."""
    folders = RunFolders(study.file.study, study.store)
    with ThreadPoolExecutor(1, "sbo-clearing") as thread:

        def clear(record: Cycle | Simulation | None = None) -> None:
            for folder in folders.unwanted(record) if record else folders.unwanted_at_start():
                thread.submit(shutil.rmtree, folder, ignore_errors=True)

        clear()
        study.listeners.append(clear)
        try:
            yield
        finally:
            study.listeners.remove(clear)


def _mention_a_small_batch(study: OpenStudy, tell: Callable[[str], None]) -> None:
    """A study keeps its batch when it moves from a laptop to a cluster, or it would be another."""
    settings = study.file.study
    at_once = (settings.search.batch or 1) * settings.simulations_per_point
    if remote(settings.cluster) and at_once < study.workers and settings.stop.max_cycles != 0:
        tell(
            f"A cycle of search keeps {at_once} of the {study.workers} workers busy. "
            "Raise `search.batch` to use more."
        )
