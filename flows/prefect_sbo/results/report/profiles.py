"""The field's production and injection over time, under the answer and under the plan."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, ORANGE, Chart, Mark, band, pairs, titled
from prefect_sbo.results.report.ensemble import exceeded
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.records import Simulation
from sbo_core.data.training_data import Weights
from sbo_core.errors import SboError
from sbo_core.numerics.arrays import Vector
from sbo_simulators.results.vectors import Vectors

RATES = {
    "OP": "Oil rate",
    "WP": "Water rate",
    "WI": "Water injection",
    "GP": "Gas rate",
    "GI": "Gas injection",
    "CI": "Polymer injection",
}
TOTALS = {"OP": "Oil produced", "WP": "Water produced", "WI": "Water injected"}
STATES = {"FPR": "Field pressure"}

SAMPLES = 160
"""Each realization has time steps of its own, and all are read at this many days."""

DAYS_PER_YEAR = 365.25

Series = tuple[Vector, Vector, str]
"""Days, values and their unit."""


def profiles_of(stored: StoredStudy) -> list[Chart]:
    if not (answer := stored.runs(stored.answer)):
        return []
    # On other realizations, the plan would differ from the answer by its geology.
    shown = {run.request.realization for run in answer}
    plan = stored.runs(stored.plan) if stored.value(stored.plan) is not None else []
    cases = {"answer": answer, "your plan": [r for r in plan if r.request.realization in shown]}
    weights = stored.data.weights
    titles = {f"F{stream}R": title for stream, title in RATES.items()}
    titles |= {f"F{stream}T": title for stream, title in TOTALS.items()} | STATES
    return [chart for each in titles.items() if (chart := _chart(cases, weights, *each))]


def _chart(
    cases: Mapping[str, list[Simulation]], weights: Weights, vector: str, title: str
) -> Chart | None:
    marks, unit, in_years = list[Mark](), "", False
    for (case, runs), colour in zip(cases.items(), (BLUE, ORANGE), strict=True):
        known = [(run, each) for run in runs if (each := _series(run, vector))]
        if not known:
            continue
        first, last = max(s[0][0] for _, s in known), min(s[0][-1] for _, s in known)
        days, unit = np.linspace(first, last, SAMPLES), known[0][1][2]
        values = np.array([np.interp(days, series[0], series[1]) for _, series in known])
        shares = np.array([weights[run.request.realization] for run, _ in known])
        low, middle, high = np.transpose([exceeded(column, shares) for column in values.T])
        in_years = in_years if marks else last > 3 * DAYS_PER_YEAR
        times = days / DAYS_PER_YEAR if in_years else days
        marks.append(Mark("area", band(times, low, high) if len(known) > 1 else [], colour))
        marks.append(Mark("line", pairs(times, middle), colour, case))
    points = [point for mark in marks for point in mark.points]
    if not any(value for _, value in points):
        return None
    along = Axis("years" if in_years else "days", high=max(time for time, _ in points))
    up = Axis(low=None if vector in STATES else 0)
    return Chart(titled(title, unit.lower()), along, up, marks, width=326, height=240)


def _series(run: Simulation, vector: str) -> Series | None:
    vectors, days = Vectors(run.series, run.units), run.series["TIME"]
    with suppress(SboError):
        return days, *vectors.get(vector)
    if vector[1:-1] in RATES and vector.endswith("R"):
        with suppress(SboError):  # a deck may write totals alone
            volumes, unit = vectors.amounts(f"{vector[:-1]}T")
            lengths = days - vectors.steps()[0]
            if (steps := lengths > 0).any():
                return days[steps], volumes[steps] / lengths[steps], f"{unit}/day"
    return None
