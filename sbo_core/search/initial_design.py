"""The simulations that come before any search: the design, and what a changed study lacks."""

from collections.abc import Sequence
from itertools import cycle, groupby, islice

import numpy as np

from sbo_core.data.records import Request
from sbo_core.data.space import Values
from sbo_core.data.training_data import TrainingData
from sbo_core.search import designs
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.simulators import Simulator

Groups = list[list[Request]]
"""The requests of a group are of no use without each other."""


def design(data: TrainingData, rng: np.random.Generator) -> Groups:
    """The user's own points, then the design of experiments."""
    study, space = data.study, data.space
    drawn = designs.draw(study.design.method, study.design.size or 0, space, rng)
    return _groups(data, [*own_points(study), *map(space.decode, drawn)])


def stopgap(data: TrainingData, count: int, rng: np.random.Generator) -> Groups:
    """More points at random, for workers that are free before there is anything to search by."""
    drawn = data.space.snap(data.space.bring_inside(rng.random((count, data.space.size)), rng))
    return _groups(data, list(map(data.space.decode, drawn)), turn=data.next_number)


def arrears(data: TrainingData) -> Groups:
    """Starting points that the user has added, and added realizations of whole-ensemble points."""
    study, weights = data.study, data.weights
    own = own_points(study)
    groups = _groups(data, own)
    if study.single_simulations:
        return groups
    partial = [
        point
        for point in data.points
        if point.runs and data.requests(point) and not data.is_ruled_out(point)
    ]
    partial = [point for point in partial if point.controls not in own]
    if data.complete:  # completing a whole table could cost more than the study
        partial = [point for point in partial if not any(r.imported for r in point.runs.values())]

    def promise(results: dict[int | None, float]) -> float:
        return study.objective.sign * sum(results.values()) / max(len(results), 1)

    partial.sort(key=lambda point: -promise(point.results(study.objective.output, weights)))
    admitted = data.space.admits(data.encode(partial))
    return groups + [data.requests(s) for s, ok in zip(partial, admitted, strict=True) if ok]


def repeats(data: TrainingData, failed: Sequence[Request]) -> Groups:
    """Those of these requests that the study still admits, and that have not run since."""
    space = data.space

    def identity(request: Request) -> tuple[Values, int | None, str]:
        return space.flatten(request.controls), request.realization, request.simulator

    owed = {identity(each): each for each in failed if each.realization in data.weights}
    for request in (*(run.request for run in data.simulations), *data.pending) if owed else ():
        owed.pop(identity(request), None)
    groups = [list(group) for _, group in groupby(owed.values(), lambda each: each.controls)]
    admitted = space.admits(data.encode([data.point(each[0].controls) for each in groups]))
    return [group for group, inside in zip(groups, admitted, strict=True) if inside]


def own_points(study: Study) -> list[Controls]:
    return [study.typed(point) for point in study.design.points]


def cheapest(data: TrainingData) -> Simulator:
    """Where costs do not tell, the last one listed: the others approximate the first."""
    in_use = [each for each in data.study.simulators if each.name not in data.given_up]
    return min(reversed(in_use), key=lambda each: each.charge(seconds=3600))


def _groups(data: TrainingData, points: list[Controls], turn: int = 0) -> Groups:
    """The user's plan runs on the whole ensemble under any method: it is what must be beaten."""
    study, groups = data.study, Groups()
    realizations = islice(cycle(data.weights), turn % len(data.weights), None)
    plan = own_points(study)[:1]
    distinct = {data.space.flatten(controls): controls for controls in points}
    for controls in distinct.values():
        if not study.single_simulations or controls in plan:
            groups.append(data.requests(data.point(controls)))
            continue
        request = Request(controls, next(realizations), cheapest(data).name)
        if not data.has(controls):
            groups.append([request])
    return [group for group in groups if group]
