"""What runs on a Dask worker."""

import logging
import os
import socket
import threading
import time
from pathlib import Path

from distributed import Status, Worker, get_worker

from prefect_sbo.execution.on_worker import simulate_on_worker
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.store.journal import read_result, result_file
from sbo_core.study.loading import StudyFile
from sbo_simulators.run_folder.layout import placed_files
from sbo_simulators.runners.processes import SimulationInterruptedError
from sbo_simulators.runners.programs import command_line

DOUBT_SECONDS = 3
"""Time for a worker to hear that its job is ending, after its simulators have."""

EXIT_SECONDS = 30
"""Time for a worker that is ending to end its simulators and leave."""

_ENDING = (Status.closing, Status.closed, Status.failed)


def dask_setup(worker: Worker) -> None:
    """Dask calls this in the workers of our own jobs.

    A worker that has said why it ends goes on to log each thing that it cancels, with tracebacks.
    """
    for handler in logging.getLogger("distributed").handlers:
        handler.addFilter(lambda _: worker.status not in _ENDING)
    threading.Thread(target=_force_exit, args=[worker], daemon=True).start()


def _force_exit(worker: Worker) -> None:
    """A worker that hangs on its way out would hold its job's cores until the walltime."""
    while not _is_exiting(worker):
        time.sleep(1)
    time.sleep(EXIT_SECONDS)
    os._exit(1)


def _is_exiting(worker: Worker) -> bool:
    return worker.status in _ENDING or not threading.main_thread().is_alive()


def simulate(
    file: StudyFile, request: Request, folder: Path, rendered: bool, scratch: Path
) -> Simulation:
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    _check_node(file, request, scratch)
    try:
        (scratch / folder.name).touch(exist_ok=False)
    except FileExistsError:
        # Dask repeats a dead worker's task, but that simulator may still be writing to the folder.
        if result_file(folder).exists():
            return read_result(result_file(folder))
        raise SimulationInterruptedError("its worker died") from None

    def must_end() -> bool:
        """The scheduler cancels the tasks of a study that has gone, even by SIGKILL."""
        return _is_exiting(worker) or task.state == "cancelled"

    return simulate_on_worker(
        file, request, folder, rendered=rendered, must_end=must_end, doubt_seconds=DOUBT_SECONDS
    )


def is_running(prefix: str, dask_worker: Worker) -> bool:
    return any(str(task.key).startswith(prefix) for task in dask_worker.state.executing)


def _check_node(file: StudyFile, request: Request, scratch: Path) -> None:
    """Before every simulation, the first included: nodes differ, and a mount can go."""
    node = f"The node {socket.gethostname()}"
    # `scratch` is new and has a random name, so a copy of the folder would not pass for it.
    for path, folder in ((scratch, scratch.parents[1]), (file.path, file.directory)):
        if not path.exists():
            raise SboError(
                f"{node} does not share {folder} with the machine that runs sbo. The study and "
                "its output must be on a shared file system, under the same path everywhere."
            )
    simulator = file.study.simulator(request.simulator)
    try:
        command_line(file, simulator, placed_files(file, simulator, request.realization))
    except InputError as error:
        raise SboError(
            f"{node} cannot run {simulator.name}: {error}. The cluster's `setup` lines can load it."
        ) from None
