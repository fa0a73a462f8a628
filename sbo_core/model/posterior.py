"""What the results say, between the simulations, of the objective, the constraints and failure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbo_core.data.space import SAME_POINT
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.contenders import Contenders, draw_contenders
from sbo_core.model.feasibility import Limit, likely_feasible
from sbo_core.model.gp import directions
from sbo_core.model.gp.fitting import MAX_FITTED, fit, thinned
from sbo_core.model.gp.gaussian_process import GaussianProcess, Prediction
from sbo_core.model.gp.prior import NOISE_FLOOR, Prior
from sbo_core.model.gp.sources import Sources, Term
from sbo_core.model.surrogates.choosing import choose
from sbo_core.model.surrogates.regressors import Predictor
from sbo_core.model.training_rows import Bound, TrainingRows, training_rows
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.numerics.pareto import undominated
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.method import GAUSSIAN_PROCESS

MAX_ROWS = 4000
"""A Gaussian process is conditioned on at most this many results, which take 130 MB a matrix."""

LARGE_TABLE = 400_000
"""With more values of controls than this, the data take so much memory that half as many rows must
do. Only a table of past runs is so large."""

MAX_FAILURES = 200
"""The latest failures count as tried in the objective's process."""

MAX_WATCHED = 10
"""A constraint on every realization is predicted on this many: those nearest to breaking it."""

LABEL_NOISE = 0.5
"""Successes and failures lie side by side at a region's edge. Made to pass through both, a process
would shrink its length scales until it knew nothing of the region."""

SHARPNESS = 4.0
"""Failure is a step, which a smooth process overstates its doubt about. Left as it is, the hope of
a large gain would send the search back among the failures again and again."""

CURSE, CURSE_WIDENING = 0.5, 1.4
"""The incumbent is the point that the fit flatters most, and the fit takes its hyperparameters for
the truth. So its value is lowered by so many standard deviations, and those are widened.
`benchmarks.best_so_far` judges both numbers, on other problems than they were fitted to."""

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Posterior:
    """Values are standardized as `process` has them, and larger is better."""

    data: TrainingData
    rows: TrainingRows
    process: GaussianProcess
    limits: list[Limit]
    hyperparameters: Mapping[str, float]
    ranked: list[Point]
    """The points that may yet be the answer, by their posterior mean."""
    incumbent_point: Vector
    has_incumbent: bool
    """False while no point is likely to be feasible. The point is then the worst one."""
    regressor: Predictor | None = None
    """The study's surrogate, where that is not `process`."""
    contenders: Contenders | None = None
    batch: tuple[Vector, ...] = ()
    """The points that are expected, not yet simulated."""
    others: tuple[GaussianProcess, ...] = ()
    """Of the objectives after the first. Only `means` and `front` take those into account."""

    @property
    def processes(self) -> tuple[GaussianProcess, ...]:
        return self.process, *self.others

    def means(self, points: Matrix) -> Matrix:
        """Of every objective, shape (points, objectives)."""
        return np.column_stack([process.mean(points) for process in self.processes])

    @cached_property
    def front(self) -> tuple[Matrix, Matrix]:
        """The places and `means` of the predicted front, among the points tried or expected."""
        places = np.vstack([self.data.encode(self.ranked), *self.batch])
        is_feasible = likely_feasible(self.limits, places)
        is_feasible[: len(self.ranked)] |= np.array(
            [point.is_complete(self.data.weights) for point in self.ranked], dtype=bool
        )
        places = places[is_feasible] if is_feasible.any() else self.incumbent_point[None]
        means = self.means(places)
        kept = undominated(means)
        return places[kept], means[kept]

    @cached_property
    def incumbent(self) -> Prediction:
        return self.process.predict(self.incumbent_point[None])

    @cached_property
    def span(self) -> float:
        """The range of the results."""
        results = self.rows.results
        return float(np.nanmax(results) - np.nanmin(results)) / self.process.scale

    @property
    def realizations_that_count(self) -> float:
        """How many of equal weight would make up the objective at the incumbent: 1 / Σ w²."""
        weights = self.rows.sources.weights
        if self.process.risk:
            weights = weights + self.incumbent.sources[0, : len(weights)]
        return float(1 / (weights @ weights))

    def best_so_far(self) -> tuple[float, float]:
        """The incumbent's value to report, and its standard deviation, in the user's units."""
        sd = float(np.sqrt(self.incumbent.variance()[0]))
        value = self.in_user_units(self.incumbent.mean[0] - CURSE * sd)
        return value, self.process.scale * CURSE_WIDENING * sd

    def mean(self, points: Matrix) -> Vector:
        """The objective as the study's surrogate predicts it."""
        return self.regressor(points) if self.regressor else self.process.predict(points).mean

    def controls(self, point: Vector) -> Controls:
        """The controls at a point: to the last digit those of a point, if it is one."""
        data = self.data
        distances = np.abs(data.encoded - point).max(axis=1)
        nearest = int(np.argmin(distances))
        known = distances[nearest] < SAME_POINT and data.space.admits(data.encoded[[nearest]])[0]
        return data.points[nearest].controls if known else data.space.decode(point)

    def in_user_units(self, standardized: float) -> float:
        value = self.process.centre + self.process.scale * standardized
        return float(self.data.study.objective.sign * value)

    def standardized(self, value: float) -> float:
        sign = self.data.study.objective.sign
        return (sign * value - self.process.centre) / self.process.scale

    def looking_ahead(self, rng: np.random.Generator) -> Posterior:
        """With contenders, unless each purchase reveals the objective itself and needs none."""
        if self.rows.sources.objective == 1 or not self.has_incumbent or self.others:
            return self
        space, point = self.data.space, self.incumbent_point
        return replace(
            self, contenders=draw_contenders(self.process, self.limits, point, space, rng)
        )

    def expecting(self, points: Matrix, sources: Indices) -> Posterior:
        """As if the sources had been run at their points and given what was predicted.

        Choosing a batch one by one like this is the kriging believer of Ginsbourger, Le Riche and
        Carraro (2010).
        """
        means = self.process.predict(points).mean
        leads = np.where(likely_feasible(self.limits, points), means - self.incumbent.mean, 0.0)
        process = self.process.expecting(points, sources)
        return replace(
            self,
            process=process,
            others=tuple(each.expecting(points, sources) for each in self.others),
            batch=(*self.batch, *points),
            contenders=self.contenders and self.contenders.under(process),
            incumbent_point=points[leads.argmax()] if leads.max() > 0 else self.incumbent_point,
        )

    def expecting_pending(self) -> Posterior:
        """With the simulations that are still running: the variance needs only their places."""
        if not (rows := self.rows.pending):
            return self
        return self.expecting(np.array([r.point for r in rows]), np.array([r.source for r in rows]))


def is_needless(data: TrainingData) -> bool:
    """For a large design that no search follows, and whose answer is simply its best point."""
    study = data.study
    plain = not study.single_simulations and not study.reference.inadequacy
    return study.stop.max_cycles == 0 and plain and len(data.complete) >= MAX_FITTED


def fit_posterior(data: TrainingData, start: Mapping[str, float]) -> Posterior | None:
    """Fit from the hyperparameters `start`. None if there is no result to fit to."""
    rows = training_rows(data)
    if not rows.succeeded.any():
        return None
    fitter = _Fitter(data, rows, start)
    process, *others = map(fitter.objective, range(len(data.study.objectives)))
    limits = fitter.constraints() + fitter.success()
    regressor = fitter.regressor(process)

    points = [point for point in data.points if not data.is_ruled_out(point)]
    encoded = data.encode(points)
    order = np.flatnonzero(data.space.admits(encoded))
    order = order[np.argsort(-process.mean(encoded[order]), kind="stable")]
    certain = np.array([points[index].is_complete(data.weights) for index in order], dtype=bool)
    certain[~certain] = likely_feasible(limits, encoded[order[~certain]])
    feasible = order[certain]
    worst = rows.points[np.nanargmin(rows.results)]
    return Posterior(
        data,
        rows,
        process,
        limits,
        fitter.hyperparameters,
        ranked=[points[index] for index in (*feasible, *order[~np.isin(order, feasible)])],
        incumbent_point=encoded[feasible[0]] if len(feasible) else worst,
        has_incumbent=len(feasible) > 0,
        regressor=regressor,
        others=tuple(others),
    )


def most_rows(training: TrainingRows) -> int:
    return MAX_ROWS // 2 if training.points.size > LARGE_TABLE else MAX_ROWS


def prior_of(study: Study, terms: list[Term], noise_floor: float = NOISE_FLOOR) -> Prior:
    along = directions.axes(study.controls) + directions.sums(study.controls)
    return Prior(along, terms, study.surrogate.kernel, DEGREES[study.surrogate.trend], noise_floor)


class _Fitter:
    """Fits one Gaussian process for each thing modelled, and collects their hyperparameters."""

    def __init__(self, data: TrainingData, training: TrainingRows, start: Mapping[str, float]):
        self.study, self.training, self.start = data.study, training, start
        self.hyperparameters: dict[str, float] = {}

    def objective(self, index: int) -> GaussianProcess:
        training, risk = self.training, self.study.objectives[index].risk
        name = f"objective[{index}]" if index else "objective"
        results = (training.results, *training.others)[index]
        process = self._fit(name, training.sources.terms(), results)
        # A failure teaches nothing about the objective, and neither would a second one beside it.
        if len(failed := np.flatnonzero(~training.succeeded)[-MAX_FAILURES:]):
            process = process.expecting(training.points[failed], training.source[failed])
        if risk and len(weights := training.sources.weights) > 1:
            process = process.averse_to(risk, weights, training.points[training.succeeded])
        return process

    def regressor(self, process: GaussianProcess) -> Predictor | None:
        """Of the objective as `process` has standardized it."""
        training, model = self.training, self.study.surrogate.model or GAUSSIAN_PROCESS
        values = (training.results[training.succeeded] - process.centre) / process.scale
        rng = np.random.default_rng([self.study.seed, len(values)])
        fitted, stored = choose(model, training.points[training.succeeded], values, self.start, rng)
        self.hyperparameters |= stored
        return fitted

    def constraints(self) -> list[Limit]:
        return [self._limit(bound) for bound in self.training.bounds]

    def success(self) -> list[Limit]:
        """Running at all is one more constraint on every realization: +1 or -1 must exceed 0.

        Where some may fail, it is one on the mean of those labels.
        """
        if self.training.succeeded.all():
            return []
        ensemble = len(self.training.sources.weights)
        spared = self.study.spared(ensemble)
        least = 1 - (2 * spared + 1) / ensemble if spared else 0.0
        labels = 2.0 * self.training.succeeded - 1
        bound = Bound("success", labels, least, on_each_realization=not spared)
        return [replace(self._limit(bound, LABEL_NOISE), sharpness=SHARPNESS)]

    def _limit(self, bound: Bound, noise_floor: float = NOISE_FLOOR) -> Limit:
        sources = self.training.sources
        # What is stated of a simulator's error concerns the objective alone.
        unstated = {"inadequacy": None, "bias": None}
        simulators = [simulator.model_copy(update=unstated) for simulator in sources.simulators]
        terms = Sources(sources.weights, simulators).terms()
        process = self._fit(bound.name, terms, bound.results, noise_floor)
        watched = [sources.objective]
        if bound.on_each_realization:
            latest = process.predict(self.training.points[-MAX_WATCHED:])
            watched = sorted(sources.of(0), key=lambda source: latest.of(source).mean.min())
        return Limit(process, watched[:MAX_WATCHED], (bound.least - process.centre) / process.scale)

    def _fit(
        self, name: str, terms: list[Term], results: Vector, noise_floor: float = NOISE_FLOOR
    ) -> GaussianProcess:
        training, prefix = self.training, f"{name}: "
        prior = prior_of(self.study, terms, noise_floor)
        rows = np.flatnonzero(np.isfinite(results))
        rows = rows[thinned(len(rows), most_rows(training))]
        start = {k.removeprefix(prefix): v for k, v in self.start.items() if k.startswith(prefix)}
        process, found = fit(
            prior, training.points[rows], training.source[rows], results[rows], start
        )
        self.hyperparameters |= {prefix + key: value for key, value in found.items()}
        return process
