import gzip
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sbo_core.analysis.table_roles import doubts, roles_of
from sbo_core.errors import InputError
from sbo_core.io.tables import read_table

CLEAN = "date,oil_price,coût\n2025-01-31,1315.5,-2\n2026-02-03,70,0.125\n"
SEMICOLONS = "date;oil_price;coût\n31.01.2025;1.315,5;-2\n03.02.2026;70;0,125\n"
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": SEMICOLONS.encode("cp1252"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "aligned": "  date  oil_price coût\n2025-01-31\t1315.5   -2  \n2026-02-03  70    0.125",
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "numpy": "# by savetxt\n# " + CLEAN.replace(",", " "),
    "markdown": "|date|oil_price|coût|\n|---|--:|---|\n|2025-01-31|1315.5|-2|\n|3.2.2026|70|0.125|",
    "quotes": '"date", "oil_price", "coût"\n"Jan 31, 2025", "$1,315.50", (2)\n3-Feb-26, $70, .125',
    "titles": "Prices, low case, final;;\nExported:;2024-12-01;\n;;\n" + SEMICOLONS,
    "wide title": "Prices, low case, final\n\n" + CLEAN,
    "title with values": "Version,2,2024-12-01\n" + CLEAN,
    "empty rows and columns": ",,,,\n"
    + "".join(f",{row.replace(',', ',,')},\n,,\n" for row in CLEAN.split()),
    "foot": CLEAN + "Total,1385.5,-1.875\n\nSource: the planning group\n",
    "comments": f"# prices\n{HEADER}{FIRST}# 2025-06-01,1,1\n{SECOND}",
    "joined": f"\ufeff{HEADER}{FIRST}\ufeff{HEADER}{SECOND}",
    "pandas index": f",{HEADER}0,{FIRST}1,{SECOND}",
    "pandas index twice": f",Unnamed: 0,{HEADER}0,0,{FIRST}1,1,{SECOND}",
    "nameless remarks": "date,oil_price,coût,\n2025-01-31,1315.5,-2,check\n2026-02-03,70,0.125,",
    "other names": " DATE ,Oil Price,COU\u0302T\n" + FIRST + SECOND,
}


@pytest.mark.parametrize("expected", [(), ("date", "oil_price", "gas_price")], ids=["", "expected"])
@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_however_saved_gives_the_clean_values(read, content, expected):
    table = read(content, expected)
    assert len(table.columns) == 3
    assert table.dates("date") == [date(2025, 1, 31), date(2026, 2, 3)]
    assert table.numbers("oil_price").tolist() == [1315.5, 70]
    assert table.numbers("coût").tolist() == [-2, 0.125]


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("price\n1,5\n2,25\n", ("price",), 2),
        ("Oil price\n1.5\n", ("Oil price",), 1),
        ("Rate, m3/d;Price, USD\n1,5;2,5\n", ("Rate, m3/d", "Price, USD"), 1),
        ("x y\n1 200\n2 300\n", ("x", "y"), 2),
        ("t,T\n1,2\n", ("t", "T"), 1),
        ("#,x\n1,2\n", ("#", "x"), 1),
        (",run,status,note,x\n0,a,ok,fine,1\n1,b,ok,slow,2\n", ("run", "status", "note", "x"), 2),
        ('x,note\n1,"a; b\nc"\n2,5" pipe\n', ("x", "note"), 2),
        ("date,price\nJan 2025,1\nJan 2030,\n", ("date", "price"), 2),
        ("x,y,z\n1,,\n2,,\n3,4,5\n6,7,8\n9,1,2\n", ("x", "y", "z"), 5),
        ("x,y\nfailed,failed\n1,2\n", ("x", "y"), 2),
        ("Exported,2025-01-31\nx,y\n1,2\n", ("x", "y"), 1),
    ],
)
def test_awkward_layouts_lose_no_row_and_no_column(read, text, columns, rows):
    table = read(text)
    assert (table.columns, len(table)) == (columns, rows)


@pytest.mark.parametrize("text", ["1,2.5\n3,4\n", "Basin 7\nx;y\n1;2,5\n3;4\n", " 1  2,5\n 3  4"])
def test_without_a_header_columns_are_numbered(read, text):
    table = read(text, header=False)
    assert [table.numbers(name).tolist() for name in "12"] == [[1, 3], [2.5, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n \n", "t.csv: is empty"),
        ("x,y\n", "t.csv:1: has a header, but no rows"),
        ("1,2\n3,4\n", "t.csv:1: has no header"),
        ("\nrate,y,Rate\n1,2,3\n", "t.csv:2: the column 'Rate' is given twice, as columns 1 and 3"),
        (
            "x,y\n1,2\n1,200,3\n4,5\n",
            "t.csv:3: has 3 cells, but the table has 2 columns; put quotes",
        ),
        ("x,y,note\n1,2,\n1,200,3,\n4,5,\n", "t.csv:3: has 4 cells"),
        ("x y z\n1 2 3\n4   6\n7 8 9\n", "t.csv:3: has 2 cells"),
        ("x,,y\n1,2.5,3\n", "t.csv:2: column 2 holds '2.5', but has no name"),
        ('x,note\n1,"open\n2,b\n', "t.csv:2: a quote is never closed"),
        ('x,note\n1,"open\n2,"b"\n3,c\n', "t.csv:2: a quote is never closed"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "t.csv: is an .xls workbook"),
        (gzip.compress(b"x\n1\n", mtime=0), "t.csv: is compressed"),
        ("x,Цена\n1,2\n".encode("cp1251"), "t.csv: the header is in a code page"),
        ("<html><table>", "t.csv: is HTML or XML"),
        ('[{"x": 1, "y": 2}]', "t.csv: is JSON"),
        (b"\x89PNG\0\1\2\3", "t.csv: is not a text file"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_line(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert str(caught.value).startswith(message)


@pytest.mark.parametrize(
    ("piece", "times", "limit"),
    [
        ("1", 21 * 2**20, "20 MB"),
        ("1\n", 200_001, "200,000 rows"),
        ("1,", 2001, "2,000 columns"),
        ("1," * 999 + "1\n", 2100, "2,000,000 cells"),
        ("a", 140_000, "131,072 characters"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_a_table_past_a_limit_is_refused(read, piece, times, limit):
    with pytest.raises(InputError, match=f"the limit of {limit}"):
        read(piece * times)


def test_an_unknown_code_page_does_no_harm_in_remarks(read):
    assert read("x,note\n1,Цена\n".encode("cp1251")).numbers("x").tolist() == [1]


def test_a_missing_column_is_named_with_those_that_are_there(read):
    table = read("coût,x\n1,2\n".encode("mac-roman"))
    assert table.find("X") == "x"
    with pytest.raises(InputError, match=r"no column 'coût'; its columns are .* save .* UTF-8"):
        table.numbers("coût")


def test_public_records_are_read_as_pandas_reads_them(shared):
    for name, header in (("udds.csv", 0), ("mopex_03079000.csv", None)):
        table = read_table(shared / "cases" / name, header=header == 0)
        frame = pd.read_csv(table.path, header=header)
        assert np.allclose(
            np.transpose([table.numbers(each) for each in table.columns]), frame, 1e-12, 0
        )


def test_the_reader_loads_no_heavy_library():
    code = (
        "import sys, sbo_core.io.tables; print({'pandas', 'openpyxl', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("code_page", "control", "result"),
    [
        ("cp1251", "Газ", "Добыча нефти"),
        ("koi8-r", "Газ", "Добыча нефти"),
        ("cp866", "Газ", "Добыча нефти"),
        ("gbk", "注水", "油"),
        ("big5", "注水量", "產油量"),
        ("shift_jis", "圧入ポンプ", "生産量"),  # the second byte of ポ is a bar
        ("euc-kr", "주입", "생산량"),
        ("cp1250", "Ciśnienie", "Złoże"),
    ],
)
def test_an_expected_name_shows_the_code_page(tmp_path, code_page, control, result):
    (tmp_path / "t.csv").write_bytes(f"{control},{result}\n1,2\n".encode(code_page))
    table = read_table(tmp_path / "t.csv", [result.upper()])
    assert (table.columns, table.doubtful_names) == ((control, result), ())


def test_a_code_page_that_nothing_shows_is_in_doubt(tmp_path):
    for name, code_page in [("Газ", "cp1251"), ("油", "gbk")]:
        (tmp_path / "t.csv").write_bytes(f"{name},npv\n1,2\n".encode(code_page))
        with pytest.raises(InputError, match="save the file as UTF-8"):
            read_table(tmp_path / "t.csv", ["npv"])
    (tmp_path / "t.csv").write_bytes("Qн,npv\n1,2\n2,3\n".encode("cp1251"))
    roles = roles_of(read_table(tmp_path / "t.csv", ["npv"]), "npv", bounds={})
    assert "read as Windows-1252" in doubts(roles)[0]
