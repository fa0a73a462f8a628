"""How a study ends: its answer is simulated on every realization, then validated."""

from collections.abc import Container

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.front import front_points
from sbo_core.data.records import Best, Request
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Mask, Matrix
from sbo_core.numerics.score import NEGLIGIBLE, Score
from sbo_core.search import front_check
from sbo_core.search.budget import Budget
from sbo_core.search.climbing import climb
from sbo_core.search.initial_design import own_points
from sbo_core.study.ensemble import shares

MAX_CHECKS = 5
"""One that is cut short by a failure counts as the share of the ensemble that it ran."""

SPARE_CHECK_SHARE = 0.15
"""A second check is kept in reserve if it takes no more of the budget than this."""

SPARE_CHECK_SHARE_AT_RISK = 0.34
"""The same, where the first one is likely to fail, or its failure would leave no answer."""

TIMING_MARGIN = 0.05
"""The search leaves this share of the costs that follow from run times, as a margin."""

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
    """Set aside what the checks and the validation will take."""
    study, budget = data.study, reserve_validation(data, budget)
    if not study.single_simulations:
        return budget
    budget, check = budget.with_margin(TIMING_MARGIN), data.requests(Point({}))
    if study.has_front:
        return front_check.reserve(data, budget)
    may_fail = data.has_failures or any(each.output for each in study.constraints)
    # A cheap simulator has tried every realization near the top, and a plan is an answer in hand.
    is_only_hope = len(study.simulators) == 1 < len(check) and not study.design.points
    most = SPARE_CHECK_SHARE_AT_RISK if may_fail or is_only_hope else SPARE_CHECK_SHARE
    budget = budget.reserving(check)
    return budget.reserving(check) if budget.share(check) <= most else budget


def reserve_validation(data: TrainingData, budget: Budget) -> Budget:
    study = data.study
    if not study.validation:
        return budget
    weights = shares(study.validation.realizations)
    points = [Point({}), *map(data.point, own_points(study)[:1])]
    return budget.reserving([each for point in points for each in data.requests(point, weights)])


def next_check(posterior: Posterior, budget: Budget, checked: list[Point]) -> list[Request]:
    """The next simulations towards proving the most promising controls, if that is worth doing.

    `checked` has the points that the final check has tried, the latest first.
    """
    data = posterior.data
    if not data.study.single_simulations or (data.study.has_front and data.study.sources == 1):
        return []
    if not checked or (
        len(checked) == 1 and _can_be_proven(checked[0], data, budget.as_reserved())
    ):
        budget = budget.as_reserved()
    # The user may have narrowed the limits since that check began.
    begun = [point for point in checked[:1] if data.space.admits(data.encode([point]))[0]]
    begun = [point for point in begun if _can_be_proven(point, data, budget)]
    point = begun[0] if begun else _most_promising(posterior, budget, checked)
    return _stage(data, point) if point else []


def _can_be_proven(point: Point, data: TrainingData, budget: Budget) -> bool:
    requests = data.requests(point)
    return bool(requests) and not data.is_ruled_out(point) and not budget.obstacle(requests)


def _stage(data: TrainingData, point: Point) -> list[Request]:
    """Realizations that have failed elsewhere go first, for a failure here saves the rest.

    Those whose failures lie nearest lead. Each stage is a batch, or doubles what has run.
    """
    distances = np.linalg.norm(data.simulation_points - data.encode([point]), axis=1)
    nearest_first = (data.simulations[row] for row in np.argsort(distances, kind="stable"))
    failed = dict.fromkeys(run.request.realization for run in nearest_first if not run.succeeded)
    requests = {request.realization: request for request in data.requests(point)}
    suspects = [requests[realization] for realization in failed if realization in requests]
    size = max(data.study.search.batch or 1, len(point.runs))
    return suspects[:size] or list(requests.values())


def _most_promising(posterior: Posterior, budget: Budget, checked: list[Point]) -> Point | None:
    data, study = posterior.data, posterior.data.study
    unrun = sum(len(data.requests(point)) for point in checked)
    checks = int(len(checked) - unrun / len(data.weights))
    if checks >= MAX_CHECKS and not study.has_front:
        return None
    points = posterior.ranked
    # A crash does not move the surrogate's summit, which would be tried again and again.
    if not any(point.failed(data.weights) for point in checked):
        points = (front_check.summits if study.has_front else _summits)(posterior) + points
    points = [point for point in points if _can_be_proven(point, data, budget)]
    if not points:
        return None
    if study.has_front:
        return front_check.next_point(posterior, points, checked)
    encoded = data.encode(points)
    means = posterior.process.predict(encoded).mean
    feasibility = np.exp(log_feasibility(posterior.limits, encoded).value)
    worthwhile = np.ones(len(points), dtype=bool)
    proven = answer(data, posterior)
    if rivals := [*filter(None, [proven]), *(p for p in checked if p in data.under_way)]:
        gains = feasibility * (means - posterior.process.predict(data.encode(rivals)).mean.max())
        # Without that rule, a cost is a share of a budget and need not be in the objective's unit.
        if study.stop.value_of_information:
            costs = np.array([budget.price(data.requests(point)) for point in points])
            gains -= costs / posterior.process.scale
        worthwhile = gains > LEAST_GAINS[min(checks, len(LEAST_GAINS) - 1)]
    if not worthwhile.any():
        return None
    if not proven and any(point.failed(data.weights) for point in checked):
        clear = worthwhile & _is_clear_of_failures(data, encoded)
        worthwhile = clear if clear.any() else worthwhile
    safe = worthwhile & (feasibility >= min(SAFE, feasibility[worthwhile].max()))
    return points[int(np.argmax(np.where(safe, means, -np.inf)))]


def _is_clear_of_failures(data: TrainingData, places: Matrix) -> Mask:
    """Where every realization that has failed has succeeded much nearer by."""
    distances, clear = cdist(places, data.simulation_points), np.ones(len(places), dtype=bool)
    ran = np.array([run.succeeded for run in data.simulations])
    for realization in {run.request.realization for run in data.simulations if not run.succeeded}:
        own = np.array([run.request.realization == realization for run in data.simulations])
        to_success = distances[:, own & ran].min(axis=1, initial=np.inf)
        clear &= CLEARANCE * to_success <= distances[:, own & ~ran].min(axis=1)
    return clear


def is_awaited(data: TrainingData, posterior: Posterior | None, stragglers: Container[int]) -> bool:
    """Whether the study must wait before it names its answer.

    It waits for every pending simulation but a straggler, and for that if the answer needs it.
    """
    if any(request.number not in stragglers for request in data.pending):
        return True
    points, plan = data.under_way, own_points(data.study)[:1]
    if not points:
        return False
    if data.study.has_front:
        return True
    proven = answer(data, posterior)
    if not (posterior and proven) or any(point.controls in plan for point in points):
        return True
    prediction = posterior.process.predict(data.encode([proven, *points]))
    hopes = prediction.mean + HOPEFUL * np.sqrt(prediction.variance())
    for index, point in enumerate(points, start=1):
        if point.runs and not data.study.single_simulations:  # the process has not seen those
            hopes[index] = max(hopes[index], posterior.standardized(data.likely_value(point)))
    return bool(hopes[1:].max() > prediction.mean[0])


def answer(data: TrainingData, posterior: Posterior | None) -> Point | None:
    """The best point that is simulated on every realization and meets every constraint."""
    if not data.answers:
        return None
    study = data.study
    if study.has_front:
        return front_points(data)[0]
    if posterior and study.reference.inadequacy:
        values = posterior.process.predict(data.encode(data.answers)).mean
    else:
        fair = [data.fair_value(point, cautious=True) for point in data.answers]
        values = study.objective.sign * np.array(fair)
    return data.answers[int(np.argmax(values))]


def best(data: TrainingData, posterior: Posterior | None, *, final: bool) -> Best | None:
    """The incumbent, and at the end the answer, which is never an estimate."""
    proven = answer(data, posterior)
    final = final or data.study.has_front
    leader = posterior.ranked[0] if posterior and posterior.has_incumbent and not final else None
    if posterior and leader and not leader.is_complete(data.weights):
        value, sd = posterior.best_so_far()
        return Best(leader.controls, value, True, sd)
    return Best(proven.controls, data.value(proven)) if proven else None


def validation(data: TrainingData, proven: Point | None) -> tuple[list[Request], dict[str, float]]:
    """What is still to run on the validation realizations, and the values that are known."""
    study = data.study
    if not (study.validation and proven):
        return [], {}
    weights, points = shares(study.validation.realizations), {"answer": proven}
    if study.design.points:
        points["plan"] = data.point(own_points(study)[0])
    distinct = {id(point): point for point in points.values()}.values()
    return (
        [request for point in distinct for request in data.requests(point, weights)],
        {name: data.value(s, weights) for name, s in points.items() if s.is_complete(weights)},
    )


def caveat(data: TrainingData, proven: Point | None, validated: dict[str, float]) -> str:
    """What the last message must add where the final check fell short."""
    study = data.study
    if not proven:
        if data.complete and not data.space.admits(data.encode(data.complete)).any():
            return (
                " No controls that have run keep to the present bounds, fixed values and linear "
                "constraints; raise the budget."
            )
        if data.complete or (any(e.output for e in study.constraints) and not data.has_failures):
            return " No controls were shown to meet the constraints."
        worked = {run.request.realization for run in data.simulations if run.succeeded}
        failed = {run.request.realization for run in data.simulations if not run.succeeded}
        never = ", ".join(str(each) for each in data.weights if each in failed - worked)
        blame = f" Realization {never} has only failed." if worked and never else ""
        return f" No controls have run on every realization.{blame}"
    text = "".join(f" {sentence}" for sentence in data.given_up.values())
    if left_out := data.left_out(proven):
        ran = f"{len(data.weights) - len(left_out)} of {len(data.weights)} realizations"
        text += f" The answer's value is over {ran}: {', '.join(map(str, left_out))} failed there."
    if study.validation and len(validated) < 1 + bool(study.design.points):
        text += " The validation is incomplete: a simulation failed, or the budget had no room."
    elif study.validation and proven.failures(shares(study.validation.realizations)):
        text += " The validation is over the realizations that succeeded."
    return text + front_check.caveat(data)


def _summits(posterior: Posterior) -> list[Point]:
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
    summits, _ = climb(score, starts, space, ITERATIONS)
    return [posterior.data.point(posterior.controls(point)) for point in space.snap(summits)]
