"""A study's simulations, gathered by the controls at which they ran."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sbo_core.data.aggregation import aggregate
from sbo_core.data.coarse_models import given_up, of_the_newest_models
from sbo_core.data.records import Request, Simulation
from sbo_core.data.shortfall import Shortfall
from sbo_core.data.space import Space, Values
from sbo_core.numerics.arrays import Matrix
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.parts import DESIGNS

Weights = Mapping[int | None, float]


@dataclass(eq=False)
class Point:
    """One set of controls, and what the reference simulator gave there for each realization."""

    controls: Controls
    values: Values = ()
    runs: dict[int | None, Simulation] = field(default_factory=dict)
    spared: Callable[[int], int] = lambda ensemble: 0
    """How many of so many realizations may fail here."""
    number: int = 0
    cycle: int = 0
    """Both are those of the first simulation here."""
    pending: dict[int | None, Request] = field(default_factory=dict)

    def missing(self, weights: Weights) -> list[int | None]:
        return [realization for realization in weights if realization not in self.runs]

    def failures(self, weights: Weights) -> list[int | None]:
        return [number for number in self._lost if number in weights] if self._lost else []

    @cached_property
    def _lost(self) -> list[int | None]:
        return [number for number, run in self.runs.items() if not run.succeeded]

    def failed(self, weights: Weights) -> bool:
        failures = len(self.failures(weights)) if self._lost else 0
        return failures > 0 and failures > self.spared(len(weights))

    def is_complete(self, weights: Weights) -> bool:
        return weights.keys() <= self.runs.keys() and not self.failed(weights)

    def results(self, output: str, weights: Weights) -> dict[int | None, float]:
        return {
            number: run.outputs[output]
            for number, run in self.runs.items()
            if run.outputs is not None and number in weights
        }


class TrainingData:
    """What has been simulated, and what is about to be. The validation is kept from the search."""

    def __init__(
        self,
        study: Study,
        space: Space,
        simulations: Sequence[Simulation],
        pending: Sequence[Request] = (),
    ):
        self.study, self.space, self.weights = study, space, study.weights
        simulations = [run for run in simulations if not run.set_aside]
        self.given_up = given_up(simulations)
        """The coarse models that the study runs without, and why."""
        simulations = of_the_newest_models(simulations)
        self.simulations = [run for run in simulations if run.request.realization in self.weights]
        self.pending = pending
        """The requests whose results are still to come."""
        self._points: dict[Values, Point] = {}
        self._point_of: dict[int, Point] = {}
        self._whole_values: dict[Point, float] = {}
        for run in simulations:
            point = self._add(run.request)
            if run.request.simulator == study.reference.name:
                point.runs[run.request.realization] = run
        self.points = list(self._points.values())
        """Those at which a simulation has finished."""
        for request in pending:
            point = self._add(request)
            if request.simulator == study.reference.name:
                point.pending[request.realization] = request
        self.next_number = max(self._point_of, default=0) + 1

    def _add(self, request: Request) -> Point:
        point = self._point_of[request.number] = self.point(request.controls)
        if not 0 < point.number < request.number:
            self._points[point.values] = point
            point.number, point.cycle = request.number, request.cycle
        return point

    def has(self, controls: Controls) -> bool:
        """Whether any simulation has run there, or is about to."""
        return self.space.flatten(controls) in self._points

    def point(self, controls: Controls) -> Point:
        values = self.space.flatten(controls)
        return self._points.get(values) or Point(controls, values, spared=self.study.spared)

    @cached_property
    def under_way(self) -> list[Point]:
        """The points that the pending requests will complete, unless one of those fails."""
        waiting = (point for point in self._points.values() if point.pending)
        return [p for p in waiting if not self.requests(p) and not self.is_ruled_out(p)]

    @cached_property
    def encoded(self) -> Matrix:
        return self.encode(self.points)

    @property
    def simulation_points(self) -> Matrix:
        return self.encode([self._point_of[run.request.number] for run in self.simulations])

    @cached_property
    def complete(self) -> list[Point]:
        return [point for point in self.points if point.is_complete(self.weights)]

    @cached_property
    def answers(self) -> list[Point]:
        """The complete points that meet every constraint."""
        admitted = self.space.admits(self.encode(self.complete))
        return [
            point
            for point, inside in zip(self.complete, admitted, strict=True)
            if inside and not self.is_ruled_out(point)
        ]

    @property
    def has_failures(self) -> bool:
        return not all(run.succeeded for run in self.simulations)

    def encode(self, points: Sequence[Point]) -> Matrix:
        return self.space.encode([point.values for point in points])

    def value(self, point: Point, weights: Weights | None = None) -> float:
        """The objective at a complete point, over the realizations that succeeded."""
        objective, weights = self.study.objective, weights or self.weights
        return aggregate(objective, point.results(objective.output, weights), weights)

    def left_out(self, point: Point) -> list[int]:
        """The realizations that a complete point's value lacks."""
        return sorted(number for number in point.failures(self.weights) if number is not None)

    def fair_value(self, point: Point, *, cautious: bool) -> float:
        """The same, made comparable between points that lack different realizations."""
        if point not in self._whole_values and not self.left_out(point):
            self._whole_values[point] = self.value(point)
        if point in self._whole_values:
            return self._whole_values[point]
        fill = self._shortfall.cautious if cautious else self._shortfall.likely
        objective = self.study.objective
        return aggregate(
            objective, fill(point.results(objective.output, self.weights)), self.weights
        )

    def likely_value(self, point: Point) -> float:
        """If each realization that has no result there keeps its usual distance from the others."""
        objective = self.study.objective
        results = self._shortfall.likely(point.results(objective.output, self.weights))
        return aggregate(objective, results, self.weights)

    @cached_property
    def _shortfall(self) -> Shortfall:
        objective = self.study.objective
        results = [point.results(objective.output, self.weights) for point in self.points]
        return Shortfall(results, objective.sign)

    def design_points(self) -> list[Point]:
        """The points that were chosen blindly: a random design's, and a starting table's."""
        design = self.study.design
        numbers = {self._point_of[r.request.number].number for r in self.simulations if r.imported}
        imported = [point for point in self.points if point.number in numbers]
        if not DESIGNS[design.method].uniform:
            return imported
        own = {self.space.flatten(self.study.typed(each)) for each in design.points}
        drawn = [s for s in self.points if s.number not in numbers and s.values not in own]
        last_cycle = 1 if self.study.needs_timing else 0  # a timed design runs over two cycles
        return imported + [point for point in drawn[: design.size] if point.cycle <= last_cycle]

    def extremes(self, point: Point, output: str, over: str) -> tuple[float, float]:
        """The lowest and highest value that a constraint has to hold for at a complete point."""
        results = point.results(output, self.weights)
        if over == "mean":
            weights = [self.weights[number] for number in results]
            mean = float(np.average(list(results.values()), weights=weights))
            return mean, mean
        return min(results.values()), max(results.values())

    def is_ruled_out(self, point: Point) -> bool:
        """Whether a simulation there has failed, or has shown that a constraint is broken."""
        return point.failed(self.weights) or any(self._broken(point))

    def requests(self, point: Point, weights: Weights | None = None) -> list[Request]:
        """What it would take to complete a point, besides what is pending."""
        return [
            Request(point.controls, realization, self.study.reference.name)
            for realization in point.missing(weights or self.weights)
            if realization not in point.pending
        ]

    def spread(self) -> float:
        """The range of the design's results: of whole points, if those were bought whole."""
        design, output = self.study.design, self.study.objective.output
        size = (design.size or 0) + len(design.points) + len(design.table or ())
        if self.study.simulations_per_point > 1:
            groups = [[self.value(point) for point in self.complete]]
        else:  # within each simulator, for a cheap one may be far off throughout
            groups = [
                [
                    r.outputs[output]
                    for r in self.simulations
                    if r.outputs and r.request.simulator == each.name
                ]
                for each in self.study.simulators
            ]
        groups = [each for each in groups if each]
        return float(max(np.ptp(each[:size]) for each in groups) or max(map(np.ptp, groups)))

    def _broken(self, point: Point) -> Iterator[bool]:
        for constraint in self.study.constraints:
            if not constraint.output or not point.results(constraint.output, self.weights):
                continue
            if constraint.over != "mean" or not point.missing(self.weights):
                lowest, highest = self.extremes(point, constraint.output, constraint.over)
                yield lowest < constraint.lower or highest > constraint.upper
