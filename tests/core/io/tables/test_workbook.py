import io
import zipfile
from datetime import date, datetime

import pytest

from sbo_core.errors import InputError

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["day", "price"], [date(2025, 1, 2), 1.234], [datetime(2026, 2, 1, 6), "70,5"]]


def edited(workbook, old, new):
    """As a program other than openpyxl would have written it."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(stream, "w") as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


def test_a_workbook_is_known_by_its_content_and_keeps_its_types(read, xlsx):
    table = read(xlsx(Prices=[["Low case"], [], *([None, *row] for row in ROWS)]))
    assert table.dates("day") == [date(2025, 1, 2), date(2026, 2, 1)]
    assert table.numbers("price").tolist() == [1.234, 70.5]
    assert str(table.error("too low", 1, "PRICE")) == "t.csv:5: column 'price': too low"


def test_a_wrongly_stated_size_cuts_no_row_off(read, xlsx):
    assert len(read(edited(xlsx(Prices=ROWS), b'ref="A1:B3"', b'ref="A1:A2"'))) == 2


def test_a_formula_gives_its_saved_value_and_never_a_blank(read, xlsx):
    workbook = xlsx(Prices=[["x", "y"], [1, 2], [], [3, "=A4*2"]])
    assert read(edited(workbook, b"<v />", b"<v>6</v>")).numbers("y").tolist() == [2, 6]
    with pytest.raises(InputError, match=r"t\.csv:4: the formula in B4 was never computed"):
        read(workbook)


def test_the_sheet_with_the_table_is_found_and_never_guessed(read, xlsx):
    other = [["well", "depth"], ["A", 1], ["B", 2]]
    assert read(xlsx(Notes=[["Read me"]], Prices=ROWS, _old=ROWS)).columns == ("day", "price")
    table = read(xlsx(Wells=other, Prices=ROWS), ["price"])
    assert str(table.error("too low", 0)) == "t.csv[Prices]:2: too low"
    with pytest.raises(InputError, match=r"sheets \[Low\] and \[High\]; hide all but one"):
        read(xlsx(Low=ROWS, High=ROWS), ["price"])


@pytest.mark.parametrize(
    ("name", "megabytes", "message"),
    [
        ("xl/workbook.xml", 101, r"unpacks to 101.\d MB, more than the limit of 100 MB"),
        ("xl/workbook.xml", 1, "is a damaged workbook"),
        ("mimetype", 0, "is an OpenDocument file"),
        ("prices.csv", 0, "is an archive, but not xlsx"),
    ],
)
def test_other_archives_are_refused(read, name, megabytes, message):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, bytes(megabytes * 2**20))
    with pytest.raises(InputError, match=message):
        read(stream.getvalue())


def test_a_row_number_past_any_spreadsheet_is_refused(read, xlsx):
    with pytest.raises(InputError, match="limit of 200,000 rows"):
        read(edited(xlsx(Prices=ROWS), b'<row r="3"', b'<row r="99999999999"'))


def test_rows_are_counted_before_any_is_parsed_but_not_on_hidden_sheets(read, xlsx):
    rows = b"<row><c><v>not a number</v></c></row>" * 200_000 + b"</sheetData>"
    with pytest.raises(InputError, match="limit of 200,000 rows"):
        read(edited(xlsx(Prices=ROWS), b"</sheetData>", rows))
    wide = [["hidden"] * 2001]
    assert read(xlsx(Prices=ROWS, _old=wide)).columns == ("day", "price")
