import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import read_keywords


def read(folder, text, encoding="utf-8"):
    (folder / "CASE.DATA").write_bytes(text.encode(encoding))
    return [(keyword.name, keyword.records) for keyword in read_keywords(folder / "CASE.DATA")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_items(tmp_path, encoding, newline):
    text = """runspec ======
TITLE
GRID
-- Sørfeltet's / deck
 Oil -- phase
WCONPROD
 'A/--B' 2* 2*1.5e-3,-4 2*'X Y'/ it's 7 /
 P*
 OPEN
 /
/
TSTEP
SKIP
 9 /
ENDSKIP
 1--2 /
/
END
DATES"""
    assert read(tmp_path, text.replace("\n", newline), encoding) == [
        ("RUNSPEC", []),
        ("TITLE", [["GRID"]]),
        ("OIL", []),
        (
            "WCONPROD",
            [["A/--B", None, None, "1.5e-3", "1.5e-3", "-4", "X Y", "X Y"], ["P*", "OPEN"]],
        ),
        ("TSTEP", [["1"]]),
    ]


def test_eight_letters_of_a_keyword_count_but_a_long_word_of_data_stays_whole(tmp_path):
    text = "SUMMARY|WBHP|SCHEDULE_1|/|SCHEDULES|ENDACTION|WCONINJECTION now|I1 /|/"
    assert read(tmp_path, text.replace("|", "\n")) == [
        *[("SUMMARY", []), ("WBHP", [["SCHEDULE_1"]]), ("SCHEDULE", []), ("ENDACTIO", [])],
        ("WCONINJE", [["I1"]]),
    ]


@pytest.mark.parametrize(
    ("runspec", "e300", "expected"),
    [
        ("", False, "OIL"),
        ("", True, "GAS"),
        ("COMPS|3 /", False, "COMPS GAS"),
        ("INCLUDE|COMPS.INC /", False, "COMPS GAS"),
        ("SKIP100|COMPS|3 /|ENDSKIP", False, "OIL"),
        ("SKIP100|COMPS|3 /|ENDSKIP", True, "COMPS GAS"),
    ],
)
def test_each_eclipse_skips_what_is_meant_for_the_other(tmp_path, runspec, e300, expected):
    text = f"{runspec}|SKIP300|OIL|ENDSKIP|SKIP100|GAS|ENDSKIP|SKIP|WATER|ENDSKIP"
    (tmp_path / "COMPS.INC").write_text("COMPS\n3 /")
    (tmp_path / "CASE.DATA").write_text(text.replace("|", "\n"))
    names = [each.name for each in read_keywords(tmp_path / "CASE.DATA", e300=e300)]
    assert names == expected.split()


def test_a_bare_well_name_is_not_a_keyword(tmp_path):
    assert read(tmp_path, "SUMMARY\nFOPT\nWBHP\nP1\nP2\n/\nFWPT") == [
        ("SUMMARY", []),
        ("FOPT", []),
        ("WBHP", [["P1", "P2"]]),
        ("FWPT", []),
    ]


def test_the_rest_of_a_keyword_s_line_is_a_remark_but_a_record_is_no_keyword(tmp_path):
    text = """RUNSPEC ****|WATER /|FIELD   units|PATHS|GRID 'grid' /|/|SCHEDULE (forecast)
RPTSCHED|RESTART FIP /|GCONINJE plant|FIELD WATER|/|G1 GAS /|/|COMPDAT redone|P1 2 /|/
TSTEP first year|5 /|END of the deck|TSTEP|6 /"""
    assert read(tmp_path, text.replace("|", "\n")) == [
        *[("RUNSPEC", []), ("WATER", []), ("FIELD", []), ("SCHEDULE", [])],
        ("RPTSCHED", [["RESTART", "FIP"]]),
        ("GCONINJE", [["FIELD", "WATER"], ["G1", "GAS"]]),
        ("COMPDAT", [["P1", "2"]]),
        ("TSTEP", [["5"]]),
    ]


def test_nested_includes_are_relative_to_the_root_deck(tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "sub").mkdir()
    (tmp_path / "a b/ONE").write_text("OIL\nINCLUDE\n sub/TWO / comment\nENDINC\nGAS")
    (tmp_path / "sub/TWO").write_text("\nSKIP\nGAS\nENDSKIP\nWATER")
    (tmp_path / "CASE.DATA").write_text("PATHS\n'P' 'a b' /\n/\nINCLUDE\n'$P\\ONE' /\nGRID")
    places = [(k.name, k.path.name, k.line) for k in read_keywords(tmp_path / "CASE.DATA")]
    assert places == [("OIL", "ONE", 1), ("WATER", "TWO", 5), ("GRID", "CASE.DATA", 6)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nINCLUDE\n 'NONE' /", "DATA:2: INCLUDE: cannot read .*NONE"),
        ("INCLUDE\n 'CASE.DATA' /", "includes itself"),
        ("INCLUDE\n '$X/A' /", r"no PATHS keyword defines \$X"),
        ("INCLUDE\n/", "file name is missing"),
        ("TSTEP\n\n 1 2\nEND", "DATA:3: TSTEP: the record does not end"),
        ("PORO\n 99999999999*1 /", "repeat count"),
    ],
)
def test_errors(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_public_deck(shared):
    keywords = {k.name: k.records for k in read_keywords(shared / "decks/SPE1CASE1.DATA")}
    assert keywords["START"] == [["1", "JAN", "2015"]]
    assert len(keywords["PERMX"][0]) == 300
    assert sum(map(float, keywords["TSTEP"][0])) == 3650


PIECES = ["INCLUDE", "TITLE", "PATHS", "SKIP", "A", "\n", "\n", "/", "'", "2*", "--", " ", "\0"]


@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_gives_keywords_or_an_input_error(tmp_path_factory, pieces):
    with contextlib.suppress(InputError):
        assert all(
            name.isupper() for name, _ in read(tmp_path_factory.mktemp("d"), "".join(pieces))
        )
