"""How a study's coarse models stand: their size, their speed, and how they match the full runs."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

from sbo_core.data.records import Simulation
from sbo_core.data.training_data import TrainingData
from sbo_core.store.contents import Contents
from sbo_core.study.simulators import Simulator


@dataclass(frozen=True)
class CoarseModel:
    name: str
    given_up: str
    """The sentence that says why, if it was."""
    cells: int
    full_cells: int
    """Both are 0 until it has been checked."""
    tuned_on: int
    """How many full runs."""
    speedup: float | None
    pairs: list[tuple[Simulation, Simulation]]
    """Each full run that has a run of the present model at its controls, with that run."""
    runs: int
    set_aside: int
    """How many of its `runs` are of an earlier version."""
    time_in_full_runs: float | None
    """What all its runs took, building and tuning included."""


def coarse_models(data: TrainingData, contents: Contents, folder: Path) -> list[CoarseModel]:
    built = (each for each in data.study.simulators if each.coarsens)
    return [_coarse_model(each, data, contents, folder) for each in built]


def _coarse_model(
    simulator: Simulator, data: TrainingData, contents: Contents, folder: Path
) -> CoarseModel:
    from sbo_simulators.coarsening.library import Library

    name, reference = simulator.name, data.study.reference
    library = Library(folder, simulator)
    model = library.current()
    checks = library.checks(model)
    every = [run for run in contents.simulations.values() if run.request.simulator == name]
    full, own = (
        [run for run in data.simulations if run.succeeded and run.request.simulator == each]
        for each in (reference.name, name)
    )

    def place(run: Simulation) -> object:
        return data.space.flatten(run.request.controls), run.request.realization

    def times(runs: list[Simulation]) -> list[float]:
        return [run.seconds / run.attempts for run in runs if run.seconds > 0 and run.attempts]

    twins = {place(run): run for run in own}
    full_time = reference.cores / simulator.cores * fmean(times(full) or [0])
    return CoarseModel(
        name=name,
        given_up=data.given_up.get(name, ""),
        cells=checks[0].cells if checks else 0,
        full_cells=checks[0].full_cells if checks else 0,
        tuned_on=model.tuned_on,
        speedup=full_time / median(times(own)) if full_time and times(own) else None,
        pairs=[(run, twins[place(run)]) for run in full if place(run) in twins],
        runs=sum(run.succeeded for run in every),
        set_aside=sum(run.succeeded for run in every) - len(own),
        time_in_full_runs=sum(run.seconds for run in every) / full_time if full_time else None,
    )
