"""What given controls are worth: `sbo evaluate`, and the task `evaluate_controls`.

Nothing is stored, and Prefect is loaded only for a block or a licence.
"""

import shutil
import tempfile
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from prefect_sbo.execution.placement import Connect, connected, place
from prefect_sbo.execution.workers import count_workers, started
from prefect_sbo.results.status import failure_report
from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import say, warn
from sbo_core.study import Study
from sbo_core.study.cluster import remote
from sbo_core.study.controls import Controls, point_faults
from sbo_core.study.loading import StudyFile
from sbo_core.study.section import suggestion
from sbo_core.study.simulators import Simulator
from sbo_simulators.validation.checking import check_study

if TYPE_CHECKING:
    from prefect_sbo.execution.licences import Licences

Point = Mapping[str, float | Sequence[float]]

POLL_SECONDS = 1
"""How often the leases of licences are looked after."""

_tell = partial(say, error=True)


@dataclass(frozen=True)
class Evaluation:
    value: float
    """The objective."""
    realizations: dict[int, float]
    """The objective's output on each. Empty for a study without realizations."""
    left_out: tuple[int, ...] = ()
    """The realizations that failed, as far as `objective.min_realizations` allows that."""


def evaluate(
    file: StudyFile,
    point: Point,
    simulator: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    connect: Connect = connected,
) -> Evaluation:
    """Simulate on every realization. Run folders are kept only after a failure."""
    controls, name = _controls(file.study, point), _simulator(file.study, simulator)
    file = place(file, cluster, connect)
    warn(check_study(file))
    study = file.study
    requests = [
        Request(controls, realization, name, number)
        for number, realization in enumerate(study.weights, start=1)
    ]
    workers = count_workers(study, workers)
    licences = _licences(study.simulator(name), connect)
    # A cluster's nodes do not see this machine's temporary folder.
    shared = file.directory if remote(study.cluster) else None
    folder = Path(tempfile.mkdtemp(prefix="sbo-evaluate-", dir=shared))
    values, failures = {}, 0
    try:
        with closing(_simulations(file, requests, folder, workers, licences)) as simulations:
            for simulation in simulations:
                if simulation.outputs is not None:
                    realization = simulation.request.realization
                    values[realization] = simulation.outputs[study.objective.output]
                elif (failures := failures + 1) > study.spared(len(requests)):
                    raise SboError(failure_report(simulation, folder))
                else:
                    _tell(failure_report(simulation, folder))
    finally:
        if not failures:
            shutil.rmtree(folder, ignore_errors=True)
    numbers = [number for number in study.weights if number is not None]
    return Evaluation(
        value=aggregate(study.objective, values, study.weights),
        realizations={number: values[number] for number in numbers if number in values},
        left_out=tuple(number for number in numbers if number not in values),
    )


def _controls(study: Study, point: Point) -> Controls:
    if faults := point_faults(point, study.controls, study.constraints):
        raise InputError("\n".join(": ".join([*map(str, place), cause]) for place, cause in faults))
    return study.typed(point)


def _simulator(study: Study, name: str | None) -> str:
    names = [each.name for each in study.simulators]
    if name and name not in names:
        raise InputError(f"there is no simulator {name!r}{suggestion(name, names)}")
    return name or study.reference.name


def _licences(simulator: Simulator, connect: Connect) -> "Licences | None":
    if not simulator.licence:
        return None
    connect()
    from prefect_sbo.execution.api import Api
    from prefect_sbo.execution.licences import Licences

    return Licences([simulator], Api(), _tell)


def _simulations(
    file: StudyFile,
    requests: Sequence[Request],
    folder: Path,
    workers: int,
    licences: "Licences | None",
) -> Generator[Simulation, None, None]:
    """The results as they come. Closing it ends the simulations that are still running."""
    simulator, stop = file.study.simulator(requests[0].simulator), Event()
    workers = min(workers, len(requests), simulator.seats or workers)
    with started(file, folder, stop, _tell) as pool, ThreadPoolExecutor(workers) as threads:

        def simulate(request: Request) -> Simulation:
            with licences.holding(simulator, stop) if licences else nullcontext():
                return pool.simulate(request, folder / str(request.number), rendered=False)

        try:
            pool.places(workers)
            running = {threads.submit(simulate, request) for request in requests}
            while running:
                done, running = wait(running, POLL_SECONDS, FIRST_COMPLETED)
                yield from (future.result() for future in done)
                if licences:
                    licences.look_after()
        finally:
            stop.set()
            threads.shutdown(cancel_futures=True)
            if licences:
                licences.give_all_back()
