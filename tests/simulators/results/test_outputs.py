import shutil

import numpy as np
import pytest
import resfo

from sbo_core.errors import SboError
from sbo_core.study import Study
from sbo_simulators.results.outputs import derive_outputs, vectors_to_keep
from sbo_simulators.results.summary import read_summary

OIL_IN_STB = {"oil_price": 1, "liquid_unit": "stb"}


def study_of(output, economics=None):
    settings = {"controls": [{"name": "x", "min": 0, "max": 1}], "simulators": [{"name": "m"}]}
    return Study(**settings, objective={"maximize": output}, economics=economics)


def from_case(case, output, economics=None):
    study = study_of(output, economics)
    summary = read_summary(case, vectors_to_keep(study))
    return derive_outputs(study, summary.series, summary.units)[output]


def from_series(vectors, output, economics=None, unit="SM3", per="DAY"):
    series = {name: np.array(values, float) for name, values in vectors.items()}
    series["TIME"] = np.array([365.0, 1095.0])
    units = {name: f"{unit}/{per}" if name[3] == "R" else unit for name in series}
    return derive_outputs(study_of(output, economics), series, units)[output]


def test_a_shut_well_has_no_pressure():
    assert from_series({"WBHP:P": [0, 150]}, "min(WBHP:P)") == 150
    assert from_series({"WBHP:P": [160, 0]}, "WBHP:P") == 160
    with pytest.raises(SboError, match="as for a well that is shut"):
        from_series({"WBHP:P": [0, 0]}, "min(WBHP:P)")


@pytest.mark.parametrize(
    ("case", "output", "value"),
    [
        ("SPE1CASE1", "FOPT", 45_899_488),
        ("SPE1CASE1", "max(wopt:PROD)", 45_899_488),
        ("SPE1CASE1", "min( WBHP:PROD )", 1000),
        ("SPE1CASE1_RST60", "FOPT", 45_899_488),
        ("MODEL1_IX", "FOPT", 981_956.25),
        ("MODEL1_IX", "FWPT", 37_364.89),
        ("MODEL1_IX", "FWIT", 2_296_000),
        ("EIGHTCELLS", "FOPT", 100),
        ("EIGHTCELLS_DUPES", "FOPR", 50),
        ("EIGHTCELLS_DUPES", "FOPT", 100),
    ],
)
def test_public_summaries_give_their_known_values(shared, case, output, value):
    assert from_case(shared / "summaries" / case, output) == pytest.approx(value, rel=1e-6)


def test_a_summary_without_production_names_every_vector_to_add(shared):
    economics = {"oil_price": 1, "water_production_cost": 1, "water_injection_cost": 1}
    with pytest.raises(SboError, match=r"(?s)no FOPT.*no FWPT.*no FWIT.*SUMMARY"):
        from_case(shared / "summaries/SHORT_STEP", "npv", economics)


@pytest.mark.parametrize(("has_base", "first_day"), [(True, 1825), (False, 1856)])
def test_a_restart_earns_nothing_for_the_oil_before_it(shared, tmp_path, has_base, first_day):
    for path in (shared / "summaries").glob("SPE1CASE1*" if has_base else "SPE1CASE1_RST60.*"):
        shutil.copy(path, tmp_path)
    base = read_summary(shared / "summaries/SPE1CASE1").series
    [before] = base["WOPT:PROD"][base["TIME"] == first_day]
    npv = from_case(tmp_path / "SPE1CASE1_RST60", "npv", OIL_IN_STB)
    assert npv == pytest.approx(45_899_488 - before, rel=1e-5)


def test_a_laboratory_summary_is_read_in_days(tmp_path):
    header = {"KEYWORDS": ["TIME", "FOPR"], "UNITS   ": ["HOURS", "SCC/HR"]}
    arrays = [(key, np.array(words, "S8")) for key, words in header.items()]
    resfo.write(tmp_path / "LAB.SMSPEC", [("DIMENS  ", np.int32([2, 1, 1, 1, 0, -1])), *arrays])
    resfo.write(tmp_path / "LAB.UNSMRY", [("PARAMS  ", np.float32([36, 500]))])
    assert from_case(tmp_path / "LAB", "TIME") == 1.5
    assert from_case(tmp_path / "LAB", "npv", {"oil_price": 1}) == pytest.approx(36 * 500e-6)


def test_npv_discounts_each_step_from_its_end():
    economics = {"oil_price": 300, "water_production_cost": 40, "water_injection_cost": 10}
    vectors = {"FOPT": [100, 150], "FWPT": [0, 80], "FWIT": [100, 230]}
    expected = (30_000 - 1000) / 1.1 + (15_000 - 3200 - 1300) / 1.1**3
    assert from_series(vectors, "npv", economics | {"discount_rate": 0.1}) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "vectors",
    [
        {"FOPT": [730, 1460], "FOPR": [0, 0]},
        {"WOPT:A": [700, 1000], "WOPT:B": [30, 460], "WWIT:I": [1, 2], "WBHP:I": [1, 1]},
        {"FOPR": [2, 1]},
        {"WOPR:A": [1.5, 0], "WOPR:B": [0.5, 1], "WOPT:A": [547.5, 547.5]},
    ],
)
def test_totals_and_rates_of_field_and_wells_agree(vectors):
    npv = from_series(vectors, "npv", {"oil_price": 1, "discount_rate": 0.1})
    assert npv == pytest.approx(730 / 1.1 + 730 / 1.1**3)


def test_a_well_without_its_vector_is_not_taken_for_zero():
    with pytest.raises(SboError, match="no FOPT"):
        from_series({"WOPT:A": [1, 2], "WBHP:B": [200, 200]}, "npv", {"oil_price": 1})


@pytest.mark.parametrize(
    ("deck", "priced", "value"), [("SM3", "stb", 6.289811), ("STB", "m3", 0.1589873)]
)
def test_prices_are_converted_to_the_units_of_the_deck(deck, priced, value):
    npv = from_series({"FOPT": [0, 1]}, "npv", {"oil_price": 1, "liquid_unit": priced}, deck)
    assert npv == pytest.approx(value)


@pytest.mark.parametrize(("oil", "unit", "cause"), [(1, "KG", "'KG'"), (np.nan, "SM3", "finite")])
def test_what_cannot_be_priced_is_an_error(oil, unit, cause):
    with pytest.raises(SboError, match=cause):
        from_series({"FOPT": [oil, 2]}, "npv", {"oil_price": 1}, unit)
