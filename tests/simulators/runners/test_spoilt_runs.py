"""Runs that exit with status 0, and whose summaries would be misread."""

import re
import shutil
import sys

import pytest
import resfo

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study

needs_flow = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")

CONTROL = ("RATE 40", "RATE {{ controls.x }}")


@pytest.fixture
def study(write_study, strip):
    def write(*edits, output="FOPT", texts=None, keys=None, **sections):
        simulator = {"kind": "opm_flow", "template": "A.DATA.j2"} | (keys or {})
        files = {"A.DATA.j2": strip(CONTROL, *edits)} | (texts or {})
        return write_study(simulator, files, objective={"maximize": output}, **sections)

    return write


@pytest.fixture
def run(tmp_path):
    return lambda file, rate=40: simulate(file, Request({"x": rate}, None, "m"), tmp_path / "run")


@pytest.fixture
def last_row(tmp_path):
    """The summary's last values, by keyword and by well as they are written."""

    def read():
        header = {key.strip(): values for key, values in resfo.read(tmp_path / "run/A.SMSPEC")}
        names = zip(header["KEYWORDS"], header["WGNAMES"], strict=True)
        values = resfo.read(tmp_path / "run/A.UNSMRY")[-1][1]
        return {
            (k.decode().strip(), w.decode()): v for (k, w), v in zip(names, values, strict=True)
        }

    return read


@needs_flow
def test_a_well_that_flow_cannot_solve_spoils_the_run_and_an_inoperable_one_is_named(study, run):
    """Flow 2022.10 cannot solve INJ and finds PROD inoperable. For 2026.04 it is the reverse."""
    limit = "WCONINJE\n INJ WATER OPEN RATE 40 1* 250 /\n/\nTSTEP\n 90 /"
    tubing = (
        "VFPPROD\n 1 2000 LIQ WCT GOR THP /\n 1 20 50 200 /\n 10 30 /\n 0 /\n 0 /\n 0 /\n"
        " 1 1 1 1 190 175 178 195 /\n 2 1 1 1 210 195 198 215 /\nWCONPROD"
    )
    cases = {
        "INJ": (3000, [(" 1* 500 /", " /"), ("4*90 /", f"2 /\n{limit}")]),
        "PROD": (2, [("WCONPROD", tubing), ("BHP 5* 190", "THP 5* 50 10 1"), ("4*90", "30")]),
    }
    runs = {well: run(study(*edits), rate) for well, (rate, edits) in cases.items()}
    unsolved, inoperable = sorted(runs, key=lambda well: runs[well].succeeded)
    assert re.match(rf"shut the well {unsolved} on \d\d-Jan-2030", runs[unsolved].error)
    assert f"closed the well {inoperable}, which could not flow" in runs[inoperable].warnings[0]
    rate, edits = cases[unsolved]
    accepted = run(study(*edits, keys={"options": {"strict": False}}), rate)
    assert f"shut the well {unsolved}" in accepted.warnings[0]


@needs_flow
def test_an_economic_limit_is_no_fault_and_an_ignored_keyword_is_named(study, run, tmp_path):
    limits = "WECON\n PROD 1* 1* 0.01 2* WELL /\n/\nGECON\n G 1* 1* 0.5 /\n/\nNOECHO\nTSTEP"
    simulation = run(study(("TSTEP", limits), ("UNIFOUT", "UNIFOUT\nNSTACK\n 9 /")), 100)
    assert simulation.series["FOPR"][-1] == 0
    is_ignored = "GECON: keyword not" in (tmp_path / "run/A.PRT").read_text()  # as in Flow 2022.10
    warning = "The simulator m does not support GECON, and may ignore that."
    assert simulation.warnings == [warning] * is_ignored


@pytest.mark.parametrize(
    ("suffix", "said", "error"),
    [
        ("PRT", " @--  ERROR  AT TIME 90.0 DAYS:\n @  NO SUCH\n @  WELL\n", "error: NO SUCH WELL"),
        ("PRT", " @--Error\r\n @ Negative pore volume\r\n", "error: Negative pore volume"),
        ("ECLEND", " Error summary\n Problems  3\n Errors    0\n Bugs    2\n", "bugs is 2"),
        ("PRT", " @--PROBLEM\n @ ERROR IS 1\n Error summary\n Problems 1\n Errors 0\n Bugs 0", ""),
        ("PRT", "\nError: NaN residual\n\nError summary:\nErrors     1\nBugs     0\n", ""),
        ("PRT", "", ""),
    ],
)
def test_errors_of_eclipse_spoil_a_run_that_reached_its_end(study, run, suffix, said, error):
    script = f'cp said A.{suffix}; "{sys.executable}" -m sbo_simulators.waterflood A.DATA'
    keys = {"kind": "eclipse", "command": ["sh", "-c", script], "files": ["said"]}
    simulation = run(study(keys=keys, texts={"said": said}))
    assert simulation.succeeded == (not error)
    assert error in simulation.error
    assert ("went on after an error: NaN" in simulation.log_tail) == ("NaN" in said)


@needs_flow
def test_a_long_name_is_found_under_its_first_eight_characters(study, run, last_row):
    names = [("'PROD'", "'NORTH_PROD'"), ("'G'", "'PLATFORM_A'")]
    limit = [{"output": "GOPT:PLATFORM_A", "max": 1e9}]
    file = study(*names, output="WOPT:NORTH_PROD", constraints=limit)
    check_study(file)
    outputs = run(file).outputs
    assert outputs["WOPT:NORTH_PROD"] == last_row()["WOPT", "NORTH_PR"] > 0
    assert outputs["GOPT:PLATFORM_A"] == outputs["WOPT:NORTH_PROD"]


@needs_flow
def test_wells_that_share_eight_characters_are_never_taken_for_each_other(study, run):
    file = study(("'INJ'", "'NORTH_WELL1'"), ("'PROD'", "'NORTH_WELL2'"), output="WOPT:NORTH_WELL2")
    assert "the same first 8 characters" in run(file).error
    with pytest.raises(InputError, match="cannot tell the wells NORTH_WELL1 and NORTH_WELL2"):
        check_study(file)
    with pytest.raises(InputError, match="the deck has no group 'PLATFORM_B'"):
        check_study(study(("'G'", "'PLATFORM_A'"), output="GOPT:PLATFORM_B"))


@needs_flow
def test_the_brine_of_a_storage_deck_is_priced_as_water(study, strip, run, last_row):
    deck = strip()
    props = "PROPS\nROCK\n 200 1e-5 /\nSGOF\n 0 0 1 0\n 0.8 0.8 0 0 /\nRTEMP\n 60 /\n"
    start = "SOLUTION\nPRESSURE\n 10*200 /\nSGAS\n 10*0 /\n"
    edits = [
        ("WATER\nMETRIC", "GAS\nCO2STORE\nMETRIC"),
        (deck[deck.index("PROPS") : deck.index("SUMMARY")], props + start),
        ("1* WATER", "1* GAS"),
        ("WATER OPEN", "GAS OPEN"),
    ]
    prices = {"water_production_cost": 3, "water_injection_cost": 1, "gas_injection_cost": 0.5}
    npv = run(study(*edits, output="npv", economics=prices), 2000).outputs["npv"]
    field = {keyword: value for (keyword, _), value in last_row().items()}
    assert field["FOPT"] > 100
    assert npv == pytest.approx(-3 * field["FOPT"] - 0.5 * field["FGIT"])
    with pytest.raises(InputError, match="oil_price: the deck has no oil for oil_price: under CO2"):
        check_study(study(*edits, output="npv", economics={"oil_price": 1}))
