import pytest

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.deck.schedule import domains, last_day


def end_of(tmp_path, text, restart_day=0):
    (tmp_path / "A.DATA").write_text(text.replace("|", "\n"))
    return last_day(read_keywords(tmp_path / "A.DATA"), restart_day)


@pytest.mark.parametrize(
    ("text", "restart_day", "day"),
    [
        ("TSTEP|40*90 /", 0, 3600),
        ("START|1 JAN 2020 /|DATES|1 FEB 2020 /|1 'JLY' 2020 12:00:00 /|/|TSTEP|1D1 /", 0, 192.5),
        ("DATES|1 jan 1984 /|/|END|TSTEP|5 /", 0, 365),
        ("LAB|TSTEP|2*18 /", 0, 1.5),
        ("TSTEP|1 /|TIME|10 20 /", 0, 20),
        ("TSTEP|2*10 /", 100, 120),
        ("SKIPREST|TSTEP|12*10 /", 100, 120),
    ],
)
def test_the_last_day(tmp_path, text, restart_day, day):
    assert end_of(tmp_path, text, restart_day) == day


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("DATES|1 JAN 2020 /|30 FEB 2020 /|/", ":3: DATES: '30 FEB 2020' is not a date"),
        ("TSTEP|ten /", ":1: TSTEP: expected numbers"),
        ("SCHEDULE", "no TSTEP or DATES"),
    ],
)
def test_a_schedule_without_an_end_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        end_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "count"), [("OIL", 1), ("PARALLEL|/", 1), ("PARALLEL|4 'DISTRIBUTED' /", 4)]
)
def test_parallel_tells_the_number_of_domains(tmp_path, text, count):
    (tmp_path / "A.DATA").write_text(text.replace("|", "\n"))
    assert domains(read_keywords(tmp_path / "A.DATA")) == count
