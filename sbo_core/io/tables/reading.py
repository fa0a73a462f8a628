"""From a file to its table. What kind of file it is, its content says and not its name."""

import re
from collections.abc import Sequence
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.io.tables.delimited import read_delimited
from sbo_core.io.tables.layout import is_value, names_found, with_header, without_header
from sbo_core.io.tables.sheet import MAX_MEGABYTES, Sheet
from sbo_core.io.tables.table import Table
from sbo_core.io.tables.workbook import read_workbook
from sbo_core.io.text import (
    UNKNOWN_CODE_PAGE,
    is_garbled,
    is_in_a_code_page,
    read_bytes,
    recoded,
    text_of,
)

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "compressed",
    rb"%PDF-": "a PDF",
    rb"PAR1[\x00-\x1f]": "a Parquet file",
    rb"\x89HDF": "an HDF5 file",
    rb"\{\\rtf": "rich text",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}


def read_table(path: Path, expected: Sequence[str] = (), *, header: bool = True) -> Table:
    """The table in a text file or an xlsx workbook. Raises InputError.

    `expected` are names that help to find the header, the sheet and the code page; the table need
    not have them all. Without a `header` the columns are "1", "2", ..., and any rows of words above
    the values are skipped.
    """
    return table_in(path, read_bytes(path, MAX_MEGABYTES), expected, header=header)


def table_in(
    path: Path, data: bytes, expected: Sequence[str] = (), *, header: bool = True
) -> Table:
    """The table in `data`, which was read from `path`."""
    data = recoded(data, expected)
    sheet = _choose(path, [each for each in _sheets(path, data, header) if each.rows], expected)
    table = Table(path, *(with_header(sheet, expected) if header else without_header(sheet)))
    if not "".join(table.columns).isascii() and is_in_a_code_page(data):
        if is_garbled(data):
            raise table.error(f"the header {UNKNOWN_CODE_PAGE}")
        table.doubtful_names = tuple(name for name in table.columns if not name.isascii())
    return table


def _sheets(path: Path, data: bytes, header: bool) -> list[Sheet]:
    if data.startswith(_ZIP):
        return read_workbook(str(path), data)
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, data[:1000]):
            raise InputError(f"{path}: is {kind}; save the table as plain .csv or .xlsx")
    return [read_delimited(str(path), text_of(path, data), header)]


def _choose(path: Path, sheets: list[Sheet], expected: Sequence[str]) -> Sheet:
    """The one sheet that has the table. To take the first of several would be a guess."""
    if not sheets:
        raise InputError(f"{path}: is empty")
    if len(sheets) == 1:
        return sheets[0]
    merits = [(max(names_found(each, expected)), _has_values(each)) for each in sheets]
    best = [each for each, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        names = " and ".join(each.source.removeprefix(str(path)) for each in best)
        raise InputError(f"{path}: the table may be on the sheets {names}; hide all but one")
    return best[0]


def _has_values(sheet: Sheet) -> bool:
    """Whether values stand in several rows, as they seldom do on a sheet of notes."""
    return sum(any(map(is_value, row.filled())) for row in sheet.rows) > 1
