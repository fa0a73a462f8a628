"""Which controls the final check simulates on every realization, in a study of one objective."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Mask, Matrix
from sbo_core.numerics.score import NEGLIGIBLE, Score
from sbo_core.search.budget import Budget
from sbo_core.search.climbing import climb
from sbo_core.search.initial_design import own_points

MAX_CHECKS = 5
"""One that is cut short by a failure counts as the share of the ensemble that it ran."""

SPARE_CHECK_SHARE = 0.15
"""A second check is kept in reserve if it takes no more of the budget than this."""

SPARE_CHECK_SHARE_AT_RISK = 0.34
"""The same, where the first one is likely to fail, or its failure would leave no answer."""

LEAST_GAINS = (NEGLIGIBLE, 1e-4, 1e-2)
"""What a first, a second and any later check must promise over an answer in hand, in standard
deviations of the results. Each check moves the summit a little, so this could go on for ever."""

SAFE = 0.95
"""Controls are checked in preference if they are this likely to prove feasible."""

CAUTIONS = (0.0, 0.01, 0.1, 1.0)
"""Weights of log feasibility beside the mean. Each gives a summit at another distance from the
constraints."""

ITERATIONS = 100

CLEARANCE = 2.0
"""After a failed check with no answer in hand, the next is so many times as far from each
realization's failures as from its successes."""

HOPEFUL = 2.0
"""A straggler is awaited if its point would be the answer at this many standard deviations above
its mean."""


def reserve(data: TrainingData, budget: Budget) -> Budget:
    study, check = data.study, data.requests(Point({}))
    may_fail = data.has_failures or any(each.output for each in study.constraints)
    # A cheap simulator has tried every realization near the top, and a plan is an answer in hand.
    is_only_hope = len(study.simulators) == 1 < len(check) and not study.design.points
    most = SPARE_CHECK_SHARE_AT_RISK if may_fail or is_only_hope else SPARE_CHECK_SHARE
    budget = budget.reserving(check)
    return budget.reserving(check) if budget.share(check) <= most else budget


def wants_more(posterior: Posterior, checked: Sequence[Point]) -> bool:
    return _checks(posterior.data, checked) < MAX_CHECKS


def _checks(data: TrainingData, checked: Sequence[Point]) -> int:
    unrun = sum(len(data.requests(point)) for point in checked)
    return int(len(checked) - unrun / len(data.weights))


def summits(posterior: Posterior) -> list[Point]:
    """Moore's final step (section 4.5): climb the surrogate from the incumbent."""
    space = posterior.data.space
    cautions = np.array(CAUTIONS if posterior.limits else CAUTIONS[:1])

    def score(points: Matrix, origins: Indices) -> Score:
        objective, feasible = (
            posterior.process.predict(points),
            log_feasibility(posterior.limits, points),
        )
        return Score(
            objective.mean + cautions[origins] * feasible.value,
            lambda: objective.mean_gradient() + cautions[origins, None] * feasible.gradient(),
        )

    starts = space.project(np.tile(posterior.incumbent_point, (len(cautions), 1)))
    tops, _ = climb(score, starts, space, ITERATIONS)
    return [posterior.data.point(posterior.controls(point)) for point in space.snap(tops)]


def next_point(
    posterior: Posterior, candidates: Sequence[Point], checked: Sequence[Point], budget: Budget
) -> Point | None:
    """The best that is safe, if it promises enough over the answers in hand."""
    data, study = posterior.data, posterior.data.study
    encoded = data.encode(candidates)
    means = posterior.process.predict(encoded).mean
    feasibility = np.exp(log_feasibility(posterior.limits, encoded).value)
    worthwhile = np.ones(len(candidates), dtype=bool)
    proven = answer(data, posterior) if data.answers else None
    if rivals := [*filter(None, [proven]), *(p for p in checked if p in data.under_way)]:
        gains = feasibility * (means - posterior.process.predict(data.encode(rivals)).mean.max())
        # Without that rule, a cost is a share of a budget and need not be in the objective's unit.
        if study.stop.value_of_information:
            costs = np.array([budget.price(data.requests(point)) for point in candidates])
            gains -= costs / posterior.process.scale
        worthwhile = gains > LEAST_GAINS[min(_checks(data, checked), len(LEAST_GAINS) - 1)]
    if not worthwhile.any():
        return None
    if not proven and any(point.failed(data.weights) for point in checked):
        clear = worthwhile & _is_clear_of_failures(data, encoded)
        worthwhile = clear if clear.any() else worthwhile
    safe = worthwhile & (feasibility >= min(SAFE, feasibility[worthwhile].max()))
    return candidates[int(np.argmax(np.where(safe, means, -np.inf)))]


def _is_clear_of_failures(data: TrainingData, places: Matrix) -> Mask:
    """Where every realization that has failed has succeeded much nearer by."""
    distances, clear = cdist(places, data.simulation_points), np.ones(len(places), dtype=bool)
    ran = np.array([run.succeeded for run in data.simulations])
    for realization in {run.request.realization for run in data.simulations if not run.succeeded}:
        own = np.array([run.request.realization == realization for run in data.simulations])
        to_success = distances[:, own & ran].min(axis=1, initial=np.inf)
        clear &= CLEARANCE * to_success <= distances[:, own & ~ran].min(axis=1)
    return clear


def may_change(data: TrainingData, posterior: Posterior | None) -> bool:
    points, plan = data.under_way, own_points(data.study)[:1]
    if not (posterior and data.answers) or any(point.controls in plan for point in points):
        return True
    prediction = posterior.process.predict(data.encode([answer(data, posterior), *points]))
    hopes = prediction.mean + HOPEFUL * np.sqrt(prediction.variance())
    for index, point in enumerate(points, start=1):
        if point.runs and not data.study.single_simulations:  # the process has not seen those
            hopes[index] = max(hopes[index], posterior.standardized(data.likely_value(point)))
    return bool(hopes[1:].max() > prediction.mean[0])


def answer(data: TrainingData, posterior: Posterior | None) -> Point:
    study = data.study
    if posterior and study.reference.inadequacy:
        values = posterior.process.predict(data.encode(data.answers)).mean
    else:
        fair = [data.fair_value(point, cautious=True) for point in data.answers]
        values = study.objective.sign * np.array(fair)
    return data.answers[int(np.argmax(values))]


def caveat(data: TrainingData) -> str:
    return ""
