"""Whether more is to be had: where the optimum may lie, and the chance of beating a target."""

from dataclasses import dataclass, replace

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import (
    BLUE,
    EVERYWHERE,
    GREY,
    ORANGE,
    Chart,
    Mark,
    level,
    pairs,
    titled,
)
from prefect_sbo.results.best import has_passed_the_target, objective_name
from prefect_sbo.results.convergence import simulations_axis, timeline
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.analysis.track_record import TrackRecord, track_record
from sbo_core.data.records import Best, Outlook, StopReason
from sbo_core.search.batch import choose_batch
from sbo_core.search.budget import Budget
from sbo_core.search.failures import Broken
from sbo_core.search.stopping.outlook import chances, rivals
from sbo_core.search.targets import Optimum, optimum_of, share_reached

TARGETS = 25
DEVIATIONS = 3.0
"""The curve runs from the best value to this many standard deviations past the batch's hopes."""


@dataclass(frozen=True)
class Prospects:
    outlook: Outlook | None
    is_outdated: bool
    optimum: Optimum | None
    share: float | None
    record: TrackRecord | None
    charts: list[Chart]


def prospects_of(stored: StoredStudy) -> Prospects | None:
    # Where every setting has been simulated, there is nothing left to estimate.
    exhausted = stored.decision and stored.decision.stop_reason is StopReason.EXHAUSTED
    if exhausted or not stored.best:
        return None
    best, data = stored.best, stored.data
    return Prospects(
        stored.decision.outlook if stored.decision else None,
        has_passed_the_target(stored.contents),
        optimum_of(data),
        share_reached(data, best.value),
        track_record(data, stored.contents.cycles),
        [chart for chart in (_by_target(stored, best), _history(stored)) if chart],
    )


def _by_target(stored: StoredStudy, best: Best) -> Chart | None:
    """Of the batch that the search would choose now, if no budget stood in its way."""
    study, rng = stored.study, stored.rng()
    outlook = stored.decision and stored.decision.outlook
    if not (stored.posterior and outlook):
        return None
    posterior, simulations = stored.posterior.looking_ahead(rng), stored.data.simulations
    budget = replace(Budget.spent(study, simulations, 0.0), binding=False)
    if not (batch := choose_batch(posterior, budget, Broken(study, simulations), rng)):
        return None
    points = rivals(batch, posterior)
    prediction, sign = posterior.process.predict(points), study.objective.sign
    hope = posterior.in_user_units(
        max(prediction.mean + DEVIATIONS * np.sqrt(prediction.variance()))
    )
    reach = max(sign * (hope - best.value), 1.25 * abs(outlook.target - best.value))
    targets = best.value + sign * reach * np.linspace(0, 1, TARGETS) ** 2
    marks = [
        Mark("line", pairs(targets, chances(posterior, points, targets, rng)), BLUE, "next cycle"),
        Mark("dashes", [(best.value, y) for y in EVERYWHERE], GREY, "best so far"),
        Mark("dashes", [(outlook.target, y) for y in EVERYWHERE], ORANGE, "the study's target"),
    ]
    along = Axis(titled(f"target for {objective_name(study.objective)}", study.objective.unit))
    return Chart("Chance of beating a target", along, Axis("", 0, 1, percent=True), marks)


def _history(stored: StoredStudy) -> Chart | None:
    cycles, rule = timeline(stored.contents), stored.study.stop.probability_of_improvement
    stated = [(n, cycle.outlook.probability_of_improvement) for n, cycle in cycles if cycle.outlook]
    if not stated:
        return None
    marks = [
        Mark("line", stated, BLUE, "to beat the target of that cycle"),
        Mark("dots", stated[-1:], BLUE),
        Mark("dashes", level(rule.below) if rule else [], ORANGE, "stops below"),
    ]
    up = Axis("", 0, 1, percent=True)
    return Chart("Probability of improvement, cycle by cycle", simulations_axis(cycles), up, marks)
