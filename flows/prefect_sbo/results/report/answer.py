"""What the report opens with: the controls, what they gain over the plan, and what that cost."""

import math
from dataclasses import dataclass

import numpy as np

from prefect_sbo.results.best import no_effect
from prefect_sbo.results.report.controls import place_of
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import Best, Phase
from sbo_core.data.training_data import Point, Weights
from sbo_core.study.controls import Constraint, Control, numbers_among
from sbo_core.study.ensemble import shares
from sbo_core.study.item_rules import without_effect


@dataclass(frozen=True)
class Setting:
    """One control in one period. Places run from 0 at its min to 1 at its max."""

    control: Control
    period: int
    value: float
    place: float
    plan: float | None
    plan_place: float | None


@dataclass(frozen=True)
class Plan:
    value: float
    left_out: list[int]
    gain: float
    """Positive where the answer is better, in a study that minimizes too."""
    share: float | None
    feasible: bool
    matched: tuple[float, float] | None
    """The answer's value and its own where neither failed, if they lack different realizations."""


@dataclass(frozen=True)
class Held:
    """A constraint on an output, and the lowest and highest value that the answer gives it."""

    constraint: Constraint
    lowest: float
    highest: float

    @property
    def is_broken(self) -> bool:
        return self.lowest < self.constraint.lower or self.highest > self.constraint.upper


@dataclass(frozen=True)
class Answer:
    best: Best
    left_out: list[int]
    settings: list[Setting]
    chosen: dict[Control, list[str]]
    """Each choice and order, as the answer has it and then as any plan has."""
    idle: list[Control]
    """The numbers that have no effect on the answer, and so no setting."""
    plan: Plan | None
    plan_failed_on: list[int | None]
    constraints: list[Held]
    validated_constraints: list[Held]
    """The same on the validation realizations, which the search was not held to."""
    validation: dict[str, tuple[float, list[int]]]
    """The value of each case on the validation realizations, and those that it lacks."""


@dataclass(frozen=True)
class Spent:
    simulator: str
    succeeded: int
    failed: int
    hours: float
    cost: float


@dataclass(frozen=True)
class Spending:
    by_simulator: list[Spent]
    imported: int
    pending: int
    set_aside: int
    """Paid for, but run on files that have since changed."""
    cycles: int
    wall_hours: float | None
    """Known only once the study has ended: its clock is stored with its decisions."""


def answer_of(stored: StoredStudy) -> Answer | None:
    best, point, data = stored.best, stored.answer, stored.data
    if not (best and point):
        return None
    validation = _validation(stored)
    idle = numbers_among(without_effect(stored.study.controls, point.controls))
    unseen = stored.study.validation if "answer" in validation else None
    return Answer(
        best,
        stored.left_out(point),
        [each for each in _settings(stored) if each.control not in idle],
        _chosen(stored),
        idle,
        _plan(stored, best),
        stored.plan.failures(data.weights) if stored.plan else [],
        _held(stored, point, data.weights) if point.is_complete(data.weights) else [],
        _held(stored, point, shares(unseen.realizations)) if unseen else [],
        validation,
    )


def spending_of(stored: StoredStudy) -> Spending:
    contents, costs = stored.contents, stored.contents.costs()
    runs = [run for run in contents.simulations.values() if not run.imported]
    by_simulator = []
    for simulator in stored.study.simulators:
        own = [run for run in runs if run.request.simulator == simulator.name]
        succeeded = sum(run.succeeded for run in own)
        hours = math.fsum(run.seconds for run in own) / 3600
        cost = math.fsum(costs[run.request.number] for run in own)
        by_simulator.append(Spent(simulator.name, succeeded, len(own) - succeeded, hours, cost))
    return Spending(
        by_simulator,
        imported=len(contents.simulations) - len(runs),
        pending=[*contents.statuses().values()].count("pending"),
        set_aside=sum(bool(run.set_aside) for run in runs),
        cycles=sum(cycle.phase is Phase.SEARCH for cycle in contents.cycles),
        wall_hours=stored.last.hours if stored.last and stored.finished else None,
    )


def _settings(stored: StoredStudy) -> list[Setting]:
    settings = []
    for control in numbers_among(stored.study.controls):
        cases = (control.spread(point.controls[control.name]) for point in stored.cases.values())
        for period, (value, *planned) in enumerate(zip(*cases, strict=True), 1):
            plan = (planned[0], place_of(control, planned[0])) if planned else (None, None)
            settings.append(Setting(control, period, value, place_of(control, value), *plan))
    return settings


def _chosen(stored: StoredStudy) -> dict[Control, list[str]]:
    def text(control: Control, point: Point) -> str:
        is_idle = control in without_effect(stored.study.controls, point.controls)
        return no_effect(control) if is_idle else control.text(point.controls[control.name])

    return {
        control: [text(control, point) for point in stored.cases.values()]
        for control in stored.study.controls
        if control.is_discrete
    }


def _plan(stored: StoredStudy, best: Best) -> Plan | None:
    point, value = stored.plan, stored.value(stored.plan)
    if point is None or value is None:
        return None
    objective, weights = stored.study.objective, stored.data.weights
    ours, theirs = best.value, value
    results = stored.results(stored.answer) | stored.predicted, stored.results(point)
    # Neither must seem the better because its worst realization crashed.
    both, lacking = results[0].keys() & results[1].keys(), stored.left_out(stored.answer)
    is_whole = len(results[0]) + len(lacking) == len(weights)
    if is_matched := bool(both and is_whole and lacking != stored.left_out(point)):
        ours, theirs = (
            aggregate(objective, {n: each[n] for n in both}, weights) for each in results
        )
    gain = objective.sign * (ours - theirs)
    share = abs(gain) / theirs if theirs > 0 else None
    feasible = any(point is each for each in stored.data.answers)
    matched = (ours, theirs) if is_matched else None
    return Plan(value, stored.left_out(point), gain, share, feasible, matched)


def _held(stored: StoredStudy, point: Point, weights: Weights) -> list[Held]:
    held = []
    for constraint in stored.study.constraints:
        if constraint.output:
            results = point.results(constraint.output, weights)
            values = list(results.values())
            if constraint.over == "mean":
                values = [float(np.average(values, weights=[weights[n] for n in results]))]
            held.append(Held(constraint, min(values), max(values)))
    return held


def _validation(stored: StoredStudy) -> dict[str, tuple[float, list[int]]]:
    if not (stored.decision and stored.study.validation):
        return {}
    held = shares(stored.study.validation.realizations)
    output, values = stored.study.objective.output, stored.decision.validation
    return {
        case: (values[case], [n for n in held if n is not None and n not in results])
        for case, point in stored.cases.items()
        if case in values and (results := point.results(output, held))
    }
