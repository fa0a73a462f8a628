"""Charts as SVG, for the Prefect UI and the report alike.

Some are drawn every cycle, and Matplotlib would take longer over them than a cycle's decision does.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Literal, TypeAlias

import jinja2
from markupsafe import Markup

from prefect_sbo.charts.axis import Axis, Scale
from sbo_core.io.printing import printable

BLUE, ORANGE, GREEN, GREY, INK = "#1d5fd1", "#d97706", "#0f8a6a", "#94a3b8", "#0f172a"

Points: TypeAlias = Sequence[tuple[float, float]]
Shape = Literal["line", "dashes", "area", "dots", "rings", "specks"]

EVERYWHERE = (-math.inf, math.inf)
"""Coordinates that reach both ends of an axis without stretching it."""

_ABOVE, _BELOW, _RIGHT = 50, 42, 16
_CHARACTER_WIDTH = 6.6


@dataclass(frozen=True)
class Mark:
    """Points drawn one way. NaN breaks a line. A mark with a `label` is in the legend."""

    shape: Shape
    points: Points
    colour: str = BLUE
    label: str = ""
    names: Sequence[str] = ()
    """What each point is called when the mouse rests on it."""


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    width: int = 490
    height: int = 290


def pairs(x: Iterable[float], y: Iterable[float]) -> Points:
    return list(zip(x, y, strict=True))


def band(x: Iterable[float], low: Iterable[float], high: Iterable[float]) -> Points:
    """The outline of the area between two curves, where they are known."""
    known = [row for row in zip(x, low, high, strict=True) if not any(map(math.isnan, row))]
    return [(at, below) for at, below, _ in known] + [(at, above) for at, _, above in known[::-1]]


def level(y: float) -> Points:
    return [(x, y) for x in EVERYWHERE]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def svg(chart: Chart) -> Markup:
    return Markup(environment().get_template("charts/plot.svg.j2").render(panel=_Panel(chart)))


@cache
def environment() -> jinja2.Environment:
    """For the package's templates of markup, in which whatever is filled in stays text."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("prefect_sbo", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # XML has no way to write most control characters.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


class _Panel:
    """A chart laid out in pixels."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.marks = [mark for mark in chart.marks if mark.points]
        self.legend = list({mark.label: mark for mark in self.marks if mark.label}.values())
        self.characters = int(chart.width / _CHARACTER_WIDTH)
        points = [point for mark in self.marks for point in mark.points]
        top = _ABOVE if self.legend else _ABOVE - 16
        self.y: Scale = chart.y.fitted((y for _, y in points), chart.height - _BELOW, top)
        left = 16 + round(_CHARACTER_WIDTH * max(map(len, self.y.ticks.values()), default=0))
        self.x: Scale = chart.x.fitted((x for x, _ in points), left, chart.width - _RIGHT)

    def strokes(self, mark: Mark) -> list[list[tuple[float, float]]]:
        """The unbroken stretches of a mark, in pixels."""
        stretches = groupby(mark.points, key=lambda point: any(map(math.isnan, point)))
        return [[(self.x(x), self.y(y)) for x, y in each] for gap, each in stretches if not gap]
