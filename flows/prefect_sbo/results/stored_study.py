"""What a study's folder says at this moment: the ground of both the report and the export."""

from functools import cached_property
from pathlib import Path

import numpy as np

from sbo_core.data.records import Best, Cycle, Phase, Simulation
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.gp.fitting import thinned
from sbo_core.model.posterior import Posterior, fit_posterior
from sbo_core.optimizer import Optimizer
from sbo_core.search import final_check
from sbo_core.search.initial_design import own_points
from sbo_core.store.folder import read
from sbo_core.study import Study
from sbo_core.study.drilling import DrilledWell
from sbo_simulators.results.outputs import wells_drilled

MAX_MODELLED = 800
"""The surrogate is fitted to this many sets of controls. Thousands would take minutes and GB."""


class StoredStudy:
    """It takes no lock and writes nothing, so the study may be running."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.contents = folder, read(folder)
        cycles, simulations = self.contents.cycles, self.contents.simulations.values()
        study = Study.model_validate(self.contents.setup.settings)
        self._optimizer = Optimizer(study, cycles, simulations)
        self.study = self._optimizer.study
        self.last = cycles[-1] if cycles else None

    @cached_property
    def decision(self) -> Cycle | None:
        """The last cycle, unless the study file has changed since. Its figures are then stale."""
        return self.last if self.last and self.last.settings == self.study.digest() else None

    @property
    def finished(self) -> bool:
        return self.decision is not None and self.decision.phase is Phase.END

    @cached_property
    def data(self) -> TrainingData:
        return self._optimizer.aggregate()

    @cached_property
    def posterior(self) -> Posterior | None:
        """Also of a study that ran only a design, and so never fitted one."""
        points, cycles = self.data.points, self.contents.cycles
        kept = {points[index].values for index in thinned(len(points), MAX_MODELLED)}
        space, fitted = self.data.space, (c.hyperparameters for c in reversed(cycles))
        if self.last and self.last.best:
            kept.add(space.flatten(self.last.best.controls))
        runs = [r for r in self.data.simulations if space.flatten(r.request.controls) in kept]
        return fit_posterior(TrainingData(self.study, space, runs), next(filter(None, fitted), {}))

    @cached_property
    def best(self) -> Best | None:
        """That of the last decision. During a design, or without one, the best as things stand."""
        cycle = None if self.study.has_front else self.decision
        if cycle and cycle.phase is not Phase.DESIGN and (cycle.best or self.finished):
            return cycle.best
        if not any(run.succeeded for run in self.data.simulations):
            return None
        return final_check.best(self.data, self.posterior, final=False)

    @cached_property
    def answer(self) -> Point | None:
        return self.data.point(self.best.controls) if self.best else None

    @cached_property
    def plan(self) -> Point | None:
        """The user's own plan, which need not have run."""
        return next(map(self.data.point, own_points(self.study)), None)

    @property
    def cases(self) -> dict[str, Point]:
        named = {"answer": self.answer, "plan": self.plan}
        return {name: point for name, point in named.items() if point}

    def value(self, point: Point | None) -> float | None:
        """The objective as it was simulated, if it was."""
        complete = point and point.is_complete(self.data.weights)
        return self.data.value(point) if point and complete else None

    def left_out(self, point: Point | None) -> list[int]:
        """The realizations that the value at a point lacks."""
        return self.data.left_out(point) if point and self.value(point) is not None else []

    def results(self, point: Point | None) -> dict[int | None, float]:
        """The objective's output on each realization of the search that has given one."""
        return point.results(self.study.objective.output, self.data.weights) if point else {}

    @cached_property
    def predicted(self) -> dict[int | None, float]:
        """What the surrogate expects of an estimated answer, where that has no result."""
        if not (
            self.best and self.best.estimated and self.answer and (posterior := self.posterior)
        ):
            return {}
        sources, weights = posterior.rows.sources.of(0), self.data.weights
        if len(sources) != len(weights):
            return {}
        at_answer = posterior.process.predict(self.data.encode([self.answer]))
        simulated = self.results(self.answer)
        return {
            number: posterior.in_user_units(at_answer.of(source).mean[0])
            for number, source in zip(weights, sources, strict=True)
            if number not in simulated
        }

    def runs(self, point: Point | None) -> list[Simulation]:
        """The reference's simulations there that stored series, on realizations of the search."""
        runs = [point.runs[number] for number in self.results(point)] if point else []
        return [run for run in runs if "TIME" in run.series]

    def drilled(self, point: Point) -> list[DrilledWell]:
        """A simulation with series tells which of the wells are ready too late."""
        runs = (*self.runs(point), *self.data.simulations)
        series = next((run.series for run in runs if "TIME" in run.series), {})
        return wells_drilled(self.study, point.controls, series)

    def rng(self) -> np.random.Generator:
        """The same records give the same report."""
        return np.random.default_rng([self.study.seed, len(self.contents.cycles)])
