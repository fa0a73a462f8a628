"""A coarse simulation. One whose deck has had a full run checks the model, and may revise it."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sbo_core.data.coarse_models import GIVEN_UP
from sbo_core.data.records import Request, Simulation
from sbo_core.errors import InputError, SboError
from sbo_core.numerics.arrays import Vector
from sbo_core.study.loading import StudyFile
from sbo_simulators.coarsening.agreement import FAR, Check, FullRun, how_it_misleads
from sbo_simulators.coarsening.full_deck import CannotCoarsenError, FullDeck
from sbo_simulators.coarsening.library import Library, Model
from sbo_simulators.coarsening.running import CoarseRun, CoarseRunner
from sbo_simulators.coarsening.tuning import tune
from sbo_simulators.run_folder.layout import deck_name

CLOSE = 0.02
"""A model whose first check has a mismatch below this is used as it is."""
REFINEMENT = 3
"""A refined model has this many times as many blocks."""
WORTH_TUNING = 5
"""The speed-up below which tuning would cost more than two full runs."""
AMPLE_SPEEDUP = 20
"""A model that does not mislead is refined only if it stays this much faster."""
TUNING_RUNS = 2
"""At most so many full runs are tuned on: those that it matches worst."""


def keep_full_run(file: StudyFile, run: Simulation) -> None:
    """Leave what a full run produced where a coarse run of the same deck will find it."""
    study = file.study
    with suppress(SboError, OSError):  # a check may be lost, but never the run
        deck = FullDeck(Path(run.folder) / deck_name(study.reference))
        full = FullRun.of(deck.digest, run, study.objective.output, study.reference.cores)
        Library(file.results, study.reference).keep(full)


def simulate_coarse(file: StudyFile, request: Request, folder: Path) -> Simulation:
    """Its `seconds` and `attempts` include all the building and tuning that it took."""
    start, runner = time.monotonic(), CoarseRunner(file, request.simulator, folder)
    try:
        simulation = _with_the_newest_model(runner, request)
    except CannotCoarsenError as error:
        simulation = Simulation(request, None, error=error.sentence, coarse_model=GIVEN_UP)
    except OSError as error:
        simulation = Simulation(request, None, error=f"its coarse model cannot be kept: {error}")
    seconds, attempts = time.monotonic() - start, max(runner.runs, 1)
    return replace(simulation, seconds=seconds, attempts=attempts, folder=str(folder.absolute()))


def _with_the_newest_model(runner: CoarseRunner, request: Request) -> Simulation:
    library = runner.library
    model = library.current()
    while not model.dropped:
        run = runner.run(model, request)
        if not (full := library.full_run(run.deck)):
            return run.simulation
        if not run.simulation.succeeded:
            # What ends a whole job ends its simulators first, and that is no fault of the model.
            run = runner.run(model, request)
        if not run.cells:
            raise CannotCoarsenError(run.simulation.error)
        library.note(model, _check(runner, full, run))
        if not (better := _revised(runner, model, run.full_cells)):
            return run.simulation
        model = library.publish(replace(better, version=model.version + 1))
    raise CannotCoarsenError(model.dropped)


def _check(runner: CoarseRunner, full: FullRun, run: CoarseRun) -> Check:
    coarse, study = run.simulation, runner.study
    return Check(
        deck=full.deck,
        realization=full.realization,
        full=full.objective,
        coarse=coarse.outputs[study.objective.output] if coarse.outputs else None,
        mismatch=float(np.linalg.norm(full.residuals(coarse))) if coarse.outputs else FAR,
        speedup=full.core_seconds / coarse.seconds,
        cells=run.cells,
        full_cells=run.full_cells,
    )


def _revised(runner: CoarseRunner, model: Model, full_cells: int) -> Model | None:
    """Tuned; or else refined; or else dropped. None if the model may stay as it is.

    A revision sets the earlier coarse results aside. So a model that is merely rough is revised
    only at its first check, before there are any.
    """
    checks = runner.library.checks(model)
    fault = how_it_misleads(checks)
    if not fault and (len(checks) > 1 or checks[0].mismatch <= CLOSE):
        return None
    costs = runner.study.reference.cost, runner.simulator.cost
    speedup = costs[0] / costs[1] if all(costs) else np.median([each.speedup for each in checks])
    ran = [each for each in checks if each.coarse is not None]
    worst = sorted(ran, key=lambda each: -each.mismatch)[:TUNING_RUNS]
    if len(worst) > model.tuned_on and speedup >= WORTH_TUNING:
        kept = (runner.library.full_run(each.deck) for each in worst)
        if len(runs := [run for run in kept if run and _still_holds(runner, run)]) > model.tuned_on:
            return tune(model, runs, partial(_residuals, runner, runs))
    finer = replace(model.size, refinement=REFINEMENT * model.size.refinement)
    can_grow = finer.blocks(full_cells) > model.size.blocks(full_cells)
    if can_grow and speedup / REFINEMENT >= (WORTH_TUNING if fault else AMPLE_SPEEDUP):
        return Model(model.version, finer)
    return replace(model, dropped=fault) if fault else None


def _still_holds(runner: CoarseRunner, full: FullRun) -> bool:
    """A realization's files may have changed since its full run."""
    with suppress(InputError):
        return runner.render(_twin(runner, full)).digest == full.deck
    return False


def _twin(runner: CoarseRunner, full: FullRun) -> Request:
    return Request(full.controls, full.realization, runner.simulator.name)


def _residuals(runner: CoarseRunner, runs: Sequence[FullRun], model: Model) -> Vector | None:
    parts = []
    for full in runs:
        if not (coarse := runner.run(model, _twin(runner, full)).simulation).succeeded:
            return None
        parts.append(full.residuals(coarse))
    return np.concatenate(parts) / math.sqrt(len(runs))
