"""How the answer and the plan do on each realization."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, GREY, ORANGE, Chart, Mark, Points, Shape, pairs, titled
from prefect_sbo.results.best import objective_name
from prefect_sbo.results.report.wording import called
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.numerics.arrays import Vector

EXCEEDED = (0.9, 0.5, 0.1)
"""P90 is exceeded with a probability of 90%, as in the Petroleum Resources Management System."""

NARROWEST = 1e-6
"""A window much narrower than this would be lost in the rounding of the weights' sum."""

CURVE = np.linspace(1, 0, 101)
"""The chances at which the curve of exceedance is drawn."""

MAX_NAMED = 16
"""More realizations than this leave no room for their numbers along an axis."""

Results = Mapping[int | None, float]


@dataclass(frozen=True)
class Spread:
    mean: float
    p90: float
    p50: float
    p10: float


@dataclass(frozen=True)
class Ensemble:
    answer: Results
    predicted: list[int | None]
    """Realizations on which the answer has not run yet, and has the surrogate's value."""
    plan: Results
    spreads: dict[str, Spread]
    left_out: dict[str, list[int]]
    wins: int
    compared: int
    """Both have been simulated on this many realizations, and the answer `wins` on some."""
    charts: list[Chart]


def ensemble_of(stored: StoredStudy) -> Ensemble | None:
    weights, sign = stored.data.weights, stored.study.objective.sign
    simulated, predicted = stored.results(stored.answer), stored.predicted
    answer = simulated | predicted
    # The spread of the few realizations that have run so far would pass for the ensemble's.
    if len(answer) < 2 or len(answer) + len(stored.left_out(stored.answer)) < len(weights):
        return None
    plan = stored.results(stored.plan) if stored.value(stored.plan) is not None else {}
    cases = {name: each for name, each in {"answer": answer, "plan": plan}.items() if each}
    both = simulated.keys() & plan.keys()
    name = objective_name(stored.study.objective)
    label = titled(name, stored.study.objective.unit)
    return Ensemble(
        answer,
        list(predicted),
        plan,
        {case: _spread(results, weights) for case, results in cases.items()},
        {case: stored.left_out(point) for case, point in stored.cases.items()},
        sum(sign * (answer[number] - plan[number]) > 0 for number in both),
        len(both),
        [_ranking(label, stored, plan), _exceedance(label, cases, weights)],
    )


def exceeded(values: Vector, weights: Vector, chances: Iterable[float] = EXCEEDED) -> Vector:
    """The values that are exceeded with these chances: by default P90, P50 and P10.

    Each is the mean of the ordered values in a window that slides from the lowest to the highest,
    and is as wide as the lightest weight. That is the percentile of NumPy and of Excel's
    PERCENTILE.INC, as if each value were repeated in proportion to its weight, the lightest once.
    """
    order = np.argsort(values)
    shares = weights[order] / weights.sum()
    width, ends = max(shares.min(), NARROWEST), np.cumsum(shares)
    starts = (1 - np.array([*chances]))[:, None] * (1 - width)
    inside = np.diff(np.clip(ends - starts, 0, width), prepend=0) / width
    lowest = values[order[0]]  # taken out so that equal values give that very value
    return np.asarray(lowest + inside @ (values[order] - lowest))


def _arrays(results: Results, weights: Results) -> tuple[Vector, Vector]:
    return np.array(list(results.values())), np.array([weights[number] for number in results])


def _spread(results: Results, weights: Results) -> Spread:
    values, shares = _arrays(results, weights)
    return Spread(float(np.average(values, weights=shares)), *exceeded(values, shares))


def _ranking(label: str, stored: StoredStudy, plan: Results) -> Chart:
    simulated, predicted = stored.results(stored.answer), stored.predicted
    answer = {**simulated, **predicted}
    places = {number: n for n, number in enumerate(sorted(answer, key=answer.__getitem__), 1)}

    def points(results: Results) -> Points:
        return [(places[number], value) for number, value in results.items() if number in places]

    def runs(case: str, results: Results) -> list[str]:
        return [called([stored.cases[case].runs[number]]) for number in results if number in places]

    links = [
        point
        for number in plan.keys() & places.keys()
        for point in pairs([places[number]] * 3, [plan[number], answer[number], np.nan])
    ]
    few = len(places) <= MAX_NAMED
    shape: Shape = "dots" if few else "specks"
    marks = [
        Mark("line", links if few else [], "#d5dde8"),
        Mark(shape, points(simulated), BLUE, "answer", runs("answer", simulated)),
        Mark("rings", points(predicted), BLUE if few else GREY, "answer, predicted"),
        Mark(shape, points(plan), ORANGE, "your plan", runs("plan", plan)),
    ]
    names = {float(place): str(number) for number, place in places.items()} if few else {}
    along = Axis("realizations, by the answer's result", 0.5, len(places) + 0.5, names=names)
    return Chart(f"{label} by realization", along, Axis(), marks)


def _exceedance(label: str, cases: Mapping[str, Results], weights: Results) -> Chart:
    marks = []
    for (case, results), colour in zip(cases.items(), (BLUE, ORANGE), strict=False):
        arrays, name = _arrays(results, weights), case.replace("plan", "your plan")
        marks.append(Mark("line", pairs(exceeded(*arrays, CURVE), CURVE), colour, name))
        marks.append(Mark("dots", pairs(exceeded(*arrays), EXCEEDED), colour))
    names = {chance: f"P{100 * chance:.0f}" for chance in EXCEEDED}
    return Chart(
        "Probability of exceeding a value", Axis(label), Axis("", 0, 1, names=names), marks
    )
