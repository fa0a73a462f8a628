"""How a study ends: its answer is simulated on every realization, then validated."""

from collections.abc import Container, Sequence
from typing import Protocol

import numpy as np

from sbo_core.data.records import Best, Request
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.posterior import Posterior
from sbo_core.search import answer_check, front_check
from sbo_core.search.budget import Budget
from sbo_core.search.initial_design import own_points
from sbo_core.study.ensemble import shares

TIMING_MARGIN = 0.05
"""The search leaves this share of the costs that follow from run times, as a margin."""


class Goal(Protocol):
    """What a study ends with: one answer (`answer_check`), or a front (`front_check`)."""

    def reserve(self, data: TrainingData, budget: Budget) -> Budget: ...

    def wants_more(self, posterior: Posterior, checked: Sequence[Point]) -> bool: ...

    def summits(self, posterior: Posterior) -> list[Point]: ...

    def next_point(
        self,
        posterior: Posterior,
        candidates: Sequence[Point],
        checked: Sequence[Point],
        budget: Budget,
    ) -> Point | None: ...

    def may_change(self, data: TrainingData, posterior: Posterior | None) -> bool:
        """Whether the points that are under way could change the answer."""

    def answer(self, data: TrainingData, posterior: Posterior | None) -> Point:
        """Of `data.answers`, which are not empty."""

    def caveat(self, data: TrainingData) -> str: ...


def _goal(data: TrainingData) -> Goal:
    return front_check if data.study.has_front else answer_check


def reserve(data: TrainingData, budget: Budget) -> Budget:
    """Set aside what the checks and the validation will take."""
    study, budget = data.study, reserve_validation(data, budget)
    if not study.single_simulations:
        return budget
    return _goal(data).reserve(data, budget.with_margin(TIMING_MARGIN))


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
    if not data.study.single_simulations:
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
    data, points, goal = posterior.data, posterior.ranked, _goal(posterior.data)
    if not goal.wants_more(posterior, checked):
        return None
    # A crash does not move the surrogate's summit, which would be tried again and again.
    if not any(point.failed(data.weights) for point in checked):
        points = goal.summits(posterior) + points
    points = [point for point in points if _can_be_proven(point, data, budget)]
    return goal.next_point(posterior, points, checked, budget) if points else None


def is_awaited(data: TrainingData, posterior: Posterior | None, stragglers: Container[int]) -> bool:
    """Whether the study must wait before it names its answer.

    It waits for every pending simulation but a straggler, and for that if the answer needs it.
    """
    if any(request.number not in stragglers for request in data.pending):
        return True
    return bool(data.under_way) and _goal(data).may_change(data, posterior)


def answer(data: TrainingData, posterior: Posterior | None) -> Point | None:
    """The best point that is simulated on every realization and meets every constraint."""
    return _goal(data).answer(data, posterior) if data.answers else None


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
    return text + _goal(data).caveat(data)
