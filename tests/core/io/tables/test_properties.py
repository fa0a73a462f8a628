"""What is written is read back, and whatever is not a table gives our own error."""

import csv
import io
from contextlib import suppress
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from sbo_core.errors import InputError

PIECES = [
    *",;\t|\"' \n\r#%$-.()0é\x0b\x85\ufeff",
    *(
        "sep=",
        "x",
        "y",
        "1",
        "1,234",
        "2.5",
        "1e999",
        "NA",
        "Total",
        "---",
        "1/2/25",
        "Jan",
        "9" * 120,
    ),
]
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def use(read, content, header=True):
    """Anything but an InputError escapes, and fails the test."""
    with suppress(InputError):
        table = read(content, ["x"], header)
        assert len(table) > 0
        for name in table.columns:
            assert len(table.texts(name)) == len(table)
            for convert in (table.is_numeric, table.numbers, table.dates):
                with suppress(InputError):
                    convert(name)


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join) | st.binary(), st.booleans())
def test_any_text_gives_a_table_or_our_error(read, content, header):
    use(read, content, header)


@given(st.integers(0, 6000), st.integers(0, 50), st.binary(max_size=4))
def test_any_damage_to_a_workbook_gives_a_table_or_our_error(read, xlsx, start, length, patch):
    workbook = xlsx(Runs=[["x", "y"], [1, date(2025, 1, 1)]])
    use(read, workbook[:start] + patch + workbook[start + length :])


@settings(max_examples=150)
@given(
    rows=st.lists(st.tuples(st.dates(date(1900, 1, 1), date(2200, 1, 1)), FINITE), min_size=1),
    note=st.text("ab ,;|\t\n1", max_size=6),
    style=st.sampled_from([",.", ";,", "\t.", "|."]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%b %d, %Y", "%Y%m%d"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["Prices, 2025; final"], ["Saved:", "2025-01-01"]]),
)
def test_what_is_written_is_read_back(read, rows, note, style, spelling, encoding, title):
    (separator, mark), stream = style, io.StringIO()
    body = [[day.strftime(spelling), repr(value).replace(".", mark), note] for day, value in rows]
    csv.writer(stream, delimiter=separator).writerows([title, ["day", "m³", "note"], *body])
    table = read(stream.getvalue().encode(encoding))
    assert list(zip(table.dates("day"), table.numbers("m³"), strict=True)) == rows
