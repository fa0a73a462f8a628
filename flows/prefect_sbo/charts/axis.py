"""An axis of a plot: its range, its ticks, and the place of a value along it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

MAX_DECADES = 6
"""How far below its largest value a log axis reaches. Gains underflow as a search converges."""
FLAT_MARGIN = 0.01
"""The room around a line that does not move, as a share of its value."""
PADDING = 0.04
"""The room beyond the outermost values, as a share of their range."""
FINEST = 1e-7
"""Values that differ by less than this share of their size are drawn as one."""
TICKS = 7


@dataclass(frozen=True)
class Axis:
    """An end that is not stated follows the values."""

    title: str = ""
    low: float | None = None
    high: float | None = None
    log: bool = False
    percent: bool = False
    whole: bool = False
    names: Mapping[float, str] | None = None
    """Labels in the place of round ticks."""

    def fitted(self, values: Iterable[float], start: float, end: float) -> "Scale":
        """The map of these values onto the pixels from `start` to `end`."""
        shown = [each for each in values if math.isfinite(each) and (each > 0 or not self.log)]
        shown += [each for each in (self.low, self.high) if each is not None]
        least, most = min(shown, default=1.0), max(shown, default=1.0)
        low, high = _whole_decades(least, most) if self.log else _padded(least, most)
        if self.low is not None and self.low < high:
            low = self.low
        if self.high is not None and self.high > low:
            high = self.high
        ticks = _log_ticks(low, high) if self.log else _round_ticks(low, high, self.whole)
        labels = {tick: f"{100 * tick:.6g}%" if self.percent else _label(tick) for tick in ticks}
        return Scale(low, high, self.log, labels if self.names is None else self.names, start, end)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool
    ticks: Mapping[float, str]
    start: float
    end: float

    def __call__(self, value: float) -> float:
        """The pixel of a value. One beyond an end is drawn at that end."""
        low, value, high = self.low, min(max(value, self.low), self.high), self.high
        if self.log:
            low, value, high = math.log(low), math.log(value), math.log(high)
        return round(float(self.start + (value - low) / (high - low) * (self.end - self.start)), 1)


def _padded(least: float, most: float) -> tuple[float, float]:
    margin = PADDING * (most - least)
    if math.isclose(least, most, rel_tol=FINEST):
        margin = FLAT_MARGIN * abs(least) or 1.0
    return least - margin, most + margin


def _whole_decades(least: float, most: float) -> tuple[float, float]:
    top = math.floor(math.log10(most)) + 1
    return 10.0 ** max(math.floor(math.log10(least)), top - MAX_DECADES), 10.0**top


def _round_ticks(low: float, high: float, whole: bool) -> list[float]:
    decade = 10.0 ** math.floor(math.log10((high - low) / TICKS))
    step = next(decade * each for each in (1, 2, 5, 10, 20) if decade * each * TICKS >= high - low)
    step = max(step, 1) if whole else step
    first, last = math.ceil(low / step - FINEST), math.floor(high / step + FINEST)
    return [index * step for index in range(first, last + 1)]


def _log_ticks(low: float, high: float) -> list[float]:
    first, last = math.ceil(math.log10(low) - FINEST), math.floor(math.log10(high) + FINEST)
    if last <= first:
        return _round_ticks(low, high, whole=False)
    return [10.0**power for power in range(first, last + 1, math.ceil((last - first) / TICKS))]


def _label(value: float) -> str:
    for factor, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if factor <= abs(value) < 1e12:
            return f"{value / factor:.10g}{suffix}".replace("-", "−")
    return f"{value:,.10g}".replace("-", "−")
