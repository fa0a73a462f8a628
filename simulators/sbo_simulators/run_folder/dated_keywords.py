"""`schedule` and `on`, with which a template writes keywords by date and in any order.

    {% call schedule("2030-01-01", end="2036-01-01", months=3) %}
    {% call on(drilling.A1.ready, years=1) %} ...keywords... {% endcall %}
    {% endcall %}

Both only mark their text, so a template renders a draft. Where a keyword belongs depends on the
rest of the deck and on the files it includes. `with_dates` reads those, and finishes the draft.
"""

import os
import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import count, islice, takewhile
from pathlib import Path

from sbo_core.io.tables.dates import parse_date
from sbo_core.io.text import decode
from sbo_simulators.deck.keywords import Keyword, walk
from sbo_simulators.deck.schedule import last_day, read_date, start_of, timeline
from sbo_simulators.results.restart import restart_day

Reader = Callable[[str], list[Keyword]]
"""The keywords of a deck with this text, as `finding.survey` gives them."""

_ON, _SCHEDULE = "\ue000", "\ue001"
"""Characters for private use, which no deck holds."""

_ON_BLOCK = re.compile(f"{_ON}(.{{10}})([^{_ON}]*){_ON}")
_SCHEDULE_BLOCK = re.compile(f"{_SCHEDULE}([^|]*)[|]([^{_SCHEDULE}]*){_SCHEDULE}")
_STEPS = re.compile(r"^[ \t]*(DATES|TSTEP|TIME|END)[ \t]*(--.*)?$", re.MULTILINE | re.IGNORECASE)
_END, _ENDINC, _INCLUDE = (
    re.compile(rf"^[ \t]*{name}(?![\w-])", re.MULTILINE | re.IGNORECASE)
    for name in ("END", "ENDINC", "INCLUDE")
)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NOWHERE = Path(os.devnull)


def on(
    day: object, *, days: float = 0, months: float = 0, years: float = 0, caller: Callable[[], str]
) -> str:
    """Keywords that take effect on a date, or so long after it."""
    text = caller()
    if _ON in text or _SCHEDULE in text:
        raise ValueError("`on` cannot hold another `on`, nor a `schedule`")
    _refuse_steps(text)
    when = _later(_day(day), _whole(12 * years + months)) + timedelta(round(days))
    return f"{_ON}{when}\n{text}\n{_ON}"


def schedule(
    start: object, *, end: object = None, months: float = 0, caller: Callable[[], str]
) -> str:
    """Its text, with the keywords of each `on` at their date, among any DATES that the text has.

    It steps every so many `months` from `start` until `end`, or else until its own last date.
    Keywords for that day or later would change nothing, and go.
    """
    text = caller()
    if _SCHEDULE in text:
        raise ValueError("one `schedule` cannot stand inside another")
    if months < 0:
        raise ValueError(f"`schedule` cannot step by {months} months")
    head = f"{_day(start)} {_whole(months)} {'' if end is None else _day(end)}"
    if not _includes(text):  # a fault that shows now is told with the template's line
        _Schedule.of(head).merged(text, None)
    return f"{_SCHEDULE}{head}|{text}{_SCHEDULE}"


def refuse_stray_marks(draft: str) -> None:
    if _ON in _SCHEDULE_BLOCK.sub("", draft):
        raise ValueError("`on` must stand inside a `schedule`")


def has_schedule(draft: str) -> bool:
    return _SCHEDULE in draft


def days_in(draft: str) -> set[str]:
    """Those of its `on` blocks."""
    return {day for day, _ in _ON_BLOCK.findall(draft)}


def without_dates(draft: str) -> str:
    """All the keywords of a draft, as they stand in the template."""
    return _ON_BLOCK.sub(r"\2", _SCHEDULE_BLOCK.sub(r"\2", draft))


def with_dates(draft: str, read: Reader, *, is_deck: bool) -> str:
    """The finished text. Raises ValueError where a keyword cannot take effect on its date.

    Unless it `is_deck`, and so whole, each schedule's start is taken on trust.
    """
    text, *parts = _SCHEDULE_BLOCK.split(draft)
    left_out: list[date] = []
    for head, body, after in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        before = f"{text}\n" if is_deck else ""
        keywords = read(before + without_dates(body)) if is_deck or _includes(body) else []
        lines = before.count("\n")
        earlier = [each for each in keywords if (*each.within, each.line)[0] <= lines]
        body = _with_included_steps(body, keywords[len(earlier) :], lines)
        merged, late = _Schedule.of(head).merged(body, _reached(earlier) if is_deck else None)
        text, left_out = text + merged + after, left_out + late
    if left_out and is_deck:
        keywords = read(text)
        end = start_of(keywords) + timedelta(last_day(keywords, restart_day(keywords, _NOWHERE)))
        if _midnight(min(left_out)) < end:
            raise ValueError(
                f"there are keywords for {min(left_out)}, when their `schedule` has ended, but the "
                f"deck goes on until {end.date()}; move its later steps into the `schedule`"
            )
    return text


@dataclass(frozen=True)
class _Schedule:
    start: date
    months: int
    end: date | None

    @classmethod
    def of(cls, head: str) -> "_Schedule":
        start, months, end = head.split(" ")
        return cls(_day(start), int(months), _day(end) if end else None)

    def merged(self, text: str, reached: date | None) -> tuple[str, list[date]]:
        """The text, and the dates of the keywords that fall after its end."""
        now = _midnight(reached or self.start)
        due = self._due(text, now.date())
        text = _ON_BLOCK.sub("", text)
        cut = ending.start() if (ending := _END.search(text)) else len(text)
        own = list(_own_dates(text[:cut]))
        if now.date() != self.start and (first := _opening(text[:cut])) not in ("", "DATES"):
            raise ValueError(
                f"the `schedule` of {self.start} begins with {first}, which would take effect on "
                f"{now.date()}, where the deck stands; put it in an `on`, or before the `schedule`"
            )
        if not own and self.end is None:
            raise ValueError("`schedule` needs an `end`, or DATES of its own")
        last = _midnight(self.end) if self.end else own[-1][0]
        if last <= max(now, _midnight(self.start)) or (own and last < own[-1][0]):
            raise ValueError(
                f"the schedule ends on {last.date()}, before its start or its last DATES"
            )
        steps = (_later(self.start, self.months * n) for n in count(1)) if self.months > 0 else ()
        for day in takewhile(lambda day: day < last.date(), steps):
            due.setdefault(day, [])

        def until(moment: datetime) -> list[str]:
            """The lines that belong after `now` and before `moment`."""
            lines = []
            for day in sorted(day for day in due if _midnight(day) < moment):
                lines += [dates([_midnight(day)])] * (_midnight(day) > now) + due.pop(day)
            return lines

        lines = text[:cut].split("\n")
        for moment, line, is_first in own:
            if added := until(moment):
                added = added if is_first else ["/", *added, "DATES"]
                lines[line - 1] = "\n".join([*added, lines[line - 1]])
            now = moment
        tail = [*until(last), dates([last])] if last > now else []
        return "\n".join(["\n".join(lines).rstrip(), *tail, text[cut:]]), list(due)

    def _due(self, text: str, reached: date) -> dict[date, list[str]]:
        due = defaultdict[date, list[str]](list)
        for when, keywords in _ON_BLOCK.findall(text):
            _refuse_steps(keywords)
            due[date.fromisoformat(when)] += [keywords.strip("\n").rstrip()]
        if (first := min(due, default=date.max)) < self.start:
            raise ValueError(
                f"there are keywords for {first}, before the schedule starts, {self.start}"
            )
        if first < reached:
            raise ValueError(
                f"there are keywords for {first}, but the deck has reached {reached} before their "
                "`schedule`; move its earlier steps into the `schedule`"
            )
        return due


def dates(moments: Sequence[datetime]) -> str:
    """The keyword DATES."""
    clocks = (f" {each:%H:%M:%S}".replace(" 00:00:00", "") for each in moments)
    records = (
        f"  {each.day} '{_MONTHS[each.month - 1]}' {each.year}{clock} /"
        for each, clock in zip(moments, clocks, strict=True)
    )
    return "\n".join(["DATES", *records, "/"])


def _includes(text: str) -> bool:
    return bool(_INCLUDE.search(_ON_BLOCK.sub("", text)))


def _refuse_steps(keywords: str) -> None:
    if step := _STEPS.search(keywords):
        raise ValueError(f"`on` cannot hold {step[1]}; `schedule` writes the steps")


def _reached(keywords: list[Keyword]) -> date | None:
    """The date after these keywords. None for a restart that nothing dates."""
    first, names = restart_day(keywords, _NOWHERE), {each.name for each in keywords}
    if names & {"RESTART", "LOAD"} and not (first or "DATES" in names):
        return None
    moments = timeline([*keywords, Keyword("", _NOWHERE, 0, "")], first)
    return (start_of(keywords) + timedelta(next(islice(moments, len(keywords), None)).day)).date()


def _with_included_steps(text: str, keywords: list[Keyword], offset: int) -> str:
    """Each INCLUDE that leads to a step gives way to its file. `offset` lines precede the text."""

    def inlined(text: str, within: tuple[int, ...], *, always: bool) -> str:
        lines, shift = text.split("\n"), 1 if within else 1 + offset
        for each in reversed([k for k in keywords if k.name == "INCLUDE" and k.within == within]):
            inside = (*within, each.line)
            names = {k.name for k in keywords if k.within[: len(inside)] == inside}
            if always or names & {"DATES", "TSTEP", "TIME"}:
                own = _ENDINC.split(decode(Path(each.file).read_bytes()))[0]
                own = inlined(own, inside, always=True)  # its paths need not lead from the deck
                first, last = each.line - shift, each.lines_of(each.line)[-1] - shift
                closing, opening = _ON * (_ON in lines[first]), lines[last].partition(_ON)[1:]
                lines[first : last + 1] = [closing, own, "".join(opening)]
        return "\n".join(lines)

    return inlined(text, (), always=False)


def _keywords(text: str) -> Iterator[Keyword]:
    # The aliases in the paths of INCLUDEs are defined elsewhere.
    return walk(Path("schedule"), lambda _: _NOWHERE, text=text.replace("$", "_"))


def _opening(text: str) -> str:
    return next((keyword.name for keyword in _keywords(text)), "")


def _own_dates(text: str) -> Iterator[tuple[datetime, int, bool]]:
    """Each with the line before which keywords can go, and whether it is its keyword's first."""
    for keyword in _keywords(text):
        if keyword.name in ("TSTEP", "TIME"):
            cause = "it steps by DATES, or by `months`"
            raise ValueError(f"`schedule` cannot hold {keyword.name}; {cause}")
        records = keyword.numbered_records if keyword.name == "DATES" else []
        for index, (line, record) in enumerate(records):
            yield read_date(keyword, line, record), line if index else keyword.line, not index


def _day(value: object) -> date:
    return parse_date(str(value))


def _whole(months: float) -> int:
    if months % 1:
        raise ValueError(f"{months:g} months are no whole number; `on` also takes `days`")
    return int(months)


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day)


def _later(day: date, months: int) -> date:
    """The same day of the month, or the last of a shorter one."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
