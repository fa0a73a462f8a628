"""Dates as people write them: `2025-01-31`, `31.1.2025`, `1/31/25`, `31 'JAN' 2025`, `Jan 2025`.

A month, a quarter or a year alone is its first day, and a time of day is dropped.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from sbo_core.io.text import quoted

_LONGEST = 60
_ADVICE = "write it as year-month-day, such as 2025-01-31"
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, len(name))
} | {"sept": 9, "jly": 7}  # JLY is Eclipse's
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +")
_TIME = re.compile(
    r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?")
_QUARTER = re.compile(r"q([1-4])[-/ ]*([0-9]{4})|([0-9]{4})[-/ ]*q([1-4])")
_SHAPE = re.compile(r"[0-9a-z][-0-9a-z/., ']*")
_YEARS = range(1800, 3000)
"""Outside these, digits are more likely a quantity, or a spreadsheet's count of days."""
_CENTURIES = {range(50): 2000, range(70, 100): 1900}
"""Of a two-digit year. Between them it is as likely a field's history as its forecast."""


def parse_date(text: str) -> date:
    """The date that a text names. Raises ValueError, with the cause, if it names none or two."""
    return resolve(text, orders_shown([text]))


def is_date(text: str) -> bool:
    return bool(_readings(text))


def orders_shown(texts: Iterable[str]) -> set[str]:
    """The orders, such as "dmy", in which all the dates of a column can be read."""
    orders = {"dmy", "mdy", "ymd"}
    for text in texts:
        if (readings := _readings(text)) and "" not in readings:
            orders &= readings.keys()
    return orders


def resolve(text: str, orders: set[str]) -> date:
    """The date that a text names, in a column that allows `orders`. Raises ValueError."""
    readings = _readings(text)
    if not readings:
        is_count = re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", text)
        advice = "if it is a spreadsheet's count of days, format it as a date" if is_count else ""
        raise ValueError(f"expected a date, not {quoted(text)}; {advice or _ADVICE}")
    days = sorted({day for order, day in readings.items() if not order or order in orders})
    if not days:
        raise ValueError(f"{quoted(text)} is among dates with the day and month in both orders")
    if "." in text.split()[0] and "dmy" in orders and "dmy" in readings:
        return readings["dmy"]  # no country writes the month first with points
    if len(days) > 1:
        choices = " or ".join(f"{day.day} {day:%B} {day.year}" for day in days)
        raise ValueError(f"{quoted(text)} is ambiguous: it may be {choices}; {_ADVICE}")
    return days[0]


def _readings(text: str) -> dict[str, date]:
    """The possible dates by the order of their parts; under "" where the text settles it."""
    if len(text) > _LONGEST:
        return {}
    text = " ".join(text.lower().replace("–", "-").split()).lstrip("'")
    text = _ORDINAL.sub("", _TIME.sub("", _WEEKDAY.sub("", text)))
    if not _SHAPE.fullmatch(text):
        return {}
    text = re.sub(r"^([0-9]{4})[.,]0+$", r"\1", text)  # a year from a column of floats
    if quarter := _QUARTER.fullmatch(text):
        text = f"{quarter[2] or quarter[3]}-{3 * int(quarter[1] or quarter[4]) - 2}"
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    readings = {}
    for order in _orders(parts, text):
        with suppress(ValueError, KeyError):
            readings[order] = _date(dict(zip(order, parts, strict=True)))
    is_open = len(parts) == 3 and len(parts[0]) <= 2 and "".join(parts).isdigit()
    return readings if is_open or not readings else {"": readings.popitem()[1]}


def _orders(parts: list[str], text: str) -> list[str]:
    year_first = parts[0].isdigit() and len(parts[0]) == 4
    if len(parts) == 1:
        return ["y"] if year_first else []
    if len(parts) == 2:
        if re.fullmatch(r"[0-9]+[.,][0-9]+", text):  # 2025.1 is a number
            return []
        return ["ym"] if year_first else ["my"] if parts[0].isalpha() or len(parts[1]) == 4 else []
    if year_first:
        return ["ymd"]
    if parts[0].isalpha() or parts[1].isalpha():
        return ["mdy" if parts[0].isalpha() else "dmy"]
    return ["dmy", "mdy", "ymd"] if "-" in text else ["dmy", "mdy"]


def _date(parts: dict[str, str]) -> date:
    year, month, day = int(parts["y"]), parts.get("m", "1"), parts.get("d", "1")
    if len(parts["y"]) == 2:
        year += sum(century for years, century in _CENTURIES.items() if year in years)
    if year not in _YEARS or len(day) > 2 or (month.isdigit() and len(month) > 2):
        raise ValueError
    return date(year, int(month) if month.isdigit() else _MONTHS[month], int(day))
