"""`sbo evaluate`: one set of controls on every realization, without Prefect or a store."""

import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from pathlib import Path

from prefect_sbo.status import failure_report
from sbo_core.errors import InputError, SboError
from sbo_core.records import Controls, Request
from sbo_core.study import Study
from sbo_core.study.controls import point_faults
from sbo_core.study.loading import StudyFile
from sbo_core.study.section import suggestion
from sbo_simulators.processes import end_all
from sbo_simulators.simulation import simulate


def parse_controls(study: Study, assignments: Sequence[str]) -> Controls:
    """From `NAME=VALUE`, or `NAME=1,2,3` for a control with periods."""
    point: dict[str, float | list[float]] = {}
    for assignment in assignments:
        name, equals, text = assignment.rpartition("=")
        if not equals:
            raise InputError(f"{assignment}: expected NAME=VALUE")
        if name in point:
            raise InputError(f"{name} is given twice")
        try:
            values = [float(part) for part in text.split(",")]
        except ValueError:
            raise InputError(f"{name}: {text!r} is not a number, nor a list such as 1,2") from None
        point[name] = values if len(values) > 1 else values[0]
    if faults := point_faults(point, study.controls, study.constraints):
        raise InputError("\n".join(": ".join([*map(str, place), cause]) for place, cause in faults))
    return study.typed(point)


def evaluate(
    file: StudyFile, controls: Controls, simulator: str, workers: int
) -> dict[int | None, float]:
    """The objective's output on each realization. Run folders are kept only after a failure."""
    names = [each.name for each in file.study.simulators]
    if simulator not in names:
        raise InputError(f"there is no simulator {simulator!r}{suggestion(simulator, names)}")
    requests = [
        Request(controls, realization, simulator, number)
        for number, realization in enumerate(file.study.weights, start=1)
    ]
    folder, values, failure = Path(tempfile.mkdtemp(prefix="sbo-evaluate-")), {}, None
    pool = ThreadPoolExecutor(workers)
    futures = [pool.submit(simulate, file, each, folder / str(each.number)) for each in requests]
    try:
        for future in as_completed(futures):
            simulation = future.result()
            if simulation.outputs is None:
                failure = simulation
                raise SboError(failure_report(failure, folder))
            values[simulation.request.realization] = simulation.outputs[file.study.objective.output]
    finally:
        running = {future for future in futures if not future.cancel() and not future.done()}
        while running:
            end_all()
            running = wait(running, timeout=0.1).not_done
        pool.shutdown()
        if not failure:
            shutil.rmtree(folder, ignore_errors=True)
    return {realization: values[realization] for realization in file.study.weights}
