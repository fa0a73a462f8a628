"""`schedule` and `on`, with which a template writes keywords by date and in any order.

    {% call schedule("2030-01-01", end="2036-01-01", months=3) %}
    {% call on(drilling.A1.ready, years=1) %} ...keywords... {% endcall %}
    {% endcall %}

`on` only marks its text with a date. `schedule` finds the marks, and writes the DATES.
"""

import os
import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from itertools import count, takewhile
from pathlib import Path

from sbo_core.io.tables.dates import parse_date
from sbo_simulators.deck.keywords import walk
from sbo_simulators.deck.schedule import read_date

MARK = "\ue000"
"""A character for private use, which no deck holds."""

_BLOCK = re.compile(f"{MARK}(.{{10}})([^{MARK}]*){MARK}")
_STEPS = re.compile(r"^[ \t]*(DATES|TSTEP|TIME|END)[ \t]*(--.*)?$", re.MULTILINE | re.IGNORECASE)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


def on(
    day: object, *, days: float = 0, months: int = 0, years: int = 0, caller: Callable[[], str]
) -> str:
    """Keywords that take effect on a date, or so long after it."""
    text = caller()
    if MARK in text:
        raise ValueError("one `on` cannot stand inside another")
    if step := _STEPS.search(text):
        raise ValueError(f"`on` cannot hold {step[1]}; `schedule` writes the steps")
    when = _later(_day(day), 12 * years + months) + timedelta(round(days))
    return f"{MARK}{when}{text}{MARK}"


def schedule(
    start: object, *, end: object = None, months: int = 0, caller: Callable[[], str]
) -> str:
    """Its text, with the keywords of each `on` at their date, among any DATES that the text has.

    `start` is the date that the deck has reached. It steps every so many `months` until `end`, or
    else until its own last date. Keywords for that day or later would change nothing, and go.
    """
    text, first = caller(), _day(start)
    due = defaultdict[date, list[str]](list)
    for when, keywords in _BLOCK.findall(text):
        due[date.fromisoformat(when)] += [keywords.strip("\n").rstrip()]
    if due and min(due) < first:
        raise ValueError(f"there are keywords for {min(due)}, before the schedule starts, {first}")
    text = _BLOCK.sub("", text)
    own = list(_own_dates(text))
    if not own and end is None:
        raise ValueError("`schedule` needs an `end`, or DATES of its own")
    last = own[-1][0] if end is None else _midnight(_day(end))
    if last <= _midnight(first) or (own and last < own[-1][0]):
        raise ValueError(f"the schedule ends on {last.date()}, before its start or its last DATES")
    steps = (_later(first, months * step) for step in count(1)) if months > 0 else ()
    for day in takewhile(lambda day: day < last.date(), steps):
        due.setdefault(day, [])
    now = _midnight(first)

    def until(moment: datetime) -> list[str]:
        """The lines that belong after `now` and before `moment`."""
        lines = []
        for day in sorted(day for day in due if _midnight(day) < moment):
            lines += [_dates(day)] * (_midnight(day) > now) + due.pop(day)
        return lines

    lines = text.split("\n")
    for moment, line, is_first in own:
        if added := until(moment):
            added = added if is_first else ["/", *added, "DATES"]
            lines[line - 1] = "\n".join([*added, lines[line - 1]])
        now = moment
    tail = [*until(last), _dates(last)] if last > now else []
    return "\n".join(["\n".join(lines).rstrip(), *tail, ""])


def _own_dates(text: str) -> Iterator[tuple[datetime, int, bool]]:
    """Each with the line before which keywords can go, and whether it is its keyword's first."""
    if stray := next((m[1] for m in _STEPS.finditer(text) if m[1].upper() != "DATES"), None):
        raise ValueError(f"`schedule` cannot hold {stray}; it steps by DATES, or by `months`")
    for keyword in walk(Path("schedule"), lambda _: Path(os.devnull), text=text):
        records = keyword.numbered_records if keyword.name == "DATES" else []
        for index, (line, record) in enumerate(records):
            yield read_date(keyword, line, record), line if index else keyword.line, not index


def _day(value: object) -> date:
    return parse_date(str(value))


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day)


def _later(day: date, months: int) -> date:
    """The same day of the month, or the last of a shorter one."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _dates(day: date) -> str:
    return f"DATES\n  {day.day} '{_MONTHS[day.month - 1]}' {day.year} /\n/"
