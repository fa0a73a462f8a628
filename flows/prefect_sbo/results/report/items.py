"""The choices and orders: what each item is worth, and when the wells are drilled."""

from dataclasses import dataclass
from datetime import date

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import BLUE, EVERYWHERE, GREY, ORANGE, Chart, Mark, band
from prefect_sbo.results.report.controls import calendar, day_number
from prefect_sbo.results.report.effects import has_enough_results
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.analysis.worth import Change, Move, worth_of
from sbo_core.study.controls import Control
from sbo_core.study.drilling import DrilledWell, Drilling

HEADINGS: dict[Move, str] = {
    "chosen": "If chosen instead",
    "left out": "If left out",
    "added": "If added",
    "exchanged": "If exchanged",
    "first": "If first",
    "last": "If last",
}

BAR = 0.17
"""Half the thickness of a well's bar, in rows."""
ROW_PIXELS = 34


@dataclass(frozen=True)
class Item:
    name: str
    place: int
    """In the answer, or 0 if that does not take it."""
    changes: dict[Move, Change]
    partner: str
    """The item that it is best exchanged with."""


@dataclass(frozen=True)
class Worth:
    control: Control
    headings: dict[Move, str]
    items: list[Item]


@dataclass(frozen=True)
class Schedule:
    chart: Chart
    wells: list[DrilledWell]


def items_of(stored: StoredStudy) -> list[Worth]:
    free = [each for each in stored.study.controls if each.is_discrete and each.fixed is None]
    if not (free and (best := stored.answer) and stored.posterior and has_enough_results(stored)):
        return []
    tables = []
    for control in free:
        own, worth, items = (
            best.controls[control.name],
            worth_of(control, best, stored.posterior),
            [],
        )
        for name, place in zip(control.items, control.spread(own), strict=True):
            exchange = worth[name].get("exchanged")
            (partner,) = (set(exchange.value) ^ set(own)) - {name} if exchange else [""]
            items.append(Item(name, int(place), worth[name], partner))
        items.sort(key=lambda item: (not item.place, item.place))
        used = {move for item in items for move in item.changes}
        tables.append(Worth(control, {m: HEADINGS[m] for m in HEADINGS if m in used}, items))
    return tables


def schedule_of(stored: StoredStudy) -> Schedule | None:
    if not ((drilling := stored.study.drilling) and stored.answer):
        return None
    cases = {case: stored.drilled(point) for case, point in stored.cases.items()}
    names = list(dict.fromkeys(well.name for wells in cases.values() for well in wells))
    if not names:
        return None
    first, last = _days(drilling.start, max(w.ready for wells in cases.values() for w in wells))
    marks = _absences(drilling, first, last)
    for case, colour, label in (("answer", BLUE, "answer"), ("plan", ORANGE, "your plan")):
        shift = (BAR if case == "answer" else -BAR) * ("plan" in cases)
        for well in cases.get(case, ()):
            row, (start, ready) = shift - names.index(well.name), _days(well.start, well.ready)
            outline = [
                (start, row - BAR),
                (ready, row - BAR),
                (ready, row + BAR),
                (start, row + BAR),
            ]
            told = f"{well.name}: {well.start} to {well.ready}, by {well.rig}"
            marks += [Mark("area", outline, colour), Mark("line", [*outline, outline[0]], colour)]
            marks += [Mark("dots", [(ready, row)], colour, label, [told])]
    rows = Axis(low=0.4 - len(names), high=0.6, names={-at: n for at, n in enumerate(names)})
    height = 92 + ROW_PIXELS * len(names)
    chart = Chart(
        "Drilling, until each well is ready", calendar(first, last), rows, marks, 990, height
    )
    return Schedule(chart, cases["answer"])


def _absences(drilling: Drilling, first: float, last: float) -> list[Mark]:
    """Those that fall between two day numbers."""
    spans = (_days(each.start, each.end) for rig in drilling.rigs for each in rig.away)
    below, above = ([edge] * 2 for edge in EVERYWHERE)
    return [
        Mark(
            "area",
            band([max(start, first), min(end + 1, last)], below, above),
            GREY,
            "a rig is away",
        )
        for start, end in spans
        if start < last and end >= first
    ]


def _days(*days: date) -> list[float]:
    return list(map(day_number, days))
