"""NPV against sums worked out by hand, and against cash added up day by day."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo_core.errors import InputError, SboError
from sbo_core.study.economics import Economics
from sbo_simulators.results.npv import net_present_value
from sbo_simulators.results.summary import START, day_number, read_summary
from sbo_simulators.results.vectors import Vectors
from sbo_simulators.validation.checking import check_study

FIRST = date(2021, 1, 1)


def npv(economics, days=(365, 1095), unit="SM3", start=FIRST, **totals):
    series = {name: np.array(values, float) for name, values in (totals | {"TIME": days}).items()}
    if start:
        series[START] = np.full(len(days), day_number(start))
    return net_present_value(Economics(**economics), Vectors(series, dict.fromkeys(totals, unit)))


@pytest.mark.parametrize(
    ("deck", "priced", "factor"),
    [("SM3", None, 1), ("MSCF", "Mscf", 1), ("MSCF", "m3", 28.31685), ("SM3", "Mscf", 0.03531467)],
)
def test_gas_is_sold_and_injected_in_either_unit(deck, priced, factor):
    economics = {"gas_price": 3, "gas_injection_cost": 1, "gas_unit": priced, "discount_rate": 0.1}
    expected = (300 - 40) / 1.1 + (150 - 60) / 1.1**3
    value = npv(economics, unit=deck, FGPT=[100, 150], FGIT=[40, 100])
    assert value == pytest.approx(factor * expected)


def test_any_total_has_a_price_in_its_own_unit():
    economics = {"vector_costs": {"fcit": 4}, "vector_prices": {"WOPT:a": 2}}
    assert npv(economics, unit="LB", FCIT=[10, 30], **{"WOPT:A": [1, 5]}) == -120 + 10


def test_fixed_and_capital_costs_are_discounted_from_their_own_dates():
    capital = {"2020-01-02": 50, "2023-01-01": 70}  # 365 days before the start, and 730 after
    economics = {"operating_cost_per_year": 10, "capital_costs": capital, "discount_rate": "10%"}
    expected = -10 / 1.1 - 20 / 1.1**3 - 50 * 1.1 - 70 / 1.1**2
    assert npv(economics) == pytest.approx(expected)
    assert npv(economics | {"reference_date": "2022-01-01"}) == pytest.approx(expected * 1.1)


def test_cash_from_divides_a_step_and_needs_no_price_before_it():
    economics = {"price_table": {"2023": {"oil_price": 2}}, "cash_from": "2023-01-01"}
    value = npv(economics | {"operating_cost_per_year": 7}, FOPT=[999, 1099])
    assert value == pytest.approx(2 * 50 - 7)


@given(
    st.lists(st.tuples(st.integers(1, 400), st.integers(0, 50)), min_size=1, max_size=6),
    st.dictionaries(st.integers(-50, 1500), st.integers(0, 90), max_size=8),
)
def test_dated_prices_give_the_cash_of_each_day(steps, changes):
    changes = {0: 60} | changes
    lengths, rates = np.array(steps).T
    ends = np.cumsum(lengths)
    expected = sum(
        rate * changes[max(each for each in changes if each <= day)] / 1.08 ** (end / 365)
        for length, rate, end in zip(lengths, rates, ends, strict=True)
        for day in range(end - length, end)
    )
    table = {FIRST + timedelta(day): {"oil_price": price} for day, price in changes.items()}
    economics = {"price_table": table, "last_price_holds": True, "discount_rate": 0.08}
    assert npv(economics, ends, FOPT=np.cumsum(lengths * rates)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("prices", "missing"),
    [({"2021-01-02": 1}, "2021-01-01"), ({"2020": 1, "2022": None, "2023": 1}, "2022-01-01")],
)
def test_a_date_with_no_price_is_an_error(prices, missing):
    table = {day: {"oil_price": price} for day, price in prices.items()}
    with pytest.raises(SboError, match=f"no oil_price for {missing}"):
        npv({"price_table": table}, FOPT=[1, 2])


@pytest.mark.parametrize(
    ("rows", "end"),
    [
        (["2021"], "2022-01-01"),
        (["2021", "2022", "2023", "2024"], "2025-01-01"),
        (["2020", "2025"], "2030-01-01"),
        (["2021-01", "2021-11", "2021-12"], "2022-01-01"),
        (["2021-01-01", "2021-01-08"], "2021-01-15"),
    ],
)
def test_the_last_row_covers_its_own_period_unless_it_is_said_to_hold(rows, end):
    economics = {"price_table": {row: {"oil_price": 2} for row in rows}}
    covered = (date.fromisoformat(end) - FIRST).days
    assert npv(economics, [covered + 5], FOPT=[3]) == pytest.approx(6)
    with pytest.raises(SboError, match=f"the prices end on {end}, .*`last_price_holds: true`"):
        npv(economics, [covered + 40], FOPT=[3])
    assert npv(economics | {"last_price_holds": True}, [9000], FOPT=[3]) == pytest.approx(6)


def test_prices_may_be_missing_before_the_start_and_from_the_end():
    table = {"2019": {"oil_price": None}, "2021": {"oil_price": 3}, "2024": {"oil_price": None}}
    assert npv({"price_table": table}, FOPT=[1, 2]) == pytest.approx(6)


def test_series_without_a_start_date_take_all_but_dated_prices():
    economics = {"gas_price": 2, "operating_cost_per_year": 1}
    assert npv(economics, start=None, FGPT=[1, 5]) == pytest.approx(10 - 3)
    with pytest.raises(SboError, match=r"start date is unknown.*`reference_date`"):
        npv(economics | {"reference_date": "2021"}, start=None, FGPT=[1, 5])
    with pytest.raises(SboError, match="no FCIT"):
        npv({"vector_costs": {"FCIT": 1}}, start=None, FGPT=[1, 5])


@pytest.mark.parametrize("case", ["SPE1CASE1", "SPE1CASE1_RST60"])
def test_a_restart_keeps_the_dates_of_its_base_run(shared, case):
    summary = read_summary(shared / "summaries" / case)
    base = read_summary(shared / "summaries/SPE1CASE1").series
    [before] = base["WOPT:PROD"][base["TIME"] == 2190]
    table = {"2015": {"oil_price": 0}, date(2015, 1, 1) + timedelta(2190): {"oil_price": 1}}
    economics = Economics(price_table=table, liquid_unit="stb")
    value = net_present_value(economics, Vectors(summary.series, summary.units))
    assert value == pytest.approx(45_899_488 - before, rel=1e-5)


@pytest.mark.parametrize(
    ("economics", "fault"),
    [
        (
            {"price_table": "late.csv"},
            r"economics.price_table: there is no oil_price for 2020-01-01",
        ),
        ({"price_table": "gap.csv"}, r"no oil_price for 2020-06-01; .* 2020-01-01 to 2021-01-01"),
        ({"price_table": {"2019": {"oil_price": 1}}}, "price_table: the prices end on 2020-01-01"),
        ({"oil_price": 1, "cash_from": "2021"}, "cash_from: the deck ends on 2021-01-01"),
        ({"gas_price": 1}, "economics.gas_price: the deck has no gas"),
        ({"vector_prices": {"WOPT:PRDO": 1}}, "no well 'PRDO'; did you mean 'PROD'"),
    ],
)
def test_what_cannot_be_priced_is_found_before_any_simulation(write_study, economics, fault):
    deck = "OIL\nSTART\n1 JAN 2020 /\nWELSPECS\nPROD /\n/\nTSTEP\n366 / {{ controls.x }}\n"
    files = {
        "A.DATA.j2": deck,
        "late.csv": "date,oil_price\n2020-02-01,5\n",
        "gap.csv": "date,oil_price,water_injection_cost\n2020-01-01,5,1\n2020-06-01,,1\n",
    }
    sections = {"objective": {"maximize": "npv"}, "economics": economics}
    with pytest.raises(InputError, match=fault):
        check_study(write_study({"template": "A.DATA.j2"}, files, **sections))
