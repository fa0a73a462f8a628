"""What a deck says of time and of its fluids: its start, its steps, its wells and phases."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import accumulate, takewhile
from typing import NamedTuple

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.wells import DEFINING_WELLS

_ECLIPSE_DEFAULT_START = datetime(1983, 1, 1)
_ENGLISH = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTHS = {name: number for number, name in enumerate(_ENGLISH, 1)}
_MONTHS |= {"JLY": 7, "MAI": 5, "OKT": 10, "DES": 12}


class Moment(NamedTuple):
    """A keyword, the day from START on which it is read, and the days to which it steps."""

    keyword: Keyword
    day: float
    steps: list[float]


def timeline(keywords: Iterable[Keyword], restart_day: float) -> Iterator[Moment]:
    """A restart's steps count from `restart_day`, unless SKIPREST says the history is there too."""
    start, day, per_day, has_steps = _ECLIPSE_DEFAULT_START, restart_day, 1, False
    for keyword in keywords:
        steps: list[float] = []
        match keyword.name:
            case "LAB":
                per_day = 24
            case "SKIPREST" if not has_steps:
                day = 0.0
            case "START":
                start = next(iter(_dates(keyword)), start)
            case "DATES":
                steps = [(each - start) / timedelta(days=1) for each in _dates(keyword)]
            case "TSTEP":
                steps = [day + total / per_day for total in accumulate(_numbers(keyword))]
            case "TIME":
                steps = [time / per_day for time in _numbers(keyword)]
        yield Moment(keyword, day, steps)
        if steps:
            day, has_steps = steps[-1], True
    if not has_steps:
        raise InputError("the deck has no TSTEP or DATES, so it would simulate nothing")


def with_actions(moments: Iterable[Moment]) -> Iterator[tuple[Moment, bool]]:
    """Each with whether it stands in an action, and so comes about later or never."""
    in_action = False
    for moment in moments:
        name = moment.keyword.name
        if name.startswith("ACTION") or name == "DELAYACT":
            in_action = True
        elif name == "ENDACTIO" or moment.steps:
            in_action = False
        yield moment, in_action


def last_day(keywords: Iterable[Keyword], restart_day: float = 0.0) -> float:
    """Days from START to the end of the schedule."""
    return [each.steps[-1] for each in timeline(keywords, restart_day) if each.steps][-1]


def start_of(keywords: Iterable[Keyword]) -> datetime:
    dates = (day for each in keywords if each.name == "START" for day in _dates(each))
    return next(dates, _ECLIPSE_DEFAULT_START)


def phases(keywords: Iterable[Keyword]) -> set[str]:
    """Which of OIL, WATER, GAS and POLYMER the deck has."""
    names = {keyword.name for keyword in keywords}
    is_storage = names & {"CO2STORE", "H2STORE"}
    implied = {"GAS"} if is_storage else {"OIL", "GAS"} if "COMPS" in names else set()
    return names & {"OIL", "WATER", "GAS", "POLYMER"} | implied


def domains(keywords: Iterable[Keyword]) -> int:
    """Into how many parts PARALLEL divides the grid. Eclipse runs a process for each."""
    for keyword in keywords:
        if keyword.name == "PARALLEL":
            count = [*(keyword.records or [[]])[0], None][0] or "1"
            if not count.isdecimal():
                raise keyword.error(f"expected a number of domains, not {count!r}")
            return max(int(count), 1)
    return 1


def well_names(keywords: Iterable[Keyword]) -> set[str]:
    wells = (each for each in keywords if each.name in DEFINING_WELLS)
    return {record[0] for each in wells for record in each.records if record and record[0]}


def group_names(keywords: Iterable[Keyword]) -> set[str]:
    items = {"GRUPTREE": slice(0, 2)} | dict.fromkeys(DEFINING_WELLS, slice(1, 2))
    records = (r[items[each.name]] for each in keywords if each.name in items for r in each.records)
    return {name for record in records for name in record if name}


def read_date(keyword: Keyword, line: int, record: Record) -> datetime:
    """A record of START or DATES."""
    try:
        return _date(record)
    except (ValueError, KeyError, OverflowError):
        text = " ".join(item or "1*" for item in record)
        raise keyword.error(f"{text!r} is not a date such as 1 JAN 2030", line) from None


def _numbers(keyword: Keyword) -> list[float]:
    items = [item for record in keyword.records[:1] for item in record]
    try:
        return [float((item or "1*").upper().replace("D", "E")) for item in items]
    except ValueError as error:
        raise keyword.error(f"expected numbers: {error}") from None


def _dates(keyword: Keyword) -> list[datetime]:
    records = takewhile(lambda numbered: numbered[1], keyword.numbered_records)
    return [read_date(keyword, line, record) for line, record in records]


def _date(record: Record) -> datetime:
    day, month, year, clock = [*record, None, None, None][:4]
    default = _ECLIPSE_DEFAULT_START
    number = int(month) if month and month.isdigit() else _MONTHS[(month or "JAN").upper()[:3]]
    hours, minutes, seconds = [*map(float, (clock or "0").split(":")), 0, 0][:3]
    midnight = datetime(int(year or default.year), number, int(day or default.day))
    return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
