import numpy as np
import pytest

from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.results.well_limits import Shortfall, shortfalls, targets

DECK = """
START
 1 JAN 2030 /
SCHEDULE
WELSPECS
 I1 G 1 1 1* WATER /
 I2 G 1 2 1* WATER /
 P1 G 2 1 1* OIL /
 P2 G 2 2 1* OIL /
 P3 G 3 2 1* OIL /
/
WLIST
 '*RATED' NEW 'P*' /
 '*RATED' DEL P3 /
/
WCONINJE
 'I*' WAT 1* RATE 100 1* 300 /
/
WCONPROD
 '*RATED' OPEN LRAT 3* 5D1 1* 80 /
 P3 OPEN BHP 999 4* 80 /
/
TSTEP
 10 /
WELTARG
 I1 WRAT 200 /
 I1 BHP 320 /
/
WELOPEN
 I2 SHUT /
 I1 SHUT 0 0 3 /
/
DATES
 21 JAN 2030 /
 31 JAN 2030 /
/
"""


def test_a_shortfall_is_measured_against_the_schedule_of_its_time(tmp_path):
    (tmp_path / "CASE.DATA").write_text(DECK)
    series = {
        "TIME": [10, 20, 30],
        "WWIR:I1": [100, 200, 150],
        "WBHP:I1": [300, 310, 320],
        "WWIT:I2": [1000, 1000, 1000],
        "WOPR:P1": [40, 20, 0],
        "WWPR:P1": [10, 15, 0],
        "WBHP:P1": [90, 80, 0],
        "WOPR:P3": [1, 1, 1],
    }
    history = targets(read_keywords(tmp_path / "CASE.DATA"))
    assert shortfalls(history, {name: np.array(each, float) for name, each in series.items()}) == {
        "I1": [Shortfall("I1", "WI", 320, 20, 10, pytest.approx(500 / 5000))],
        "I2": [],
        "P1": [
            Shortfall("P1", "LP", 80, 10, 10, pytest.approx(150 / 1500)),
            Shortfall("P1", "LP", None, 20, 10, pytest.approx(500 / 1500)),
        ],
        "P2": None,
    }


def test_a_factor_lowers_what_is_asked_and_an_action_makes_it_unknown(tmp_path):
    deck = """WELSPECS|NORTH_INJECTOR G /|I2 G /|/|WCONINJE|'*' WATER OPEN RATE 100 /|/
WTMULT|'N*' WRAT 0.5 /|/|ACTIONX|A /|FOPR > 1 /|/|WELTARG|I2 WRAT 900 /|/|ENDACTIO|TSTEP|10 /"""
    (tmp_path / "CASE.DATA").write_text(deck.replace("|", "\n"))
    series = {"TIME": np.array([10.0]), "WWIR:NORTH_IN": np.array([40]), "WWIR:I2": np.array([100])}
    found = shortfalls(targets(read_keywords(tmp_path / "CASE.DATA")), series)
    assert found == {"NORTH_INJECTOR": [Shortfall("NORTH_INJECTOR", "WI", None, 0, 10, 0.2)]}
