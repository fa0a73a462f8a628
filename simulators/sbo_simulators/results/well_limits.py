"""The rates that a schedule asks of its wells, and where a simulation fell short of them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import timeline, with_actions
from sbo_simulators.deck.wells import Wells
from sbo_simulators.results.summary import RESTART, as_written
from sbo_simulators.results.vectors import Vector, Vectors

SHORT = 0.01
"""A rate is missed by more than this share. A simulator's own tolerance is far below it."""

AT_LIMIT = 0.002
"""A bottom-hole pressure within this share of its limit is held there."""

_PRODUCED = {"ORAT": "OP", "WRAT": "WP", "GRAT": "GP", "LRAT": "LP"}
_INJECTED = {"WAT": "WI", "GAS": "GI", "OIL": "OI"}
_INJECTION_RATES = ("ORAT", "WRAT", "GRAT", "RATE")
_SETTING_A_TARGET = ("WCONINJE", "WCONPROD", "WELTARG", "WTMULT", "WELOPEN")
_UNDER_NO_TARGET = ("WCONHIST", "WCONINJH", "WCONINJP", "WELCNTL", "WTADD")


@dataclass(frozen=True)
class Target:
    """What is asked of a well. NaN stands for what the deck does not state as a number."""

    stream: str = ""
    """As in summary vectors: OP, WI and so on. Empty unless a surface rate controls the well."""
    rate: float = math.nan
    pressure: float = math.nan
    is_open: bool = True


@dataclass(frozen=True)
class Shortfall:
    """The time steps in which a well gave less than its rate, for one cause."""

    well: str
    stream: str
    limit: float | None
    """The bottom-hole pressure that held it back. None for any other cause, or an unknown one."""
    first_day: float
    days: float
    missed: float
    """The share of all that was asked of the well, over the whole run."""


def targets(
    keywords: Iterable[Keyword], restart_day: float = 0.0
) -> dict[str, list[tuple[float, Target]]]:
    """For each well, the days on which its target changes, and to what.

    A target that an action may change counts as unknown until it is next set.
    """
    history: dict[str, list[tuple[float, Target]]] = {}
    wells = Wells()
    for (keyword, day, _), in_action in with_actions(timeline(keywords, restart_day)):
        wells.read(keyword)
        history |= {well: [(-math.inf, Target())] for well in wells.names if well not in history}
        if (name := keyword.name) in (*_SETTING_A_TARGET, *_UNDER_NO_TARGET):
            for record in filter(None, keyword.records):
                for well in wells.named("*" if record[0] == "?" else record[0]):
                    new = Target() if in_action else _changed(history[well][-1][1], name, record)
                    history[well].append((day, new))
    return history


def shortfalls(
    history: Mapping[str, list[tuple[float, Target]]], series: Mapping[str, Vector]
) -> dict[str, list[Shortfall] | None]:
    """For each well that is asked for a rate; None where the summary lacks that rate."""
    starts, ends = Vectors(series, {}).steps()
    lengths = ends - starts
    found: dict[str, list[Shortfall] | None] = {}
    for well, changes in history.items():
        written = well if f"WBHP:{well}" in series else as_written(f"WBHP:{well}").partition(":")[2]
        # A row's rate held over the step before it, whose middle is safe from rounded times.
        latest = np.searchsorted([day for day, _ in changes], ends - lengths / 2, side="right") - 1
        steps = [changes[index][1] for index in latest]
        for stream in sorted({each.stream for each in steps if each.is_open and each.rate > 0}):
            if (rates := _rates(series, written, stream, lengths)) is None:
                found.setdefault(well, None)
            else:
                pressures = series.get(f"WBHP:{written}", np.full(len(ends), np.nan))
                short = _short(well, stream, steps, rates, pressures, starts, lengths)
                found[well] = [*(found.get(well) or []), *short]
    return found


def _short(
    well: str,
    stream: str,
    steps: list[Target],
    rates: Vector,
    pressures: Vector,
    starts: Vector,
    lengths: Vector,
) -> Iterator[Shortfall]:
    asked = np.nan_to_num([each.rate * (each.is_open and each.stream == stream) for each in steps])
    limits = np.array([each.pressure for each in steps])
    short = (rates < (1 - SHORT) * asked) & (lengths > 0)
    held = np.abs(pressures - limits) <= AT_LIMIT * limits
    causes = {float(limit): held & (limits == limit) for limit in np.unique(limits[held])}
    for limit, rows in [*causes.items(), (None, ~held)]:
        if (rows := rows & short).any():
            missed = (asked - rates)[rows] @ lengths[rows] / (asked @ lengths)
            first_day, days = float(starts[rows][0]), float(lengths[rows].sum())
            yield Shortfall(well, stream, limit, first_day, days, float(missed))


def _rates(series: Mapping[str, Vector], well: str, stream: str, lengths: Vector) -> Vector | None:
    if (rates := series.get(f"W{stream}R:{well}")) is not None:
        return rates
    if (totals := series.get(f"W{stream}T:{well}")) is not None and RESTART not in series:
        return np.diff(totals, prepend=0.0) / np.where(lengths > 0, lengths, np.inf)
    if stream == "LP":
        oil, water = (_rates(series, well, each, lengths) for each in ("OP", "WP"))
        return None if oil is None or water is None else oil + water
    return None


def _changed(target: Target, keyword: str, record: Record) -> Target:
    """The items are numbered from 1, as in the simulators' manuals."""
    items = {number: item.upper() for number, item in enumerate(record, 1) if item}

    def number(item: int) -> float:
        try:
            return float(items.get(item, "nan").replace("D", "E"))
        except ValueError:  # a user-defined quantity
            return math.nan

    second = items.get(2, "OPEN")
    if keyword == "WCONINJE":
        stream = _INJECTED.get(second[:3], "") if items.get(4) == "RATE" else ""
        rate = number(5) if stream else math.nan
        return Target(stream, rate, number(7), items.get(3, "OPEN") == "OPEN")
    if keyword == "WCONPROD":
        stream = _PRODUCED.get(items.get(3, ""), "")
        rate = number(4 + list(_PRODUCED.values()).index(stream)) if stream else math.nan
        return Target(stream, rate, number(9), second == "OPEN")
    if keyword == "WELOPEN":
        of_connections = any(number(item) >= 0 for item in range(3, 8))
        return target if of_connections else replace(target, is_open=second == "OPEN")
    if keyword in ("WELTARG", "WTMULT"):
        rate, pressure = (target.rate, target.pressure) if keyword == "WTMULT" else (1, 1)
        injects = target.stream.endswith("I") and second in _INJECTION_RATES
        if injects or _PRODUCED.get(second) == target.stream:
            return replace(target, rate=rate * number(3))
        return replace(target, pressure=pressure * number(3)) if second == "BHP" else target
    return Target()
