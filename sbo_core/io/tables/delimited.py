"""Text whose cells are parted by tabs, semicolons, bars, commas or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import dropwhile, islice

from sbo_core.errors import InputError
from sbo_core.io.tables.layout import is_value
from sbo_core.io.tables.numbers import numeral
from sbo_core.io.tables.sheet import MAX_ROWS_ABOVE_HEADER, Row, Sheet, check_size

_SEPARATORS = "\t;|, "
"""The first of equals wins: a comma or a space is often part of a cell, a tab never."""
_ONE_COLUMN = "\0"
"""A separator that no text has."""
_DECLARATION = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SAMPLE_ROWS = 2 * MAX_ROWS_ABOVE_HEADER
_SAMPLE_CHARACTERS = 200_000


def read_delimited(source: str, text: str, header: bool) -> Sheet:
    check_size(source, rows=text.count("\n"))
    text = _INVISIBLE.sub("", text)
    if (declared := _DECLARATION.match(text)) and declared[1] != '"':
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(source, text, header)
    if separator == " ":
        text = text.replace("\t", " ")
    else:
        check_size(source, cells=text.count(separator) + text.count("\n"))
    rows, cells = [], 0
    for row in _rows(source, text, separator):
        cells += len(row.cells)
        check_size(source, columns=len(row.cells) - row.cells.count(""), cells=cells)
        rows.append(row)
    return Sheet(source, rows, separator)


def _rows(source: str, text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    # The reader takes a quote that is never closed for a cell that runs to the end of the file.
    # An extra line shows it up: it must come back as a row of its own.
    reader = csv.reader(_and_empty_line(lines), delimiter=separator, skipinitialspace=True)
    line, is_closed = 1, True
    try:
        for cells in reader:
            row = Row(line, [cell.strip() for cell in cells])
            # So too where the quote is closed, lines below, by one that was meant to open a cell.
            if reader.line_num > line and any(
                "\n" in each and each.count('"') % 2 for each in cells
            ):
                raise InputError(f"{source}:{line}: a quote is never closed")
            if any(row.cells):
                yield row
            line, is_closed = reader.line_num + 1, not cells
    except csv.Error:
        limit = f"the limit of {csv.field_size_limit():,} characters"
        cause = f"a quote is never closed, or a cell is longer than {limit}"
        raise InputError(f"{source}:{line}: {cause}") from None
    if not is_closed:
        raise InputError(f"{source}:{row.line}: a quote is never closed")


def _and_empty_line(lines: Iterable[str]) -> Iterator[str]:
    yield from lines
    yield "\n"


def _separator(source: str, text: str, header: bool) -> str:
    """The separator under which the top of the text looks most like a table."""
    sample = text.lstrip("\n")[:_SAMPLE_CHARACTERS]
    if header and _is_one_column(sample):
        return _ONE_COLUMN
    merits = {each: _merit(source, sample, each, header) for each in _SEPARATORS if each in sample}
    best = max(merits, key=merits.__getitem__, default=_ONE_COLUMN)
    return best if any(merits.get(best, ())) else _ONE_COLUMN


def _is_one_column(sample: str) -> bool:
    """Under a header without a comma, `1,5` is one number and not two."""
    lines = [line.strip() for line in sample.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS] if line]
    body = list(dropwhile(lambda line: not numeral(line), lines))
    top = "".join(lines[: len(lines) - len(body)])
    is_undivided = bool(top) and not re.search(r"[\t;|,]", top)
    return is_undivided and bool(body) and all(" " not in line and numeral(line) for line in body)


def _merit(source: str, sample: str, separator: str, header: bool) -> tuple[bool, float, int]:
    """Whether a header spans the rows, the share of values in them, and how many are alike."""
    rows: list[Row] = []
    with suppress(InputError):  # the sample may end within quotes; a real fault is met again
        rows.extend(islice(_rows(source, sample, separator), _SAMPLE_ROWS))
    values = [sum(map(is_value, row.filled())) for row in rows]
    body = [row for row, count in zip(rows, values, strict=True) if count] or rows
    widths = Counter(len(row.cells) for row in body)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width < 2:
        return False, 0, 0
    names = (row for row, count in zip(rows, values, strict=True) if 2 * count < len(row.cells))
    is_spanned = header and any(len(row.cells) >= width for row in names)
    return is_spanned, sum(values) / sum(len(row.filled()) for row in body), widths[width]
