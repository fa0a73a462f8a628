import numpy as np
import pytest

from sbo_core.errors import InputError
from sbo_core.io.tables.numbers import numeral

NUMBERS = {
    "1e6": 1e6, "1,5E-03": 0.0015, "1.5D+03": 1500, ".5": 0.5, "+5.": 5, "−3": -3, "3-": -3,
    "1,234,567": 1234567, "1.234.567,5": 1234567.5, "1\u202f234,5": 1234.5, "1'234.5": 1234.5,
    "12,34,567.5": 1234567.5, "0,123": 0.123, "1234,567": 1234.567, "8.1%": 0.081, "8,1 %": 0.081,
    "-$5": -5, "$ (1,200.00)": -1200, "70,5 €": 70.5, "USD 70": 70, "'12": 12, "\uff11\uff12": 12,
}  # fmt: skip


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_a_number_with_one_meaning(text, value):
    assert numeral(text).value(None) == value


@pytest.mark.parametrize(
    "text",
    [
        "inf",
        "1e999",
        "1_0",
        "1,2,3",
        "1 2",
        "1.2.2025",
        "5-6",
        "--5",
        "(5",
        "10²",
        "5 m3",
        "$5%",
        ".",
    ],
)
def test_what_only_resembles_a_number_is_none(text):
    assert numeral(text) is None


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x,y\n1.234,1\n", 1.234),
        ("x;y\n1,234;1\n", 1.234),
        ("x;y\n1.234;1\n2.5;1\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ('x,y\n"1,234",0.5\n', 1234),
        ("x\ty\n1,234\t0,5\n", 1.234),
        ("x\ty\n1,234\t0,5\n1,234,567\t1\n", 1234),
    ],
)
def test_the_column_or_the_table_or_the_separator_settles_the_decimal_mark(read, text, value):
    assert read(text).numbers("x")[0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;y\n1.234;1\n", ":2: column 'x': '1.234' is ambiguous: it may be 1.234 or 1234"),
        ('x,y\n"1,234",1\n', ":2: column 'x': '1,234' is ambiguous"),
        ("x\ty\n1\t1\n\n1,234\t1\n", ":4: column 'x': '1,234' is ambiguous"),
        ("x,y\n8%,1\n8,1\n", "mixes % and plain numbers"),
        ("x,y\n$8,1\n€8,1\n", "mixes $ and €"),
        ("x,y\nUSD/stb,m\n1,1\n", "no units below it"),
        ("x,y\n1,1\n,1\n", ":3: column 'x': is empty"),
        ("x,y\n1,1\n#DIV/0!,1\n", ":3: column 'x': expected a number, not '#DIV/0!'"),
    ],
)
def test_a_doubtful_number_is_an_error_and_leaves_its_column_numeric(read, text, message):
    table = read(text)
    assert table.is_numeric("x")
    with pytest.raises(InputError) as caught:
        table.numbers("x")
    assert message in str(caught.value)


def test_blanks_are_nan_where_they_are_allowed(read):
    table = read("run,x,y\na,,\nb,#N/A,\nc,NaN,\nd,2,\n")
    assert np.isnan(table.numbers("x", blanks=True)).tolist() == [True, True, True, False]
    assert [table.is_numeric(name) for name in table.columns] == [False, True, False]
