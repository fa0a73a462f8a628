"""Which points of the predicted front the final check simulates on every realization."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from sbo_core.data.front import front_points
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix
from sbo_core.numerics.pareto import ends, gains, reference_point, representatives, undominated
from sbo_core.numerics.score import NEGLIGIBLE, Score
from sbo_core.search.budget import Budget
from sbo_core.search.climbing import climb

FRONT_SIZE, FRONT_SHARE = 5, 0.5
"""By default so many points are checked, or as many as fit in this share of the budget."""

SPARE_SHARE = 0.1
"""Where a check may fail, one more is kept in reserve if it takes no more of the budget."""

MOST_SHARE = 0.75
"""Up to this share of the budget, the plan included, there is room for the front's ends and for
that spare check."""

TRIES = 2
"""For each point that is wanted, at most so many are checked."""

CHANCES = (0.95, 0.5)
"""Points that are so likely to prove feasible are checked, the safer ones first."""

STARTS, ITERATIONS = 30, 50

SOFTNESS, GREED = 0.02, 0.05
"""A climb raises the least of the objectives' gains, rounded off over so many standard deviations.
Their sum counts with this weight, for at an end of the front one objective cannot gain."""

CAUTION = 0.1
"""The weight of log feasibility in that climb."""


def reserve(data: TrainingData, budget: Budget) -> Budget:
    """With one model and one simulator, every point is complete, and none needs a check."""
    if data.study.sources == 1:
        return budget
    study, check = data.study, data.requests(Point({}))
    share = budget.share(check)

    def has_room(count: int) -> bool:
        return (count + bool(study.design.points)) * share <= MOST_SHARE

    fit = [count for count in range(1, FRONT_SIZE + 1) if count * share <= FRONT_SHARE]
    fit += filter(has_room, range(1, len(study.objectives) + 1))
    may_fail = data.has_failures or any(each.output for each in study.constraints)
    count = study.search.front_size or max(fit, default=1)
    for _ in range(count + (may_fail and share <= SPARE_SHARE and has_room(count + 1))):
        budget = budget.reserving(check)
    return budget


def wants_more(posterior: Posterior, checked: Sequence[Point]) -> bool:
    data = posterior.data
    wanted, (in_hand, held) = data.study.search.front_size or FRONT_SIZE, _in_hand(posterior)
    standing = sum(in_hand[index] in checked for index in undominated(held))
    return data.study.sources > 1 and standing < wanted and len(checked) < TRIES * wanted


def _in_hand(posterior: Posterior) -> tuple[list[Point], Matrix]:
    points = [*posterior.data.answers, *posterior.data.under_way]
    return points, posterior.means(posterior.data.encode(points))


def summits(posterior: Posterior) -> list[Point]:
    """Climb the surrogates from the predicted front, to points that are better in everything."""
    data, (places, values) = posterior.data, posterior.front
    kept = representatives(values, STARTS)

    def score(points: Matrix, origins: Indices) -> Score:
        objectives = [process.predict(points) for process in posterior.processes]
        rises = np.array([each.mean for each in objectives]) - values[kept][origins].T
        least = -SOFTNESS * logsumexp(-rises / SOFTNESS, axis=0)
        weights = softmax(-rises / SOFTNESS, axis=0) + GREED
        feasible = log_feasibility(posterior.limits, points)

        def gradient() -> Matrix:
            slopes = weights[..., None] * [each.mean_gradient() for each in objectives]
            return np.asarray(slopes.sum(axis=0) + CAUTION * feasible.gradient())

        return Score(least + GREED * rises.sum(axis=0) + CAUTION * feasible.value, gradient)

    tops, _ = climb(score, data.space.project(places[kept]), data.space, ITERATIONS)
    return [data.point(posterior.controls(top)) for top in data.space.snap(tops)]


def next_point(
    posterior: Posterior, candidates: Sequence[Point], checked: Sequence[Point], budget: Budget
) -> Point | None:
    """The best in each objective, and then whichever adds most to the points that are in hand."""
    in_hand, held = _in_hand(posterior)
    places = posterior.data.encode(candidates)
    means = posterior.means(places)
    chances = np.exp(log_feasibility(posterior.limits, places).value)
    for least in (*CHANCES, *([] if in_hand else [chances.max()])):
        if not len(safe := np.flatnonzero(chances >= least)):
            continue
        values = np.vstack([held, means[safe]])
        front = undominated(values)
        added = gains(values[front], held, reference_point(values[front]))
        is_new = (front >= len(held)) & (added > NEGLIGIBLE)
        turn = sum(point in in_hand for point in checked)
        # An end must not give up much of one objective for a gain in another that is mere error.
        tilted = values[front] + GREED * values[front].sum(axis=1, keepdims=True)
        for index in (*ends(tilted)[turn:], int(added.argmax())):
            if is_new[index]:
                return candidates[int(safe[front[index] - len(held)])]
    return None


def may_change(data: TrainingData, posterior: Posterior | None) -> bool:
    return True


def answer(data: TrainingData, posterior: Posterior | None) -> Point:
    return front_points(data)[0]


def caveat(data: TrainingData) -> str:
    """What the last message must add to a front that is smaller than the user would expect."""
    count, wanted = len(front_points(data)), data.study.search.front_size
    if count >= (wanted or 2):
        return ""
    size = f"{count} of the {wanted} points asked for" if wanted else "only one point"
    return (
        f" The front has {size}. The others were beaten in every "
        "objective, failed, broke a constraint or had no room in the budget."
    )
