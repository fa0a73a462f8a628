"""Find the table in a sheet: its header under any titles, its columns, and where it ends."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sbo_core.io.tables.dates import is_date
from sbo_core.io.tables.numbers import numeral
from sbo_core.io.tables.sheet import (
    MAX_ROWS_ABOVE_HEADER,
    Cell,
    Row,
    Sheet,
    check_size,
    is_blank,
    text_in,
)
from sbo_core.io.text import folded, quoted

_PANDAS_NO_NAME = re.compile(r"Unnamed: \d+(\.\d+)?")
_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average"}
_COMMENT = re.compile(r"#(\s|##*\s|$)")
_ADVICE_ON_WIDTH = {
    ",": "; put quotes around a number or a text that holds a comma",
    " ": "; between spaces, write NA for no value and quote a text that holds a space",
}


def is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or numeral(cell) is not None or is_date(cell)


def names_found(sheet: Sheet, expected: Sequence[str]) -> list[int]:
    """How many of the expected names each row has that may be the header."""
    wanted = set(map(folded, expected))
    top = sheet.rows[: MAX_ROWS_ABOVE_HEADER + 1]
    return [len(wanted.intersection(map(folded, _names(sheet, row)))) for row in top]


def with_header(sheet: Sheet, expected: Sequence[str]) -> tuple[Sheet, dict[str, int]]:
    """The rows below the header, and the position of each named column."""
    start = _header(sheet, expected)
    header, names = sheet.rows[start], _names(sheet, sheet.rows[start])
    # Files that were joined end to end repeat their header.
    below = [row for row in sheet.rows[start + 1 :] if row.cells != header.cells]
    body = _body(sheet, below, sum(map(bool, names)))
    if not body.rows:
        raise sheet.error("has a header, but no rows below it", header.line)
    if sheet.separator:
        _check_widths(body, len(names))
    for position in _used(body):
        if position >= len(names) or not names[position]:
            _check_nameless(body, position, is_first=not any(names[:position]))
    _check_distinct(sheet, header.line, names)
    return body, {name: position for position, name in enumerate(names) if name}


def without_header(sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
    """The rows from the first that is mostly values, and their columns, named by number."""
    width = _usual_width(sheet.rows)
    starts = (
        index
        for index, row in enumerate(sheet.rows[: MAX_ROWS_ABOVE_HEADER + 1])
        if _is_data(row) and not _is_comment(row) and not _is_note(row, width)
    )
    body = _body(sheet, sheet.rows[next(starts, 0) :], width)
    if not body.rows:
        raise sheet.error("has no rows of values")
    if sheet.separator:
        _check_widths(body, Counter(len(row.cells) for row in body.rows).most_common(1)[0][0])
    return body, {str(number): position for number, position in enumerate(_used(body), 1)}


def _header(sheet: Sheet, expected: Sequence[str]) -> int:
    """The row with most of the expected names, or else the widest row of names above the data."""
    found = names_found(sheet, expected)
    top, width = sheet.rows[: len(found)], _usual_width(sheet.rows)
    end = max(_first_data(top, width), found.index(max(found)) + 1)
    candidates = [index for index in range(end) if found[index] or not _is_data(top[index])]
    if not candidates:
        raise sheet.error("has no header; name the columns in a row above this one", top[0].line)

    def merit(index: int) -> tuple[int, bool, bool, bool, int, bool]:
        cells = top[index].filled()
        is_wide = len(cells) >= width - 1  # an index has no name
        is_words = not any(is_value(cell) or is_blank(cell) for cell in cells)
        is_adjacent = index + 1 < len(top) and top[index + 1].line == top[index].line + 1
        is_title = _is_title(top[index]) and len(_names(sheet, top[index])) != width
        return found[index], is_wide, is_words, not is_title, len(cells), is_adjacent

    return max(candidates, key=merit)


def _first_data(rows: list[Row], width: int) -> int:
    """A title such as `Exported, 2025-01-31` has a value too, but is short or begins in words."""
    full = {
        index: is_value(row.filled()[0])
        for index, row in enumerate(rows)
        if _is_data(row) and len(row.filled()) >= width and not _is_title(row)
    }
    usual = 2 * sum(full.values()) >= len(full)
    return next((index for index, start in full.items() if start or not usual), len(rows))


def _names(sheet: Sheet, row: Row) -> list[str]:
    names = [" ".join(text_in(cell).split()) for cell in row.cells]
    if _is_comment(row) and (names[0] != "#" or sheet.separator == " "):  # as numpy writes it
        names[0] = names[0].lstrip("# ")
        names = names if names[0] else names[1:]
    return ["" if _PANDAS_NO_NAME.fullmatch(name) else name for name in names]


def _usual_width(rows: list[Row]) -> int:
    """The commonest number of filled cells in a row of data."""
    sample = rows[: 3 * MAX_ROWS_ABOVE_HEADER]
    data = [row for row in sample if _is_data(row) and not _is_title(row)]
    widths = Counter(len(row.filled()) for row in data or sample)
    return max(widths, key=lambda width: (widths[width], width))


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_blank(cell)]
    return 2 * sum(map(is_value, cells)) >= max(len(cells), 1)


def _is_title(row: Row) -> bool:
    return _is_comment(row) or text_in(row.filled()[0]).endswith(":")


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(text_in(row.cells[0])))


def _is_note(row: Row, width: int) -> bool:
    """One cell of words, where a row of the table has several cells."""
    first, *others = row.filled()
    return width > 1 and not others and not is_value(first) and not text_in(first)[0].isdigit()


def _body(sheet: Sheet, rows: list[Row], width: int) -> Sheet:
    """The rows without comments and ruled lines, and without the notes and totals at the foot."""
    rows = [
        row
        for row in rows
        if not _is_comment(row) and not all(_is_rule(cell) for cell in row.filled())
    ]
    while len(rows) > 1 and (
        _is_note(rows[-1], width) or folded(text_in(rows[-1].filled()[0]).rstrip(":")) in _SUMMARIES
    ):
        rows.pop()
    check_size(sheet.source, cells=len(rows) * width)
    return replace(sheet, rows=rows)


def _is_rule(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) >= 3 and not cell.strip("-=_:+| ")


def _used(body: Sheet) -> list[int]:
    used = {at for row in body.rows for at, cell in enumerate(row.cells) if cell != ""}
    check_size(body.source, columns=len(used), cells=len(body.rows) * len(used))
    return sorted(used)


def _check_widths(body: Sheet, width: int) -> None:
    """A separator too many shifts the rest of a row, and so does a gap between spaces."""
    usual = max(width, min(len(row.cells) for row in body.rows))
    for row in body.rows:
        is_long = any(row.cells[width:]) or (len(row.cells) > usual and _may_be_split(body, row))
        if is_long or (body.separator == " " and len(row.cells) < width):
            advice = _ADVICE_ON_WIDTH.get(body.separator or "", "")
            cause = f"has {len(row.cells)} cells, but the table has {width} columns{advice}"
            raise body.error(cause, row.line)


def _may_be_split(body: Sheet, row: Row) -> bool:
    """Whether a row's last comma, with nothing after it, may be one too many because of `1,200`."""
    text = ",".join(map(text_in, row.cells))
    return body.separator == "," and bool(re.search(r"(?<![^,])-?\d+,\d+(\.\d+)?,", text))


def _check_nameless(body: Sheet, position: int, is_first: bool) -> None:
    """Remarks, and the row numbers that pandas and R write, can be left out. Values cannot."""
    for row in body.rows:
        cell = row.at(position)
        if is_value(cell) and not (is_first and text_in(cell).isdigit()):
            cause = f"column {position + 1} holds {quoted(text_in(cell))}, but has no name"
            raise body.error(cause, row.line)


def _check_distinct(sheet: Sheet, line: int, names: list[str]) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        key = name if len(name) == 1 else folded(name)  # t and T are different quantities
        if name and first.setdefault(key, position) != position:
            places = f"as columns {first[key] + 1} and {position + 1}"
            raise sheet.error(f"the column {quoted(name)} is given twice, {places}", line)
