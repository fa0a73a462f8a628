"""Prices by date, from a table that was made for people to read."""

import math
import re
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

from sbo_core.io.tables import Table, read_table
from sbo_core.io.tables.dates import orders_shown, parse_date, resolve
from sbo_core.io.tables.sheet import is_blank
from sbo_core.io.text import folded
from sbo_core.study.prices import KEYS, OPERATING_COST, price_key

_DATE_COLUMNS = ("date", "from", "start_date", "from_date", "start")
_PARTS_OF_DATES = ("year", "month", "quarter", "day")
_PERIOD = "period"
"""The last resort for dates, since beside them it only counts the rows."""
_END_COLUMNS = ("to", "until", "end", "end_date", "to_date")
# The unit follows a bracket, a comma or a currency sign, or is the words around a slash or `per`.
_HEADER = re.compile(
    r"(?P<name>.*?)[\s_]*(?P<unit>[(\[,$€£].*"
    r"|(?:(?<=price)|(?<=cost(?![\s_-]per[\s_-]year))|(?<=year))"
    r"[\s_]+(?:[a-z$]+[\s_]*)?(?:/|per[\s_]).*)?",
    re.DOTALL | re.IGNORECASE,
)
_DIVISOR = re.compile(r"(?:/|\bper\b)\s*((?:[\d^,]+\s+)?[^\s,)\]]+)", re.IGNORECASE)
_SPELLINGS = {
    "m3": {"m3", "m^3", "sm3", "sm^3", "scm"},
    "stb": {"stb", "bbl", "barrel"},
    "Mscf": {"mscf", "mcf"},
    "year": {"year", "yr", "y", "a", "annum"},
}
_VOLUMES = _SPELLINGS["m3"] | _SPELLINGS["stb"] | _SPELLINGS["Mscf"]
_MULTIPLE = re.compile(
    r"\b(?:[kKmM]|MM|mm|bn)\b|\b(?:[kKmM]|MM)(?:[A-Z]{3}|usd|eur|nok|gbp)\b|\b1?000|¢"
    r"|(?i:\b(?:thousand|mill?ion|billion|mio|mln|cent|pence|øre)s?\b)"
)
_CURRENCY = re.compile(r"\b(?:USD|EUR|GBP|NOK|DKK|CAD|AUD|BRL|CNY|INR|RUB)\b|[€£]|(?<!\w)\$")
_SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}
_AMOUNT = re.compile(r"[$€£]?\s*\d[\d.,]*\s*(?:[kKmM]|MM|bn|[A-Za-z$€£]*/[A-Za-z]\S*)")


def read_prices(path: Path, units: Mapping[str, str]) -> dict[str, dict[str, float | None]]:
    """A table's prices by date and key, with None for a blank. `units` are the study's, by key."""
    table = read_table(path, [*_DATE_COLUMNS, *_PARTS_OF_DATES, *KEYS])
    named = {folded(_name_and_unit(column)[0]): column for column in reversed(table.columns)}
    dated, days = _first_days(table, named)
    of_time = [*map(named.get, (*_DATE_COLUMNS, *_PARTS_OF_DATES, _PERIOD, *_END_COLUMNS))]
    columns = _priced_columns(table, [each for each in table.columns if each not in of_time], units)
    prices = {key: _prices_in(table, column) for key, column in columns.items()}
    rows: dict[date, dict[str, float | None]] = {}
    for row, day in enumerate(days):
        if day in rows:
            raise table.error(f"{day} is given twice", row, dated)
        rows[day] = {key: values[row] for key, values in prices.items()}
    if ending := next(filter(None, map(named.get, _END_COLUMNS)), None):
        rows |= {day: dict.fromkeys(prices) for day in _lapses(days, _ends(table, ending))}
    return {day.isoformat(): row for day, row in rows.items()}


def _name_and_unit(column: str) -> tuple[str, str]:
    header = _HEADER.fullmatch(column)
    assert header
    return header["name"], (header["unit"] or "").replace("_", " ")


def _first_days(table: Table, named: Mapping[str, str]) -> tuple[str, list[date]]:
    """The column that dates the rows, and their dates, which may be spread over several."""
    year, month, quarter, day = map(named.get, _PARTS_OF_DATES)
    whole = next(filter(None, map(named.get, _DATE_COLUMNS)), None)
    if not (column := whole or year or month or quarter or named.get(_PERIOD)):
        advice = "the dates must run down a column called date, year, month or from"
        raise table.error(f"has no column 'date'; {advice}")
    if whole or not (year and (part := month or quarter)):
        return column, table.dates(column)
    days = []
    texts = [table.texts(each) for each in (year, part, day) if each]
    for row, cells in enumerate(zip(*texts, strict=True)):
        years, parts, *rest = (cell.removesuffix(".0") for cell in cells)
        parts = f"Q{parts}" if not month and parts.isdigit() else parts
        try:
            days.append(parse_date(" ".join([parts] if years in parts else [years, parts, *rest])))
        except ValueError as error:
            raise table.error(str(error), row, part) from None
    return part, days


def _ends(table: Table, column: str) -> list[date]:
    """The day after each row's last. A year lasts to its end, and a blank for ever."""
    texts = table.texts(column)
    orders, ends = orders_shown(texts), []
    for row, text in enumerate(texts):
        try:
            last = f"{text}-12-31" if len(text) == len("2025") else text
            ends.append(date.max if is_blank(text) else resolve(last, orders) + timedelta(1))
        except ValueError as error:
            raise table.error(str(error), row, column) from None
    return ends


def _lapses(firsts: list[date], ends: list[date]) -> list[date]:
    """The ends at which no other row has taken over."""
    periods = sorted(zip(firsts, ends, strict=True))
    nexts = [*(first for first, _ in periods[1:]), date.max]
    return [end for (first, end), then in zip(periods, nexts, strict=True) if first < end < then]


def _priced_columns(table: Table, names: list[str], units: Mapping[str, str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    currencies: dict[str, None] = {}
    for column in names:
        if key := _key_of(table, column):
            if key in columns:
                raise table.error(f"is a second column of {key}", column=column)
            columns[key], unit = column, _name_and_unit(column)[1]
            if cause := _fault_of_unit(key, unit, units.get(key)):
                raise table.error(cause, column=column)
            currencies |= {_SIGNS.get(each, each): None for each in _CURRENCY.findall(unit)[:1]}
    if not columns:
        raise table.error(f"has no column of prices; name one such as {' or '.join(KEYS[:2])}")
    if len(currencies) > 1:
        raise table.error(f"has prices in {' and '.join(currencies)}; give all in one currency")
    return columns


def _key_of(table: Table, column: str) -> str | None:
    """None for a column of remarks. To pass over one of amounts might be to lose a price."""
    try:
        return price_key(_name_and_unit(column)[0])
    except ValueError as error:
        if table.is_numeric(column) or all(map(_AMOUNT.fullmatch, table.texts(column))):
            raise table.error(str(error), column=column) from None
        return None


def _fault_of_unit(key: str, unit: str, wanted: str | None) -> str | None:
    divisor = _DIVISOR.search(unit)
    if multiple := _MULTIPLE.search(unit[: divisor.start()] if divisor else unit):
        return f"has {multiple[0]!r} in its unit, and nothing is scaled; give the amounts in full"
    words = re.findall(r"[\w^]+", unit)
    volumes = (word for word in words if folded(word) in _VOLUMES)
    per = divisor[1] if divisor else next(volumes, None)
    if per and wanted and folded(per) not in _SPELLINGS[wanted]:
        advice = "" if key == OPERATING_COST else "; see `liquid_unit` and `gas_unit`"
        return f"is per {per}, but the study's {key} is per {wanted}{advice}"
    return None


def _prices_in(table: Table, column: str) -> list[float | None]:
    prices = table.numbers(column, blanks=True).tolist()
    for row, price in enumerate(prices):
        if price < 0:
            raise table.error(f"prices and costs are 0 or more, not {price:g}", row, column)
    return [None if math.isnan(price) else price for price in prices]
