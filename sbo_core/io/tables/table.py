"""A table, whose columns become numbers, dates or texts when they are asked for."""

from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import InputError
from sbo_core.io.tables.dates import orders_shown, resolve
from sbo_core.io.tables.layout import is_value
from sbo_core.io.tables.numbers import Numeral, marks_shown, numeral
from sbo_core.io.tables.sheet import Cell, DecimalMark, Sheet, is_blank, text_in
from sbo_core.io.text import folded, quoted

_NAMES_SHOWN = 20


class Table:
    """Columns are asked for by name, in any letter case. Rows are counted from 0."""

    def __init__(self, path: Path, body: Sheet, positions: dict[str, int]) -> None:
        self.path = path
        self.columns = tuple(positions)
        self.doubtful_names: tuple[str, ...] = ()
        """The columns whose names are right only if the file's code page is the Western one."""
        self._body, self._positions = body, positions
        self._by_folded_name = {folded(name): name for name in positions}
        self._numbers: dict[str, NDArray[np.float64]] = {}

    def __len__(self) -> int:
        return len(self._body.rows)

    def has(self, name: str) -> bool:
        return folded(name) in self._by_folded_name

    def find(self, name: str) -> str:
        """The column's name as the file spells it."""
        if self.has(name):
            return name if name in self._positions else self._by_folded_name[folded(name)]
        names = ", ".join(map(quoted, self.columns[:_NAMES_SHOWN]))
        more = ", ..." if len(self.columns) > _NAMES_SHOWN else ""
        advice = "" if names.isascii() else "; if they look garbled, save the file as UTF-8"
        raise self.error(f"has no column {quoted(name)}; its columns are {names}{more}{advice}")

    def is_numeric(self, name: str) -> bool:
        """Whether half or more of what a column holds is numbers.

        So a typing mistake does not hide a column of numbers: `numbers` reports it.
        """
        cells = [cell for cell in self._cells(name) if not is_blank(cell)]
        return 2 * sum(numeral(cell) is not None for cell in cells) >= max(len(cells), 1)

    def numbers(self, name: str, blanks: bool = False) -> NDArray[np.float64]:
        """Finite numbers, and NaN for a blank if `blanks` allows it. `8%` is 0.08."""
        known = self._numbers.get(self.find(name))
        if known is not None and (blanks or not np.isnan(known).any()):
            return known.copy()
        cells = self._cells(name)
        numerals = [numeral(cell) for cell in cells]
        self._check_units(name, numerals)
        mark = self._decimal_mark(numerals)
        values = np.full(len(cells), np.nan)
        for row, (cell, each) in enumerate(zip(cells, numerals, strict=True)):
            if each and (value := each.value(mark)) is not None:
                values[row] = value
            elif not (blanks and is_blank(cell)):
                raise self._unreadable(_not_a_number(cell, each), row, name)
        self._numbers[self.find(name)] = values
        return values.copy()

    def dates(self, name: str) -> list[date]:
        """One date such as 31/01/2025 settles the order of day and month for its whole column."""
        texts = self.texts(name)
        orders = orders_shown(texts)
        days = []
        for row, text in enumerate(texts):
            try:
                days.append(resolve(text, orders))
            except ValueError as error:
                raise self._unreadable(str(error), row, name) from None
        return days

    def texts(self, name: str) -> list[str]:
        return [text_in(cell) for cell in self._cells(name)]

    def error(self, cause: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error such as `prices.csv:7: column 'oil': ...`, with the file's own line number."""
        if column is not None:
            cause = f"column {quoted(self.find(column) if self.has(column) else column)}: {cause}"
        return self._body.error(cause, None if row is None else self._body.rows[row].line)

    def _unreadable(self, cause: str, row: int, column: str) -> InputError:
        if row == 0 and len(self) > 1 and not any(map(is_value, self._body.rows[0].cells)):
            cause += ". The header must be one row: no units below it, and a gap below a wide title"
        return self.error(cause, row, column)

    def _cells(self, name: str) -> list[Cell]:
        position = self._positions[self.find(name)]
        return [row.at(position) for row in self._body.rows]

    def _decimal_mark(self, numerals: list[Numeral | None]) -> DecimalMark | None:
        """As the column shows it, or else the whole table, or else as its separator suggests."""
        if all(each.value(None) is not None for each in numerals if each):
            return None
        if marks := marks_shown(numerals) or self._marks_shown:
            return next(iter(marks)) if len(marks) == 1 else None
        # Semicolons are for those who write decimal commas; all others write a point. A number
        # with the other mark may have thousands, or come from elsewhere, so it stays in doubt.
        usual: DecimalMark = "," if self._body.separator == ";" else "."
        doubtful = (each for each in numerals if each and each.value(None) is None)
        return usual if all(each.has_decimal(usual) for each in doubtful) else None

    @cached_property
    def _marks_shown(self) -> set[DecimalMark]:
        numeric = filter(self.is_numeric, self.columns)
        return marks_shown(numeral(cell) for name in numeric for cell in self._cells(name))

    def _check_units(self, name: str, numerals: list[Numeral | None]) -> None:
        """A currency sign may be left out, but 8 beside 8% could be either of two numbers."""
        rows = {
            each.unit: row
            for row, each in enumerate(numerals)
            if each and (each.with_point or each.with_comma)
        }
        if len(rows.keys() - {""}) > 1 or rows.keys() == {"", "%"}:
            units = " and ".join(unit or "plain numbers" for unit in rows)
            raise self.error(f"mixes {units}; write all in one way", min(rows.values()), name)


def _not_a_number(cell: Cell, readings: Numeral | None) -> str:
    if readings:
        choices = f"{readings.with_point:.12g} or {readings.with_comma:.12g}"
        advice = "write it without a thousands separator, or with a fourth decimal"
        return f"{quoted(cell)} is ambiguous: it may be {choices}; {advice}"
    return f"expected a number, not {quoted(cell)}" if cell else "is empty; expected a number"
