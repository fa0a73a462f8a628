"""What each control does, which hardly matter, and which the results pin down."""

from dataclasses import dataclass, replace

import numpy as np

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, EVERYWHERE, GREEN, INK, Chart, Mark, band, pairs
from prefect_sbo.results.report.controls import calendar, place_of
from prefect_sbo.results.report.wording import digits_for
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.analysis.effects import MAX_RETUNED, NEAR, Effect, effects_at
from sbo_core.study.controls import free_variables, numbers_among

NEGLIGIBLE_INDEX = 0.01
"""A control hardly matters if it has a part in less than this share of the variance."""

IDENTIFIED = ((1 / 3, "tightly"), (2 / 3, "loosely"), (np.inf, "not"))
"""How a control is identified, by the share of its range that is near the best."""

ON_A_BOUND = 0.005
"""Of the range. A control that is pressed against a bound is held by that, not by the results."""

RESULTS_PER_CONTROL = 2
"""With fewer results than this for each value to choose, a surrogate shows mostly its prior."""


@dataclass(frozen=True)
class Row:
    effect: Effect
    near: tuple[float, float]
    """With the other controls tuned again, where that was worked out."""
    places: tuple[float, float, float]
    """Of the two ends of `near`, and of the best value, along the control's range."""
    identified: str
    digits: int


@dataclass(frozen=True)
class Sensitivity:
    rows: list[Row]
    negligible: list[str]
    tolerance: float
    charts: list[Chart]
    near: float = NEAR
    negligible_index: float = NEGLIGIBLE_INDEX


def has_enough_results(stored: StoredStudy) -> bool:
    if not (posterior := stored.posterior):
        return False
    results = posterior.rows.results[posterior.rows.succeeded]
    enough = min(RESULTS_PER_CONTROL * stored.study.variables, stored.study.variables + 10)
    return len(results) > enough and bool(np.ptp(results))


def sensitivity_of(stored: StoredStudy) -> Sensitivity | None:
    if not free_variables(numbers_among(stored.study.controls)):
        return None
    if not (stored.answer and (posterior := stored.posterior) and has_enough_results(stored)):
        return None
    effects = effects_at(stored.answer, posterior, stored.rng())
    each = sorted(effects.each, key=lambda effect: -effect.total)
    curves = [curve for effect in each for curve in (effect.alone, effect.retuned) if curve]
    heights = np.concatenate([curve.objective for curve in curves])
    return Sensitivity(
        list(map(_row, each)),
        [effect.control.name for effect in each if effect.total < NEGLIGIBLE_INDEX],
        effects.tolerance,
        [_chart(effect, np.nanmin(heights), np.nanmax(heights)) for effect in each[:MAX_RETUNED]],
    )


def _row(effect: Effect) -> Row:
    near = (effect.retuned or effect.alone).near
    low, high, best = (place_of(effect.control, value) for value in (*near, effect.best))
    identified = next(word for widest, word in IDENTIFIED if high - low <= widest)
    if identified == "tightly" and not ON_A_BOUND < best < 1 - ON_A_BOUND:
        identified = "by its bound"
    digits = digits_for(effect.control.min, effect.control.max, least=3)
    return Row(effect, near, (low, high, best), identified, digits)


def _chart(effect: Effect, lowest: float, highest: float) -> Chart:
    """All share one scale of the objective, so that a flat curve looks flat."""
    control, values, alone = effect.control, effect.values, effect.alone.objective
    near = (effect.retuned or effect.alone).near
    at_best = values == effect.best
    marks = [
        Mark("area", band(near, [EVERYWHERE[0]] * 2, [EVERYWHERE[1]] * 2), GREEN),
        Mark("area", band(values, alone - effect.sd, alone + effect.sd), BLUE),
        Mark("dashes", pairs(values, effect.retuned.objective) if effect.retuned else [], GREEN),
        Mark("line", pairs(values, alone), BLUE),
        Mark("dots", pairs(values[at_best], alone[at_best]), INK),
    ]
    title = ", ".join(filter(None, [control.unit, "mean of the periods" * bool(control.periods)]))
    along = Axis(title, control.min, control.max, control.scale == "log", whole=control.integer)
    if control.date:
        along = replace(along, names=calendar(control.min, control.max, ticks=4).names)
    margin = 0.08 * (highest - lowest)
    up = Axis(low=lowest - margin, high=highest + margin) if margin else Axis()
    return Chart(control.name, along, up, marks, width=326, height=210)
