"""Cells as a file holds them, before anything is known of headers, and the limits on them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from sbo_core.errors import InputError

MAX_MEGABYTES = 20
MAX_UNPACKED_MEGABYTES = 100
MAX_ROWS = 200_000
MAX_COLUMNS = 2_000
MAX_CELLS = 2_000_000
MAX_ROWS_ABOVE_HEADER = 100

Cell: TypeAlias = str | float
"""Trimmed text, or a number that a workbook stores as one. A date is text."""

DecimalMark: TypeAlias = Literal[".", ","]

_NO_VALUE = {"", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none"}


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """Programs leave out the empty cells at the end of a row."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    source: str
    """The file, and the sheet if it has several, as a message names them."""
    rows: list[Row]
    separator: str | None = None
    """None in a workbook."""

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.source}:{line}: {cause}" if line else f"{self.source}: {cause}")


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds what people and programs write for no value."""
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def text_in(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def check_size(source: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, things in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            beyond = f"more than the limit of {limit:,} {things}"
            raise InputError(f"{source}: has at least {count:,} {things}, {beyond}")
