"""How the report shows the values of a control: as text, along a track, and as columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sbo_core.io.amounts import amount
from sbo_core.study.controls import Control, Controls
from sbo_core.study.past_runs import columns_of


@dataclass(frozen=True)
class Variable:
    """A control in one period: a column of the table, and an axis of the charts."""

    name: str
    control: Control
    period: int
    """Counted from 0."""

    def value(self, controls: Controls) -> float:
        return self.control.spread(controls[self.control.name])[self.period]

    def axis(self) -> dict[str, object]:
        """As the page's script takes it."""
        control = self.control
        return {"range": [control.min, control.max], "log": control.scale == "log"}


def variables_of(controls: Sequence[Control]) -> list[Variable]:
    """In the order of the space's coordinates."""
    return [
        Variable(name, control, period)
        for control in controls
        for period, name in enumerate(columns_of(control))
    ]


def place_of(control: Control, value: float) -> float:
    """From 0 at its min to 1 at its max."""
    scale = np.log if control.scale == "log" else float
    low, high = scale(control.min), scale(control.max)
    return float((scale(min(max(value, control.min), control.max)) - low) / (high - low or 1))


def extent(control: Control, points: Iterable[Controls]) -> tuple[str, float]:
    """The values that it takes at these points, in words and as a share of its range."""
    values = [value for point in points for value in control.spread(point[control.name])]
    low, high = min(values), max(values)
    words = amount(low) if low == high else f"{amount(low)} to {amount(high)}"
    return words, place_of(control, high) - place_of(control, low)
