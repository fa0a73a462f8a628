from datetime import date

import pytest

from sbo_core.errors import InputError
from sbo_core.io.tables.dates import parse_date


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2025-07-01",
            "2025/7/1",
            "20250701",
            "2025-07-01T00:00:00+02:00",
            "1.7.2025",
            "01.07.25",
        ),
        *("1 'JLY' 2025", "01JUL2025", "1-Jul-25", "Tuesday, July 1st, 2025", "2025-Jul-01"),
        *("1 Jul 2025 12:00 AM", "Jul 2025", "Jul-25", "2025-07", "7/2025", "1. 7. 2025"),
    ],
)
def test_spellings_of_one_day(text):
    assert parse_date(text) == date(2025, 7, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2025", "ambiguous: it may be 2 January 2025 or 1 February 2025"),
        ("25-01-31", "ambiguous"),
        ("45658", "count of days"),
        ("1-Jan-60", "year-month-day"),
        *((text, "expected a date") for text in ("2025-02-30", "2025-13-01", "365", "2025.5", "")),
    ],
)
def test_a_doubtful_date_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_date(text)


@pytest.mark.parametrize(
    ("other", "first"), [("13/02/2025", date(2025, 2, 1)), ("02/13/2025", date(2025, 1, 2))]
)
def test_one_date_settles_the_order_for_its_column(read, other, first):
    assert read(f"day,x\n01/02/2025,1\n{other},2\n").dates("day") == [first, date(2025, 2, 13)]


def test_first_days_of_the_year_are_in_no_doubt(read):
    assert read("day\n1/1/2025\n2026\n").dates("day") == [date(2025, 1, 1), date(2026, 1, 1)]


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ("1/1/2025\n1/7/2025", "t.csv:3: column 'day': '1/7/2025' is ambiguous"),
        ("13/1/2025\n1/14/2025", "t.csv:2: column 'day': .* in both orders"),
    ],
)
def test_a_column_that_settles_no_order_is_an_error(read, days, message):
    with pytest.raises(InputError, match=message):
        read(f"day\n{days}\n").dates("day")
