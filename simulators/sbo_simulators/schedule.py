"""What a deck's schedule says: the day on which it ends, and its wells."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import takewhile

from sbo_core.errors import InputError
from sbo_simulators.keywords import Keyword, Record

_ECLIPSE_DEFAULT_START = datetime(1983, 1, 1)
_ENGLISH = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTHS = {name: number for number, name in enumerate(_ENGLISH, 1)}
_MONTHS |= {"JLY": 7, "MAI": 5, "OKT": 10, "DES": 12}


def last_day(keywords: Iterable[Keyword], restart_day: float = 0.0) -> float:
    """Days from START to the end of the schedule.

    A restart's steps count from `restart_day`, unless SKIPREST says that the history is there too.
    """
    start, day, steps_per_day, has_steps = _ECLIPSE_DEFAULT_START, restart_day, 1, False
    for keyword in keywords:
        match keyword.name:
            case "LAB":
                steps_per_day = 24
            case "SKIPREST" if not has_steps:
                day = 0.0
            case "START":
                start = next(iter(_dates(keyword)), start)
            case "DATES" if dates := _dates(keyword):
                day, has_steps = (dates[-1] - start) / timedelta(days=1), True
            case "TSTEP" if steps := _numbers(keyword):
                day, has_steps = day + sum(steps) / steps_per_day, True
            case "TIME" if times := _numbers(keyword):
                day, has_steps = times[-1] / steps_per_day, True
    if not has_steps:
        raise InputError("the deck has no TSTEP or DATES, so it would simulate nothing")
    return day


def well_names(keywords: Iterable[Keyword]) -> set[str]:
    records = (record for each in keywords if each.name == "WELSPECS" for record in each.records)
    return {record[0] for record in records if record and record[0]}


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
