"""The training data as rows for a Gaussian process.

A search of single simulations has a row for each simulation. A whole-ensemble search has one for
each complete point, and so a single source: that is plain kriging.
"""

from dataclasses import dataclass

import numpy as np

from sbo_core.data.records import Request
from sbo_core.data.training_data import TrainingData
from sbo_core.model.gp.sources import Sources
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_core.study import Study
from sbo_core.study.controls import Constraint, Controls


@dataclass(frozen=True)
class Bound:
    """One side of a constraint on an output: `results` must be at least `least`."""

    name: str
    results: Vector
    least: float
    on_each_realization: bool


@dataclass(frozen=True)
class PendingRow:
    """A row whose place is known, and whose result is still to come."""

    point: Vector
    source: int
    requests: list[Request]


@dataclass(frozen=True)
class TrainingRows:
    """Everything that was tried. Results are NaN where that failed, and larger is better."""

    study: Study
    sources: Sources
    points: Matrix
    source: Indices
    results: Vector
    bounds: list[Bound]
    pending: list[PendingRow]
    others: tuple[Vector, ...] = ()
    """The results of the objectives after the first."""

    @property
    def succeeded(self) -> Mask:
        return np.isfinite(self.results)

    def requests(self, controls: Controls, source: int) -> list[Request]:
        """The simulations that make one more row."""
        realizations = list(self.study.weights)
        if self.study.single_simulations:
            realizations = [realizations[self.sources.realization[source]]]
        simulator = self.sources.simulators[self.sources.simulator[source]]
        return [Request(controls, realization, simulator.name) for realization in realizations]


def training_rows(data: TrainingData) -> TrainingRows:
    by_simulation = data.study.single_simulations
    return _by_simulation(data) if by_simulation else _by_point(data)


def _by_simulation(data: TrainingData) -> TrainingRows:
    study, runs = data.study, data.simulations
    sources = Sources(np.array(list(data.weights.values())), study.simulators)
    names = ((each.name, number) for each in study.simulators for number in data.weights)
    numbers = {name: source for source, name in enumerate(names)}
    source = np.array([numbers[r.request.simulator, r.request.realization] for r in runs], np.intp)

    def column(output: str) -> Vector:
        return np.array([run.outputs[output] if run.outputs else np.nan for run in runs])

    bias = np.array([each.bias or 0.0 for each in study.simulators])[sources.simulator[source]]
    return TrainingRows(
        study,
        sources,
        data.simulation_points,
        source,
        study.objective.sign * (column(study.objective.output) - bias),
        [
            bound
            for index, each in enumerate(study.constraints)
            if each.output
            for bound in _bounds(index, each, column(each.output), column(each.output))
        ],
        [
            PendingRow(data.encode([data.point(each.controls)])[0], numbers[name], [each])
            for each in data.pending
            if (name := (each.simulator, each.realization)) in numbers
        ],
        tuple(each.sign * column(each.output) for each in study.objectives[1:]),
    )


def _by_point(data: TrainingData) -> TrainingRows:
    study, weights = data.study, data.weights
    points = [point for point in data.points if point.runs.keys() & weights.keys()]
    points = [point for point in points if point.is_complete(weights) or point.failed(weights)]
    complete = np.array([point.is_complete(weights) for point in points], dtype=bool)
    results = np.full(len(points), np.nan)
    values = [data.fair_value(point, cautious=False) for point in data.complete]
    results[complete] = study.objective.sign * np.array(values)
    bounds = []
    for index, each in enumerate(study.constraints):
        if each.output and data.complete:
            extremes = np.full((len(points), 2), np.nan)
            extremes[complete] = [
                data.extremes(point, each.output, each.over) for point in data.complete
            ]
            bounds += _bounds(index, each, extremes[:, 0], extremes[:, 1])
    sources = Sources(np.ones(1), study.simulators[:1])
    source = np.zeros(len(points), np.intp)
    pending = [
        PendingRow(data.encode([point])[0], 0, list(point.pending.values()))
        for point in data.under_way
        if point.missing(weights)
    ]
    return TrainingRows(study, sources, data.encode(points), source, results, bounds, pending)


def _bounds(index: int, constraint: Constraint, lowest: Vector, highest: Vector) -> list[Bound]:
    sides = [("min", lowest, constraint.lower), ("max", -highest, -constraint.upper)]
    return [
        Bound(f"constraints[{index}].{side}", results, least, constraint.over != "mean")
        for side, results, least in sides
        if np.isfinite(least)
    ]
