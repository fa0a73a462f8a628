"""One simulation on a worker, with the machine's faults told apart from the simulator's.

A failure that is recorded steers the search away from its controls for good, so it must be theirs.
This module runs on a cluster's nodes too, and loads no Prefect.
"""

import errno
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.store.journal import write_result
from sbo_core.study.loading import StudyFile
from sbo_simulators.runners.processes import interrupted_when, raise_if_interrupted
from sbo_simulators.simulation import simulate
from sbo_simulators.validation.proof import claim_proof

PROBE_BYTES = 2**18
"""A disk that refuses this much more is full."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


def simulate_on_worker(
    file: StudyFile,
    request: Request,
    folder: Path,
    *,
    rendered: bool,
    must_end: Callable[[], bool],
    doubt_seconds: float,
) -> Simulation:
    """Simulate, and leave the result beside `folder` if the disk takes it.

    Whatever ends a whole job signals its simulators too, and they may die before the worker has
    heard. So a failure counts only if `must_end` is still false after `doubt_seconds`.
    LicenceUnavailableError and ProofError are no failures either, and are raised.
    """
    with interrupted_when(must_end):
        prove = claim_proof(file, request, folder)
        simulation = simulate(file, request, folder, rendered=rendered, prove=prove)
        if not simulation.succeeded:
            _raise_if_disk_is_full(simulation, folder)
            time.sleep(doubt_seconds)
            raise_if_interrupted()
    with suppress(SboError):  # the flow then writes it, with the room that it has set aside
        write_result(folder, simulation)
    return simulation


def _raise_if_disk_is_full(failure: Simulation, folder: Path) -> None:
    # What the simulator said counts too: it may have deleted its files as it died.
    said = f"{failure.error}\n{failure.log_tail}"
    refused = _refusal(folder.parent)
    for number in _NO_ROOM:
        if number == refused or os.strerror(number) in said:
            raise SboError(
                f"The simulation in {folder} ran out of disk: {os.strerror(number)}. "
                "It is not counted as a failure, and every finished one is kept.\n"
                "Free some space, or set `keep: failed`, then run the same command again."
            )


def _refusal(folder: Path) -> int | None:
    """Only a write can tell: free space says nothing of a quota."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(PROBE_BYTES))
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        return error.errno
    return None
