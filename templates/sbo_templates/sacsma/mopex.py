"""A basin's daily record, as the Model Parameter Estimation Experiment publishes it."""

import re
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np

from sbo_core.errors import InputError
from sbo_core.io.tables import Table
from sbo_core.io.tables.layout import is_value
from sbo_core.io.tables.reading import table_in
from sbo_core.io.tables.sheet import MAX_MEGABYTES
from sbo_core.io.text import decode, folded, read_bytes
from sbo_templates.sacsma.model import WARM_UP_DAYS, Record

_LEAST_DAYS = 365
_MOST_MM_A_DAY = 2000
"""More than has ever fallen in one, so a larger number is in another unit or marks a gap."""
# A .dly file gives the date eight characters, so 10 January is `1948 110`.
_PACKED_DATE = re.compile(r"^(\d{4})([ \d]\d)([ \d]\d)(?= +-?\d*\.\d)", re.MULTILINE)
_COLUMNS = "a date or year, month and day; precipitation, potential evaporation and flow in mm"
_QUANTITIES = (
    "p|pr[a-z]*c[a-z]*|ppt|rain[a-z]*",
    "e|ep|pe|pet|et[op]?|evap[a-z]*|potential",
    "q|qobs|(stream_?)?flow|discharge|runoff",
)
_OTHER_UNIT = re.compile(r"[(\[]in\b|inch|cfs|cms|m\^?[3³]|ft|l/s", re.IGNORECASE)

_Layout: TypeAlias = tuple[Table, list[str], list[str]]
"""A table, its columns of the date, and those of the three quantities."""


def read_mopex(path: Path) -> tuple[date, Record]:
    """The first day and the record, less the days without weather at either end."""
    data = _unpacked(read_bytes(path, MAX_MEGABYTES))
    table, dated, names = _by_name(path, data) or _by_place(path, data)
    days = _days(table, dated) if dated[1:] else table.dates(dated[0])
    for row in range(1, len(days)):
        if days[row] - days[row - 1] != timedelta(1):
            raise table.error(f"{days[row]} follows {days[row - 1]}; every day needs one row", row)

    values = np.array([table.numbers(name, blanks=True) for name in names])
    values[values < 0] = np.nan  # MOPEX writes -99 for no measurement
    for column, row in np.argwhere(values > _MOST_MM_A_DAY):
        cause = f"{values[column, row]:g} is too much for mm a day; the limit is {_MOST_MM_A_DAY}"
        raise table.error(cause, row, names[column])
    known = np.flatnonzero(~np.isnan(values[:2]).any(axis=0))
    first, end = (known[0], known[-1] + 1) if known.size else (0, 0)
    values = values[:, first:end]
    for column, row in np.argwhere(np.isnan(values[:2])):
        raise table.error("the weather has a gap here; fill it", first + row, names[column])
    flow = values[2, WARM_UP_DAYS:]
    flow = flow[~np.isnan(flow)]
    if flow.size < _LEAST_DAYS or np.ptp(flow) == 0:
        need = f"{_LEAST_DAYS} days of measured, varying flow after {WARM_UP_DAYS} days to warm up"
        raise table.error(f"is too little to calibrate on, which takes {need}")
    return days[first], Record(*values.tolist())


def _unpacked(data: bytes) -> bytes:
    """With the dates of a .dly file set apart, and without any title above them."""
    with suppress(UnicodeDecodeError):  # a workbook, or damage that the table reader reports
        text = decode(data)
        dates = [] if data.startswith(b"PK") else list(_PACKED_DATE.finditer(text))
        if any(each[3].isdigit() for each in dates):  # `1948 1 1` may be three columns
            above = "\n" * text.count("\n", 0, dates[0].start())  # keeps the numbers of the lines
            return (above + _PACKED_DATE.sub(r"\1 \2 \3", text[dates[0].start() :])).encode()
    return data


def _by_name(path: Path, data: bytes) -> _Layout | None:
    """None if no header names a quantity, or if their places serve better."""
    try:
        table = table_in(path, data)
    except InputError:
        return None
    found = [
        next((name for name in table.columns if re.match(rf"({words})(?![a-z])", folded(name))), "")
        for words in _QUANTITIES
    ]
    if not any(found):
        return None
    parts = ("year", "month", "day")
    dated = [*map(table.find, parts)] if all(map(table.has, parts)) else _date_columns(table)
    others = [name for name in table.columns if name not in dated]
    if not all(found):
        if len(others) < len(found) or any(
            name not in ("", other) for name, other in zip(found, others, strict=False)
        ):
            raise table.error("name the columns precipitation, evaporation and flow")
        found = others[: len(found)]
    for name in found:
        if _OTHER_UNIT.search(f"{name} ({table.texts(name)[0]})"):  # or in a row below the name
            raise table.error("must be in mm a day, over the basin's area", column=name)
    is_in_order = [*dated, *found] == [*table.columns[: len(dated) + len(found)]]
    has_row_of_units = not any(is_value(table.texts(name)[0]) for name in table.columns)
    return None if is_in_order and has_row_of_units else (table, dated, found)


def _by_place(path: Path, data: bytes) -> _Layout:
    table = table_in(path, data, header=False)
    dated = _date_columns(table)
    names = [*table.columns[len(dated) :]][: len(_QUANTITIES)]
    if len(names) < len(_QUANTITIES):
        raise table.error(f"has {len(table.columns)} columns; a MOPEX record has {_COLUMNS}")
    return table, dated, names


def _date_columns(table: Table) -> list[str]:
    is_year = len(table.texts(table.columns[0])[len(table) // 2]) <= len("1972.0")
    return [*table.columns[: 3 if is_year else 1]]


def _days(table: Table, columns: list[str]) -> list[date]:
    days = []
    for row, parts in enumerate(zip(*map(table.numbers, columns), strict=True)):
        try:
            days.append(date.fromisoformat("{:04g}-{:02g}-{:02g}".format(*parts)))
        except ValueError:
            raise table.error(f"does not begin with a date; expected {_COLUMNS}", row) from None
    return days
