"""A stored study's results, told again under other prices, outputs or another objective."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

from sbo_core.data.records import Cycle, Simulation, as_simulations
from sbo_core.data.space import Space
from sbo_core.data.training_data import TrainingData
from sbo_core.errors import InputError, SboError
from sbo_core.store.contents import Contents
from sbo_core.study import Study
from sbo_core.study.objectives import with_sums

Derive: TypeAlias = Callable[[Study, Simulation], Mapping[str, float]]
"""A simulation's outputs from its stored series. Raises SboError if they do not suffice."""


class ChangedError(InputError):
    """The study file no longer describes the stored results. One line for each change."""


def recomputed(
    stored: Contents,
    before: Study,
    study: Study,
    derive: Derive,
    marked: Mapping[int, Simulation] | None = None,
) -> Contents:
    """`marked` are the stored simulations, with those set aside that now have to be."""
    simulations = dict(marked or stored.simulations)
    differs = (_prices(before), _names(before)) != (_prices(study), _names(study))
    for key, run in simulations.items():
        if not run.imported and (differs or (run.series and _was_mended(study))):
            simulations[key] = _rederived(run, study, derive)
    simulations |= {each.request.number: each for each in _imported(before, study)}
    cycles = stored.cycles
    if any(run.set_aside != simulations[key].set_aside for key, run in stored.simulations.items()):
        cycles = [replace(cycle, settings="") for cycle in cycles]  # so that the search goes on
    if _meaning(before, stored.simulations) != _meaning(study, simulations):
        data = TrainingData(
            study, Space(study.controls), [run for _, run in sorted(simulations.items())]
        )
        cycles = [_revalued(cycle, data) for cycle in cycles]
    return Contents(stored.setup, cycles, simulations)


def _prices(study: Study) -> object:
    return study.economics, study.drilling


def _was_mended(study: Study) -> bool:
    """Earlier releases paid for wells that came too late, and gave shut wells a pressure of 0."""
    return bool(study.drilling) or bool(re.search(r"HP:|WBP", " ".join(study.outputs).upper()))


def _names(study: Study) -> list[str]:
    """That of a weighted sum holds its weights."""
    return list(dict.fromkeys([*study.outputs, *(each.output for each in study.objectives)]))


def _rederived(simulation: Simulation, study: Study, derive: Derive) -> Simulation:
    if simulation.outputs is None:
        return simulation
    outputs, subject = simulation.outputs, f"simulation {simulation.request.number}"
    if study.simulator(simulation.request.simulator).writes_summary:
        try:
            outputs = derive(study, simulation)
        except SboError as error:
            raise ChangedError(f"what {subject} stored cannot give the outputs: {error}") from error
    if missing := [name for name in study.outputs if name not in outputs]:
        raise ChangedError(f"the output {missing[0]} is new, and {subject} did not store it")
    return replace(simulation, outputs=with_sums(study.objective, outputs))


def _imported(before: Study, study: Study) -> list[Simulation]:
    """The table may have other results than it had, but no other runs."""
    old, new = (as_simulations(each.design.table or ()) for each in (before, study))
    if [run.request for run in old] != [run.request for run in new]:
        raise ChangedError("`design.table` no longer has the runs that the study started from")
    priced = any(name.lower() == "npv" for name in study.outputs)
    if new and priced and _prices(before) != _prices(study) and old == new:
        raise ChangedError("the prices have changed, and the NPVs in `design.table` have not")
    return new


def _meaning(study: Study, simulations: Mapping[int, Simulation]) -> object:
    """What, if it changes, leaves the earlier cycles' values on another scale."""
    objective, run = study.objective, (each for each in simulations.values() if not each.imported)
    results = [
        each.set_aside or (each.outputs and each.outputs.get(objective.output)) for each in run
    ]
    return objective.sign, objective.risk, study.weights, results


def _revalued(cycle: Cycle, data: TrainingData) -> Cycle:
    """A simulated value can be told again. An estimate or a promise cannot, and goes."""
    best = None
    if cycle.best and not cycle.best.estimated:
        point = data.point(cycle.best.controls)
        if point.is_complete(data.weights):
            best = replace(cycle.best, value=data.value(point))
    return replace(cycle, best=best, outlook=None, validation={})
