"""How well the surrogate predicts results that it has not seen."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, GREEN, GREY, ORANGE, Chart, Mark, pairs, titled
from prefect_sbo.results.best import objective_name
from prefect_sbo.results.report.wording import called
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.model.gp.fitting import MAX_FITTED, thinned
from sbo_core.model.gp.hold_out import hold_out_each_point
from sbo_core.model.posterior import MAX_ROWS, Posterior
from sbo_core.model.surrogates.choosing import PREFIX
from sbo_core.model.surrogates.cross_validation import compare, held_out
from sbo_core.numerics.arrays import Indices, Matrix, Vector

LEAST_POINTS = 6
MAX_DOTS = 1000
CHEAP_COMPARISON = 3000
"""Results times controls, up to which all surrogates are compared though the study names none."""

POOR_FIT = 0.5
"""A surrogate that explains less of the variance than this is no guide to the controls' effects."""


@dataclass(frozen=True)
class Fit:
    simulator: str
    count: int
    error: float
    """The root of the mean square."""
    explained: float
    """1 less the mean square error over the variance of the results: R² out of sample."""
    covered: float | None
    """The share of results within two stated standard deviations of their prediction."""


@dataclass(frozen=True)
class Accuracy:
    model: str
    of_simulations: bool
    """Whether a result is one simulation's, and not the objective over all realizations."""
    fits: list[Fit]
    chart: Chart
    comparison: dict[str, float]

    @property
    def is_poor(self) -> bool:
        return max(self.fits, key=lambda fit: fit.count).explained < POOR_FIT


def accuracy_of(stored: StoredStudy) -> Accuracy | None:
    posterior, study = stored.posterior, stored.study
    if not posterior:
        return None
    observed = posterior.rows
    points, values = observed.points[observed.succeeded], observed.results[observed.succeeded]
    if len(np.unique(points, axis=0)) < LEAST_POINTS or not np.ptp(values):
        return None
    stated, comparison = study.surrogate.model or "gp", dict[str, float]()
    of_simulations = observed.sources.objective > 1
    if not of_simulations and (stated != "gp" or points.size <= CHEAP_COMPARISON):
        comparison = compare(points, values, stored.rng())
    model = _model(posterior, stated)
    sd: Vector | None
    if model == "gp":
        # Rows past these stand for failures, and hold the process's own predictions.
        process, count = posterior.process, min(len(values), MAX_ROWS)
        held = hold_out_each_point(process, count)
        results, predictions, sd = held.results, held.mean, held.sd
        points, sources = process.inputs.points[:count], process.sources[:count]
    else:
        rows = thinned(len(values), MAX_FITTED)
        points, sources = points[rows], observed.source[observed.succeeded][rows]
        results, sd = values[rows], None
        predictions = held_out(model, points, results, stored.rng())
    simulators = observed.sources.simulator[sources]
    fits, marks = [], list[Mark]()
    for index, simulator in enumerate(study.simulators):
        if not (own := simulators == index).any():
            continue
        errors = (predictions - results)[own]
        error, variance = float(np.mean(errors**2)), results[own].var() or results.var()
        covered = None if sd is None else float(np.mean(np.abs(errors) <= 2 * sd[own]))
        fits.append(Fit(simulator.name, len(errors), error**0.5, 1 - error / variance, covered))
        dots = np.flatnonzero(own)[thinned(len(errors), MAX_DOTS)]
        shown = study.objective.sign * np.array([results[dots], predictions[dots]])
        colour = (BLUE, ORANGE, GREEN)[index] if index < 3 else GREY
        label = simulator.name if simulators.any() else ""
        names = _names(posterior, points[dots], sources[dots])
        marks.insert(0, Mark("specks", pairs(*shown + (simulator.bias or 0)), colour, label, names))
    simulated = [point[0] for mark in marks for point in mark.points]
    diagonal = Mark("dashes", [(end, end) for end in (min(simulated), max(simulated))], GREY)
    name = titled(objective_name(study.objective), study.objective.unit)
    chart = Chart(f"Predicted {name}", Axis("simulated"), Axis(), [diagonal, *marks])
    return Accuracy(model, of_simulations, fits, chart, comparison)


def _model(posterior: Posterior, stated: str) -> str:
    """`auto` leaves its choice among the hyperparameters."""
    chosen = (
        key.removeprefix(PREFIX) for key in posterior.hyperparameters if key.startswith(PREFIX)
    )
    return next(chosen, stated)


def _names(posterior: Posterior, points: Matrix, sources: Indices) -> list[str]:
    """The simulations behind each of these results."""
    data, at_point = posterior.data, defaultdict(list)
    for run, point in zip(data.simulations, data.simulation_points, strict=True):
        at_point[point.tobytes()].append(run)

    def name(point: Vector, source: int) -> str:
        made_of = {(r.simulator, r.realization) for r in posterior.rows.requests({}, source)}
        runs = at_point[point.tobytes()]
        return called(r for r in runs if (r.request.simulator, r.request.realization) in made_of)

    return list(map(name, points, sources))
