"""The plot of a study's progress, as SVG.

It is drawn every cycle. Matplotlib would take longer over it than a cycle's decision does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import jinja2

from prefect_sbo.status import objective_of
from sbo_core.store.contents import Contents

MAX_POINTS = 200
"""A long study is thinned to about this many cycles, since every version of the plot is kept."""
MAX_DECADES = 6
"""How far below the largest gain the plot reaches. Gains underflow as a search converges."""
FLAT_MARGIN = 0.01
"""The room around a line that does not move, as a share of its value."""

_PANEL_WIDTH, _PANEL_HEIGHT = 340, 170


@dataclass(frozen=True)
class Axis:
    """Round ticks, and the map from the first and last of them onto two pixels."""

    ticks: dict[float, str]
    start: float
    end: float

    def __call__(self, value: float) -> float:
        low, high = min(self.ticks), max(self.ticks)
        share = min(max((value - low) / (high - low), 0), 1)
        return round(self.start + share * (self.end - self.start), 1)


def progress_plot(contents: Contents) -> bytes | None:
    """The incumbent, and the worth of another cycle, against the simulations run."""
    counts = accumulate((len(cycle.requests) for cycle in contents.cycles), initial=0)
    cycles = list(zip(counts, contents.cycles, strict=False))
    cycles = cycles[:: -math.ceil(len(cycles) / MAX_POINTS)][::-1]
    bests = [(count, cycle.best) for count, cycle in cycles if cycle.best]
    if not bests:
        return None
    outlooks = [(count, cycle.outlook) for count, cycle in cycles if cycle.outlook]
    gains = [(count, _log(outlook.expected_improvement)) for count, outlook in outlooks]
    costs = [(count, _log(outlook.cost)) for count, outlook in outlooks if outlook.cost]
    edges = [best.value + side * best.sd for _, best in bests for side in (-1, 1)]
    return (
        _template()
        .render(
            objective=objective_of(contents),
            bests=bests,
            values=[(count, best.value) for count, best in bests],
            gains=gains,
            costs=costs,
            x=Axis(_round_ticks(0, max(bests[-1][0], 5)), 0, _PANEL_WIDTH),
            value_axis=Axis(_round_ticks(min(edges), max(edges)), _PANEL_HEIGHT, 0),
            gain_axis=Axis(_decades([power for _, power in gains + costs]), _PANEL_HEIGHT, 0),
        )
        .encode()
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("prefect_sbo", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("plot.svg.j2")


def _log(value: float) -> float:
    return math.log10(value) if value > 0 else -math.inf


def _round_ticks(low: float, high: float) -> dict[float, str]:
    if math.isclose(low, high):
        margin = FLAT_MARGIN * abs(low) or 1.0
        low, high = low - margin, high + margin
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(decade * each for each in (1, 2, 5, 10, 20) if decade * each * 5 >= high - low)
    ticks = [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return {tick: _label(tick) for tick in ticks}


def _decades(powers: Sequence[float]) -> dict[float, str]:
    finite = [power for power in powers if math.isfinite(power)] or [0.0]
    top = math.floor(max(finite)) + 1
    bottom = max(math.floor(min(finite)), top - MAX_DECADES)
    return {power: _label(10.0**power) for power in range(bottom, top + 1)}


def _label(value: float) -> str:
    for factor, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if factor <= abs(value) < 1e12:
            return f"{value / factor:.10g}{suffix}"
    return f"{value:.10g}"
