"""The runs that a built coarse model needs: a full run to start from, and a twin of each full run.

A twin is the coarse run of the same controls and realization. The worker that runs it checks the
model against the full run, and tunes, refines or drops it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbo_core.data.records import Request
from sbo_core.data.training_data import TrainingData
from sbo_core.search.initial_design import Groups, design


def owed(data: TrainingData, rng: np.random.Generator) -> Groups:
    """A full run; then its twin; then the twins and the design that are missing.

    `rng` draws the design. Nothing is owed in a study that builds no coarse model.
    """
    study = data.study
    if not study.single_simulations or not any(each.coarsens for each in study.simulators):
        return []
    twins = [[each] for each in _twins(data)]
    if _is_untried(data):
        return twins[:1] or _first_full_run(data, rng)
    points = {data.space.flatten(each.controls) for each in _requests(data)}
    lacking = (study.design.size or 0) + len(study.design.points) - len(points)
    return twins + (design(data, rng)[:lacking] if lacking > 0 else [])


def is_awaited(data: TrainingData) -> bool:
    """Whether the first check is under way. Until it ends, the model and its price are unknown."""
    if not (_is_untried(data) and data.pending):
        return False
    has_twin = any(each.simulator in _in_use(data) for each in data.pending)
    return has_twin or not any(_twins(data))


def _first_full_run(data: TrainingData, rng: np.random.Generator) -> Groups:
    """The user's plan; or else the most central point of the design that has not failed."""
    reference, groups = data.study.reference.name, design(data, rng)
    if not groups or groups[0][0].simulator == reference:
        return groups[:1]
    places = data.encode([data.point(group[0].controls) for group in groups])
    central = groups[np.linalg.norm(places - 0.5, axis=1).argmin()][0]
    return [[replace(central, simulator=reference)]]


def _twins(data: TrainingData) -> Iterator[Request]:
    def key(request: Request, simulator: str) -> object:
        return data.space.flatten(request.controls), request.realization, simulator

    last = {key(each, each.simulator): each.number for each in _requests(data)}
    for run in data.simulations:
        full = run.request
        if full.simulator == data.study.reference.name and run.succeeded and not run.imported:
            names = (name for name in _in_use(data) if last.get(key(full, name), 0) < full.number)
            yield from (Request(full.controls, full.realization, name) for name in names)


def _is_untried(data: TrainingData) -> bool:
    return bool(set(_in_use(data)) - {run.request.simulator for run in data.simulations})


def _in_use(data: TrainingData) -> list[str]:
    built = [each.name for each in data.study.simulators if each.coarsens]
    return [name for name in built if name not in data.given_up and data.study.single_simulations]


def _requests(data: TrainingData) -> list[Request]:
    return [*(run.request for run in data.simulations), *data.pending]
