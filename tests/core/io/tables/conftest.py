import io
from contextlib import chdir
from pathlib import Path

import pytest
from openpyxl import Workbook

from sbo_core.io.tables import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The table in a text, or in bytes, saved as t.csv."""
    folder = tmp_path_factory.mktemp("tables")

    def read(content, expected=(), header=True):
        (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with chdir(folder):
            return read_table(Path("t.csv"), expected, header=header)

    return read


@pytest.fixture(scope="session")
def xlsx():
    """A workbook with the rows given for each sheet. A name that begins with _ is hidden."""

    def xlsx(**sheets):
        book, stream = Workbook(), io.BytesIO()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name.startswith("_") else "visible"
            for row in rows:
                sheet.append(row)
        book.save(stream)
        return stream.getvalue()

    return xlsx
