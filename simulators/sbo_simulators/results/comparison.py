"""Where the production of two runs of one model differs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbo_simulators.results.summary import Summary

TOTALS = {
    "OPT": "oil produced",
    "WPT": "water produced",
    "GPT": "gas produced",
    "OIT": "oil injected",
    "WIT": "water injected",
    "GIT": "gas injected",
    "CIT": "polymer injected",
}
SMALLEST_WELL = 0.01
"""A well counts as having at least this share of the field's volume: its noise is no fault."""

_TOTAL = re.compile(rf"F({'|'.join(TOTALS)})|W({'|'.join(TOTALS)}):(.+)")
_LIQUID = ("OPT", "WPT")
_TIME_ROUNDING = 1e-6


@dataclass(frozen=True)
class Difference:
    well: str | None
    """None for the whole field."""
    total: str
    """One of TOTALS."""
    day: float
    values: tuple[float, float]
    unit: str
    share: float
    """Of the well's volume of that fluid. Produced oil and water count as one liquid."""


def is_total(vector: str) -> bool:
    return bool(_TOTAL.fullmatch(vector))


def same_days(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=_TIME_ROUNDING, atol=0)


def differences(first: Summary, second: Summary, since: float) -> Iterator[Difference]:
    """One for each total that both have, on each day on which both report.

    Shares are of the volumes after the day `since`, so that a long history hides no difference.
    """
    runs = first, second
    others = second.report_days.values()
    days = [
        a
        for a in first.report_days.values()
        if any(abs(a - b) <= a * _TIME_ROUNDING for b in others)
    ]
    for name in first.series:
        if not (match := _TOTAL.fullmatch(name)) or name not in second.series:
            continue
        total, well, unit = match[1] or match[2], match[3], first.units[name]
        size = max(_size(run, total, well, since) for run in runs)
        values = (np.interp(days, run.series["TIME"], run.series[name]) for run in runs)
        for day, one, other in zip(days, *values, strict=True):
            share = abs(one - other) / size if size else 0.0
            yield Difference(well, total, day, (one, other), unit, share)


def _size(run: Summary, total: str, well: str | None, since: float) -> float:
    days = np.append(0.0, run.series["TIME"])

    def volume(*names: str) -> float:
        totals = (np.append(0.0, run.series[name]) for name in names if name in run.series)
        return sum(float(each[-1] - np.interp(since, days, each)) for each in totals)

    totals = _LIQUID if total in _LIQUID else (total,)
    wells = [name for name in run.series if name[0] == "W" and name[1:4] in totals]
    field = max(volume(*(f"F{each}" for each in totals)), volume(*wells))
    if well is None:
        return field
    return max(volume(*(f"W{each}:{well}" for each in totals)), SMALLEST_WELL * field)
