"""All that a running study has about it: workers, licences, the watch, and the clearing up."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from threading import Event

from prefect import get_run_logger
from prefect.context import FlowRunContext

from prefect_sbo.execution.api import Api
from prefect_sbo.execution.dispatch import Pool
from prefect_sbo.execution.licences import Licences
from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.execution.watch import watching
from prefect_sbo.execution.workers import started
from sbo_core.data.records import Cycle, Simulation
from sbo_core.io.printing import say
from sbo_core.store.run_folders import RunFolders
from sbo_core.study.cluster import remote


@contextmanager
def working(study: OpenStudy) -> Iterator[Pool]:
    """Enter it once, inside the flow run."""
    context, logger, stop = FlowRunContext.get(), get_run_logger(), Event()
    assert context is not None
    settings = copy_context()  # a thread without them would start a temporary server to log to

    def tell(message: str) -> None:
        settings.copy().run(logger.warning, "%s", message)
        say(message)

    api = Api()
    licences = Licences(study.file.study.simulators, api, tell)
    with ExitStack() as stack:
        unwinding = stack.enter_context(watching(context, api, licences, stop, tell))
        stack.enter_context(_clearing(study))
        stack.callback(licences.give_all_back)
        workers = stack.enter_context(started(study.file, study.store.folder, tell))
        stack.callback(stop.set)
        stack.callback(unwinding)
        study.store.set_reserve_aside()
        _mention_a_small_batch(study, tell)
        yield Pool(workers, study.workers, licences, stop, tell)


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
    waits = not settings.search.overlap and settings.stop.max_cycles != 0
    if waits and remote(settings.cluster) and at_once < study.workers:
        tell(
            f"A cycle of search keeps {at_once} of the {study.workers} workers busy. "
            "To use them all, raise `search.batch` or set `search.overlap: true`."
        )
