import contextlib
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo_core.errors import InputError
from sbo_simulators.waterflood.deck import read_deck


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("UNIFOUT", "GAS", "GAS: waterflood does not support this keyword in RUNSPEC"),
        ("NTG", "MULTPV", "MULTPV: waterflood does not support"),
        ("DATES", "WELOPEN", "WELOPEN: waterflood does not support"),
        ("7 9 3 /", "700 900 30 /", "too large"),
        ("1e-4 3 0 /", "1e-4 3 1e-3 /", "item 5 .viscosity"),
        ("1e-4 3 0 /", "1e-4 nan /", "item 4 must be a number, not 'nan'"),
        ("0.2  0     0.9   0", "0.2 0 0.9 1", "capillary pressure"),
        ("RATE 60 1* 260", "RESV 1* 60 260", "item 4 is 'RESV'"),
        ("RATE 60 1* 260", "RATE 60 50 260", "item 6 .reservoir volume"),
        ("RATE 60 1* 260", "RATE -60", "item 5 must be at least 0"),
        ("RATE 60 1* 260", "RATE", "item 5 needs a value"),
        ("P1 OPEN ORAT", "P9 OPEN ORAT", "defines a well 'P9'"),
        ("2* 0.15 /", "2* 0.15 3* X /", "item 13 is 'X'"),
        ("2* 0.15 /", "2* 0.15 1* -9 /", "negative skin"),
        ("P2 G 7 1", "P2 G 8 1", "from 1 to 7"),
        ("20 OCT 2029", "20 OCT 2028", "is not after"),
        ("20 OCT 2029", "31 NOV 2029", "not a date"),
        ("DX\n  189*30", "DX\n  188*30", "188 values for a grid of 189 cells"),
        ("DX\n  189*30", "DX\n  188*30 20", "vary along its axis only"),
        ("TOPS\n  63*1500", "TOPS\n  62*1500 1501", "flat layers"),
        ("PORO\n  63*0.25", "PORO\n  63*25", r"cell \(1, 1, 1\) is 25"),
        ("TSTEP\n  20*10 /", "TSTEP 20*10 /", "must begin on the next line"),
    ],
)
def test_an_error_names_file_line_and_cause(case, layered, old, new, message):
    line = layered[: layered.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"CASE.DATA:{line}: .*{message}"):
        read_deck(case(layered.replace(old, new, 1)).deck)


def test_a_missing_keyword_is_named(case, layered):
    with pytest.raises(InputError, match="needs the keyword ROCK"):
        read_deck(case(layered.replace("ROCK\n  100 5e-5 /", "")).deck)


@given(st.data())
def test_a_damaged_deck_gives_a_model_or_an_input_error(tmp_path_factory, layered, data):
    words = layered.split(" ")
    place = data.draw(st.sampled_from([n for n, word in enumerate(words) if word]))
    words[place] = data.draw(st.sampled_from(["", "0", "-1", "1*", "/", "x", "1e999", "\n/\n"]))
    deck = tmp_path_factory.mktemp("damaged") / "CASE.DATA"
    deck.write_text(" ".join(words))
    with contextlib.suppress(InputError):
        assert read_deck(deck).schedule.steps


def command(deck, *options):
    arguments = [sys.executable, *options, "-m", "sbo_simulators.waterflood", deck]
    return subprocess.run(arguments, capture_output=True, text=True)


def test_the_command_writes_a_summary_and_imports_little(case, layered):
    written = case(layered)
    process = command(written.deck, "-X", "importtime")
    assert process.returncode == 0
    assert written.vectors()["TIME"][-1] == 625.5
    imported = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"prefect", "pydantic", "scipy"}


def test_the_command_reports_bad_input_in_one_line(case, layered):
    deck = case(layered.replace("UNIFOUT", "GAS")).deck
    process = command(deck)
    assert process.returncode == 2
    assert process.stderr.startswith(f"{deck}:17: GAS")
    assert process.stderr.count("\n") == 1
    assert not deck.with_suffix(".UNSMRY").exists()
