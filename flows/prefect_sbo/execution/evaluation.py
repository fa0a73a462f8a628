"""What given controls are worth: `sbo evaluate`, and the task `evaluate_controls`.

Nothing is stored, and Prefect is loaded only for a block or a licence.
"""

import shutil
import tempfile
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from prefect_sbo.execution.dispatch import POLL_SECONDS, Dispatcher, Pool
from prefect_sbo.execution.placement import Connect, connected, place
from prefect_sbo.execution.workers import count_workers, started
from prefect_sbo.results.failures import failure_report
from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.io.printing import say, warn
from sbo_core.study import Study
from sbo_core.study.cluster import remote
from sbo_core.study.controls import Controls
from sbo_core.study.ensemble import Objective, Realizations, shares
from sbo_core.study.faults import faults_of
from sbo_core.study.loading import StudyFile
from sbo_core.study.objectives import labelled
from sbo_core.study.points import point_faults
from sbo_core.study.section import suggestion
from sbo_core.study.simulators import Simulator
from sbo_simulators.validation.checking import check_study
from sbo_simulators.validation.inputs import Inputs, input_digests, templates

if TYPE_CHECKING:
    from prefect_sbo.execution.licences import Licences

Point = Mapping[str, Any]

_tell = partial(say, error=True)


@dataclass(frozen=True)
class Evaluation:
    value: float
    """The objective."""
    realizations: dict[int, float]
    """The objective's output on each. Empty for a study without realizations."""
    left_out: tuple[int, ...] = ()
    """The realizations that failed, as far as `objective.min_realizations` allows that."""
    values: dict[str, float] = field(default_factory=dict)
    """Each of several objectives. `value` and `realizations` are then those of the first."""


def evaluate(
    file: StudyFile,
    point: Point,
    simulator: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    connect: Connect = connected,
    realizations: str | None = None,
) -> Evaluation:
    """Simulate on every realization, or on those given. Run folders stay only after a failure."""
    controls, name = _controls(file.study, point), _simulator(file.study, simulator)
    weights = _weights(file.study, realizations)
    file = place(file, cluster, connect)
    warn(check_study(file))
    study = file.study
    requests = [Request(controls, each, name, number) for number, each in enumerate(weights, 1)]
    size = min(count_workers(study, workers), len(requests))
    licences = licences_of([study.simulator(name)], connect)
    # A cluster's nodes do not see this machine's temporary folder.
    shared = file.directory if remote(study.cluster) else None
    folder = Path(tempfile.mkdtemp(prefix="sbo-evaluate-", dir=shared))
    outputs, failures = {}, 0
    try:
        with closing(run_requests(file, requests, folder, size, licences)) as simulations:
            for simulation in simulations:
                if simulation.outputs is not None:
                    outputs[simulation.request.realization] = simulation.outputs
                elif (failures := failures + 1) > study.spared(len(requests)):
                    raise SboError(failure_report(simulation, folder))
                else:
                    _tell(failure_report(simulation, folder))
    finally:
        if not failures:
            shutil.rmtree(folder, ignore_errors=True)

    def results(objective: Objective) -> dict[int | None, float]:
        return {number: each[objective.output] for number, each in outputs.items()}

    values, several = (
        results(study.objective),
        labelled(study.objectives) if study.has_front else {},
    )
    numbers = [number for number in weights if number is not None]
    return Evaluation(
        value=aggregate(study.objective, values, weights),
        realizations={number: values[number] for number in numbers if number in values},
        left_out=tuple(number for number in numbers if number not in values),
        values={label: aggregate(each, results(each), weights) for label, each in several.items()},
    )


def _controls(study: Study, point: Point) -> Controls:
    """One that is left out has the plan's value, which may lie outside today's bounds."""
    plan = study.design.points[0] if study.design.points else {}
    point, given = {**plan, **point}, point
    faults = point_faults(point, study.controls, study.constraints, unbounded=plan.keys() - given)
    if faults:
        raise InputError("\n".join(": ".join([*map(str, place), cause]) for place, cause in faults))
    return study.typed(point)


def _weights(study: Study, chosen: str | None) -> dict[int | None, float]:
    if chosen is None:
        return study.weights
    try:
        numbers = TypeAdapter(Realizations).validate_python(chosen)
    except ValidationError as error:
        raise InputError(f"--realizations: {next(faults_of(error))[1]}") from None
    held_out = study.validation.realizations if study.validation else {}
    known = (study.realizations or {}) | held_out
    if unknown := sorted(numbers.keys() - known.keys()):
        raise InputError(f"--realizations: the study has no realization {unknown[0]}")
    return shares({number: known[number] for number in numbers})


def _simulator(study: Study, name: str | None) -> str:
    names = [each.name for each in study.simulators]
    if name and name not in names:
        raise InputError(f"there is no simulator {name!r}{suggestion(name, names)}")
    return name or study.reference.name


def licences_of(simulators: Sequence[Simulator], connect: Connect) -> "Licences | None":
    if not any(each.licence for each in simulators):
        return None
    connect()
    from prefect_sbo.execution.api import Api
    from prefect_sbo.execution.licences import Licences

    return Licences(simulators, Api(), _tell)


def run_requests(
    file: StudyFile,
    requests: Sequence[Request],
    folder: Path,
    size: int,
    licences: "Licences | None",
    new_folder: Callable[[Request], Path] | None = None,
) -> Generator[Simulation, None, None]:
    """The results as they come. Closing it ends the simulations that are still running."""
    inputs = Inputs(file, input_digests(file), templates(file))
    stop, left, names = Event(), len(requests), count(1)
    with started(file, folder, _tell) as workers, ExitStack() as stack:
        if licences:
            stack.callback(licences.give_all_back)
        pool = Pool(workers, size, licences, stop, _tell)
        dispatcher = stack.enter_context(
            Dispatcher(file, inputs, pool, new_folder or (lambda _: folder / str(next(names))))
        )
        dispatcher.submit(requests)
        while left:
            for job in dispatcher.results(POLL_SECONDS):
                assert job.result
                left -= 1
                yield job.result
            if licences:
                licences.look_after()
