"""How the report shows the values of a control: as text, along a track, and as columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from prefect_sbo.charts.axis import Axis
from sbo_core.io.amounts import amount
from sbo_core.study.controls import EPOCH, Control, Controls
from sbo_core.study.past_runs import columns_of

DAYS_PER_YEAR = 365.2425
MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600, 1200)


@dataclass(frozen=True)
class Variable:
    """A column of the table, and an axis of the charts.

    That is a number or a date in one period, an item's place in an order, or which item is chosen.
    """

    name: str
    control: Control
    part: int
    """The period or the item, counted from 0."""

    def value(self, controls: Controls) -> float | None:
        numbers = self.control.spread(controls[self.control.name])
        if self.control.choices:
            return numbers.index(1) + 1
        if self.control.order:
            return numbers[self.part] or None
        return self.shown(numbers[self.part])

    def shown(self, number: float) -> float:
        """The page's script knows only numbers, so a date is a year with its fraction."""
        return EPOCH.year + number / DAYS_PER_YEAR if self.control.date else number

    def axis(self) -> dict[str, object]:
        """As the page's script takes it."""
        control = self.control
        if control.is_discrete:
            return {"range": [1, control.max if control.order else control.width], "log": False}
        ends = [self.shown(control.min), self.shown(control.max)]
        return {"range": ends, "log": control.scale == "log"}


def variables_of(controls: Sequence[Control]) -> list[Variable]:
    return [
        Variable(name, control, part)
        for control in controls
        for part, name in enumerate(_names(control))
    ]


def _names(control: Control) -> list[str]:
    if control.choices:
        return [f"{control.name}, item no."]
    if control.order:
        return [f"{item}, place in {control.name}" for item in control.order]
    return [name + ", year" * bool(control.date) for name in columns_of(control)]


def day_number(day: date) -> float:
    return (day - EPOCH).days


def calendar(low: float, high: float, *, ticks: int = 9) -> Axis:
    """An axis between two day numbers, with a tick on the first of some months."""
    first, last = (EPOCH + timedelta(end) for end in (low, high))
    months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
    step = next((step for step in MONTH_STEPS if len(months) <= step * ticks), MONTH_STEPS[-1])
    days = [date(month // 12, month % 12 + 1, 1) for month in months if not month % step]
    form = "%Y" if step >= 12 else "%Y-%m"
    names = {day_number(day): f"{day:{form}}" for day in days}
    return Axis(names=names or {low: str(first), high: str(last)})


def written(control: Control, number: float) -> str:
    return control.label(number) if control.date else amount(number)


def place_of(control: Control, value: float) -> float:
    """From 0 at its min to 1 at its max."""
    scale = np.log if control.scale == "log" else float
    low, high = scale(control.min), scale(control.max)
    return float((scale(min(max(value, control.min), control.max)) - low) / (high - low or 1))


def extent(control: Control, points: Iterable[Controls]) -> tuple[str, float]:
    """The values that it takes at these points, in words and as a share of its range."""
    if control.is_discrete:
        texts = list(dict.fromkeys(control.text(point[control.name]) for point in points))
        return ("of several values", 1.0) if texts[1:] else (texts[0] or "empty", 0.0)
    values = [value for point in points for value in control.spread(point[control.name])]
    low, high = min(values), max(values)
    words = " to ".join(dict.fromkeys(written(control, end) for end in (low, high)))
    return words, place_of(control, high) - place_of(control, low)
