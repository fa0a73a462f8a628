"""The sheets of an xlsx workbook, with the values that its formulas had when it was saved."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any

from sbo_core.errors import InputError
from sbo_core.io.tables.sheet import MAX_CELLS, MAX_UNPACKED_MEGABYTES, Cell, Row, Sheet, check_size
from sbo_core.io.text import megabytes

_LAST_ROW = 1_048_576
"""Of a spreadsheet. Formatting alone can reach it."""
_MAX_CELLS_VISITED = 10 * MAX_CELLS
"""Empty ones too: one formatted cell at the far right makes a row of 16,384."""
_END_OF_VALUE = re.compile(rb"</(?:\w+:)?(?:v(?<!></v)|is)>")
_SAVE_AS = "save it as .xlsx or .csv"


def read_workbook(source: str, data: bytes) -> list[Sheet]:
    """The visible sheets."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            _check_archive(source, data)
            return _sheets(source, data)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or its own models raise
        raise InputError(f"{source}: is a damaged workbook; {_SAVE_AS} again") from error


def _check_archive(source: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # No member can unpack to more than it declares: zipfile stops there.
        size = sum(each.file_size for each in archive.infolist())
        if size > MAX_UNPACKED_MEGABYTES * 2**20:
            limit = f"the limit of {MAX_UNPACKED_MEGABYTES} MB"
            raise InputError(f"{source}: unpacks to {megabytes(size)}, more than {limit}")
        names = archive.namelist()
        index = [name for name in names if name.startswith("xl/workbook") and name.endswith(".xml")]
        if not index:
            kind = "an OpenDocument file" if "mimetype" in names else "an archive, but not xlsx"
            raise InputError(f"{source}: is {kind}; {_SAVE_AS}")
        _count_values(source, archive, index[0])


def _count_values(source: str, archive: zipfile.ZipFile, index: str) -> None:
    """In the text of the visible sheets, since openpyxl would take long to reach a limit."""
    from openpyxl.reader.workbook import WorkbookParser

    parser = WorkbookParser(archive, index, keep_links=False)
    parser.parse()
    cells = 0
    for sheet, link in parser.find_sheets():
        if sheet.state == "visible" and link.target in archive.namelist():
            rows = archive.read(link.target).split(b"row>")
            widths = [width for row in rows if (width := len(_END_OF_VALUE.findall(row)))]
            cells += sum(widths)
            check_size(source, rows=len(widths), columns=max(widths, default=0), cells=cells)


def _sheets(source: str, data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import, and most tables are text

    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, keep_links=False)) as formulas,
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as results,
    ):
        visible = [each for each in formulas.worksheets if each.sheet_state == "visible"]
        sheets, cells = [], 0
        for each in visible:
            name = source if len(visible) == 1 else f"{source}[{each.title}]"
            sheets.append(Sheet(name, list(_rows(name, each, results[each.title]))))
            cells += sum(len(row.cells) for row in sheets[-1].rows)
            check_size(source, cells=cells)
        return sheets


def _rows(source: str, formulas: Any, results: Any) -> Iterator[Row]:
    """openpyxl gives either formulas or their results, so the second are read where needed."""
    for worksheet in (formulas, results):
        worksheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    computed = enumerate(results.iter_rows(), 1)
    rows = visited = kept = 0
    for line, stored in enumerate(formulas.iter_rows(), 1):
        visited += len(stored)
        if line > _LAST_ROW or visited > _MAX_CELLS_VISITED:
            check_size(source, rows=line, cells=visited)
        if any(each.data_type == "f" for each in stored):
            stored = _computed(source, stored, next(row for at, row in computed if at == line))
        cells = [_cell(each.value) for each in stored]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows, kept = rows + 1, kept + len(cells)
            check_size(source, rows=rows, columns=len(cells), cells=kept)
            yield Row(line, cells)


def _computed(source: str, formulas: Any, results: Any) -> Any:
    for formula, result in zip(formulas, results, strict=True):
        if formula.data_type == "f" and result.value is None and result.data_type != "str":
            raise InputError(
                f"{source}:{formula.row}: the formula in {formula.coordinate} was never computed; "
                "open the workbook in a spreadsheet and save it"
            )
    return results


def _cell(value: object) -> Cell:
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
