"""The charts of a study's progress, from its cycles alone."""

import math
from collections import Counter
from itertools import accumulate

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, ORANGE, Chart, Mark, band, level, titled
from prefect_sbo.results.best import objective_name, objective_of
from sbo_core.data.records import Cycle
from sbo_core.store.contents import Contents
from sbo_core.study.ensemble import Objective

MAX_POINTS = 150
"""A long study is thinned to about this many cycles, since the UI keeps every version of a plot."""

WIDE_RATIO = 50
"""An error that falls by more than this factor is drawn on a log scale."""


def progress_charts(contents: Contents, plan: float | None = None) -> list[Chart]:
    """The incumbent, and the worth of another cycle, as far as they are known yet."""
    cycles = timeline(contents)
    charts = _incumbent(contents, cycles, plan), _worth(contents, cycles)
    return [chart for chart in charts if chart]


def simulations_by_cycle(contents: Contents) -> list[int]:
    """How many have finished, of each cycle and those before it. Some requests never run."""
    finished = Counter(run.request.cycle for run in contents.simulations.values())
    return list(accumulate(finished[cycle.number] for cycle in contents.cycles))


def timeline(contents: Contents) -> list[tuple[int, Cycle]]:
    """Cycles, the last among them, each with the number of simulations before it."""
    cycles = list(zip([0, *simulations_by_cycle(contents)], contents.cycles, strict=False))
    return cycles[:: -max(math.ceil(len(cycles) / MAX_POINTS), 1)][::-1]


def simulations_axis(cycles: list[tuple[int, Cycle]]) -> Axis:
    return Axis("simulations", low=0, high=1.02 * max(cycles[-1][0], 1), whole=True)


def best_title(objective: Objective) -> str:
    return titled(f"Best {objective_name(objective)}", objective.unit)


def _incumbent(
    contents: Contents, cycles: list[tuple[int, Cycle]], plan: float | None
) -> Chart | None:
    bests = [(count, cycle.best) for count, cycle in cycles if cycle.best]
    if not bests:
        return None
    objective, values = objective_of(contents), [(count, best.value) for count, best in bests]
    lows, highs = ([best.value + side * best.sd for _, best in bests] for side in (-1, 1))
    marks = [Mark("line", values, label="best so far"), Mark("dots", values[-1:])]
    if lows != highs:
        doubt = band((count for count, _ in bests), lows, highs)
        marks.insert(1, Mark("area", doubt, label="± 1 sd, while it is an estimate"))
    if plan is not None:
        marks.append(Mark("dashes", level(plan), ORANGE, "your plan"))
    wide = bool(objective.minimize) and 0 < WIDE_RATIO * min(lows) < max(highs)
    return Chart(best_title(objective), simulations_axis(cycles), Axis(log=wide), marks)


def _worth(contents: Contents, cycles: list[tuple[int, Cycle]]) -> Chart | None:
    outlooks = [(count, cycle.outlook) for count, cycle in cycles if cycle.outlook]
    if not outlooks:
        return None
    gains = [(count, outlook.expected_improvement) for count, outlook in outlooks]
    costs = [(count, outlook.cost) for count, outlook in outlooks if outlook.cost]
    marks = [
        Mark("line", gains, BLUE, "expected gain"),
        Mark("line", costs, ORANGE, "cost"),
        Mark("dots", costs[-1:], ORANGE),
        Mark("dots", gains[-1:], BLUE),
    ]
    title = titled("What another cycle is worth", objective_of(contents).unit)
    return Chart(title, simulations_axis(cycles), Axis(log=True), marks)
