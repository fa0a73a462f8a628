"""A cluster's nodes as the workers of a study."""

# Much of Dask has no type hints.
# mypy: allow-untyped-calls

import logging
import pickle
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event

from distributed import Client, Future, KilledWorker

from prefect_sbo.execution.clusters import on_node, scheduler
from prefect_sbo.execution.clusters.queued_jobs import QueuedJobs
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.study.cluster import Cluster
from sbo_core.study.loading import StudyFile
from sbo_simulators.runners.processes import SimulationInterruptedError

FOLDER = "cluster"
"""In the output folder: the jobs' logs, and a scratch folder for the run that is going on."""
POLL_SECONDS = 0.5
ENDING_SECONDS = 15
"""How long to wait for the nodes to end their simulators."""

_SCRATCH = "sbo-run-"


class Nodes:
    def __init__(
        self, file: StudyFile, client: Client, scratch: Path, jobs: QueuedJobs | None
    ) -> None:
        # To a node, the study is one that runs on its own machine.
        self._file = replace(file, study=file.study.model_copy(update={"cluster": None}))
        self._client, self._scratch, self._jobs = client, scratch, jobs
        self._address = client.scheduler and client.scheduler.address

    def places(self, wanted: int) -> int:
        # A scheduler that is not ours may start workers only once it has tasks for them.
        return self._jobs.places(wanted) if self._jobs else wanted

    def simulate(
        self, request: Request, folder: Path, *, rendered: bool, stop: Event
    ) -> Simulation:
        # Unpacked inside the task: Dask's own unpacking kills a worker that cannot import us.
        call = pickle.dumps(
            partial(on_node.simulate, self._file, request, folder, rendered, self._scratch)
        )
        try:
            key = f"{self._scratch.name}-{folder.name}"
            future = self._client.submit(lambda: pickle.loads(call)(), key=key)
            return self._result(future, stop)
        except SboError:
            raise
        except (KilledWorker, CancelledError) as error:
            if self._client.status == "running":
                raise SimulationInterruptedError("its worker died") from error
            raise self._lost_scheduler() from error
        except Exception as error:
            if self._client.status != "running":
                raise self._lost_scheduler() from error
            raise SboError(
                f"Dask cannot run a simulation ({type(error).__name__}: {error}). Its workers "
                "need the same Python and prefect-sbo as this machine has."
            ) from error

    def wait_until_idle(self) -> None:
        """Cancelling a task does not wait for its simulator to end."""
        deadline = time.monotonic() + ENDING_SECONDS
        with suppress(Exception):  # nodes that cannot be asked end their simulators all the same
            while (left := deadline - time.monotonic()) > 0:
                answers = self._client.run(
                    on_node.is_running, self._scratch.name, on_error="ignore", callback_timeout=left
                )
                if not any(answers.values()):
                    return
                time.sleep(POLL_SECONDS)

    def _result(self, future: "Future[Simulation]", stop: Event) -> Simulation:
        done = Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(POLL_SECONDS):
                if stop.is_set():
                    raise SimulationInterruptedError("the simulation was interrupted")
                if self._jobs:
                    self._jobs.raise_if_broken()
            return future.result()
        finally:
            future.release()  # which cancels it, if it has not ended

    def _lost_scheduler(self) -> SboError:
        return SboError(
            f"The Dask scheduler at {self._address} has gone. Every finished simulation is kept; "
            "run the same command again when it is back."
        )


@contextmanager
def connected(
    file: StudyFile, cluster: Cluster, folder: Path, tell: Callable[[str], None]
) -> Iterator[Nodes]:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we name the faults ourselves
    with ExitStack() as stack:
        scratch, jobs = stack.enter_context(_scratch(folder / FOLDER)), None
        if cluster.address:
            client = stack.enter_context(scheduler.existing(cluster.address))
            if not client.nthreads():
                tell(f"Waiting for the Dask scheduler at {cluster.address} to have a worker.")
        else:
            client = stack.enter_context(scheduler.own(cluster, scratch))
            jobs = stack.enter_context(QueuedJobs(cluster, file.study, client, scratch, tell))
        nodes = Nodes(file, client, scratch, jobs)
        stack.callback(nodes.wait_until_idle)
        yield nodes


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    # Without its scratch folder, a killed run's job that starts late has no key, and ends.
    for stale in folder.glob(f"{_SCRATCH}*"):
        shutil.rmtree(stale, ignore_errors=True)
    scratch = folder / f"{_SCRATCH}{secrets.token_hex(4)}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            folder.rmdir()  # unless it holds logs
