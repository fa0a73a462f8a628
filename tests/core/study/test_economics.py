from datetime import date, datetime

import openpyxl
import pytest

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.loading import load_study

STUDY = """
controls: [{name: x, min: 0, max: 1}]
simulators: [{name: m}]
objective: {maximize: npv}
economics: {%s}
"""
PRICES = {
    "oil_price": {date(2025, 1, 1): 60.5, date(2026, 1, 1): 70},
    "FCIT_cost": {date(2025, 1, 1): 4, date(2026, 1, 1): None},
}


def study_of(folder, economics, table=""):
    (folder / "p.csv").write_text(table)
    (folder / "study.yaml").write_text(STUDY % economics)
    return load_study(folder / "study.yaml").study


@pytest.mark.parametrize(
    "table",
    [
        "date,oil_price,FCIT_cost\n2025-01-01,60.5,4\n2026-01-01,70,\n",
        "Prices\n\nYEAR;Oil Price (USD/bbl);fcit cost;Source\n2026;70;;guess\n2025;60,5;4;bank\n",
        "Date\tOIL-PRICE [$ per STB]\tFcit_Cost\n1 Jan 2025\t$60.50\t4\n1 Jan 2026\t$70\t\n",
        "Start date (ISO),Oil price USD/bbl,FCIT cost $/kg\n2025-01-01,60.5,4\n2026-01-01,70,\n",
        "period,oil_price_usd_per_bbl,FCIT_cost\nQ1 2025,60.5,4\n2026Q1,70,\n",
        "Year,Oil price ($/bbl real 2024),FCIT cost\n2025.0,60.5,4\n2026.0,70,\n",
    ],
)
def test_a_price_sheet_is_read_however_it_is_headed(tmp_path, table):
    study = study_of(tmp_path, "price_table: p.csv, liquid_unit: stb", table)
    assert study.economics.prices == PRICES


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Year,Month", "2025.0,7.0"),
        ("Month,Year", "Jul,2025"),
        ("Year,Month", "2025,Jul 2025"),
        ("Year,Month,Day", "2025,7,1"),
        ("Year,Quarter", "2025,Q3"),
        ("Year,Quarter", "2025,3"),
        ("Period,Month", "1,2025-07"),
        ("Year,Date", "2025,1 July 2025"),
    ],
)
def test_a_date_may_be_spread_over_columns(tmp_path, header, cells):
    table = f"{header},Operating cost per year\n{cells},60\n"
    prices = study_of(tmp_path, "price_table: '.\\p.csv'", table).economics.prices
    assert prices == {"operating_cost_per_year": {date(2025, 7, 1): 60}}


def test_a_price_lapses_after_its_last_day(tmp_path):
    table = (
        "From,To,Oil price\n2025-01-01,2025-12-31,1\n2026-01-01,2026-06-30,2\n2027,2027,3\n2029,,4"
    )
    prices = study_of(tmp_path, "price_table: p.csv", table).economics.prices
    assert {str(day): price for day, price in prices["oil_price"].items()} == {
        "2025-01-01": 1,
        "2026-01-01": 2,
        "2026-07-01": None,
        "2027-01-01": 3,
        "2028-01-01": None,
        "2029-01-01": 4,
    }


def test_a_workbook_a_study_file_and_the_store_hold_the_same_rows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["DATE", "Oil price", "FCIT cost"])
    book.active.append([datetime(2025, 1, 1), 60.5, 4])
    book.active.append([datetime(2026, 1, 1), 70, None])
    book.save(tmp_path / "p.xlsx")
    study = study_of(tmp_path, "price_table: p.xlsx")
    assert study.economics.prices == PRICES
    rows = "2025: {oil_price: 60.5, FCIT_cost: 4}, 2026: {oil_price: 70, FCIT_cost: null}"
    assert study_of(tmp_path, f"price_table: {{{rows}}}").digest() == study.digest()
    assert Study.model_validate(study.model_dump(mode="json")) == study


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("date,oil prize\n2025,1\n", "did you mean 'oil_price'"),
        ("date,FCIT\n2025,1\n", "did you mean 'FCIT_cost'"),
        ("date,oil price ($/bbl)\n2025,1\n", "is per bbl, but the study's oil_price is per m3"),
        ("date,gas price (USD/MMBtu)\n2025,1\n", "is per MMBtu"),
        ("date,oil price (USD bbl-1)\n2025,1\n", "is per bbl"),
        ("date,gas price per 1000 m3\n2025,1\n", "is per 1000 m3"),
        ("date,operating cost per year (MUSD)\n2025,1.5\n", "has 'MUSD' in its unit"),
        ("date,operating cost per year ($000)\n2025,1.5\n", "has '000' in its unit"),
        ("date,oil price ($/m3),gas price (NOK/m3)\n2025,1,2\n", "prices in USD and NOK"),
        ("date,oil_price,Opex\n2025,70,1.5M\n", "'Opex': is not the name of a price"),
        ("date,oil_price,oil price ($)\n2025,1,2\n", "second column of oil_price"),
        ("date,oil_price\n2025,1\n1 Jan 2025,2\n", r"p.csv:3: .*2025-01-01 is given twice"),
        ("date,oil_price\n2025,1\n2026,-2\n", r"p.csv:3: .*0 or more"),
        ("date,oil_price\n01/02/2025,1\n", "ambiguous"),
        ("date,note\n2025,none yet\n", "no column of prices"),
        ("oil_price,gas_price\n1,2\n", "no column 'date'"),
    ],
)
def test_a_doubtful_sheet_is_refused_with_its_cause(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"study.yaml:5: economics.price_table: .*{cause}"):
        study_of(tmp_path, "price_table: p.csv", table)


@pytest.mark.parametrize(
    ("economics", "cause"),
    [
        ("discount_rate: 8", "800% a year; for 8% write 8% or 0.08"),
        ("discount_rate: 150%", "below 100% a year, not 150%"),
        ("price_table: absent.csv", "absent.csv: cannot be read"),
        ("price_table: {2025: {oil_price: 1}}, oil_price: 2", "as a number too"),
        ("price_table: {2025: {oil: 1}}", "did you mean 'oil_price'"),
        ("price_table: [1]", "expected keys and values"),
        ("gas_price: 2, liquid_unit: stb", "say if `gas_unit` is Mscf or m3"),
        ("vector_costs: {FCIR: 2}", "'FCIR' is not a total"),
        ("vector_costs: {FWCT: 2}", "'FWCT' is not a total"),
        ("capital_costs: {2025: 1, 2025-01-01: 2}", "2025-01-01 is given twice"),
        ("capital_costs: {2025-01-01: -1}", "must be at least 0"),
        ("reference_date: 45000", "expected a date"),
    ],
)
def test_doubtful_economics_are_refused(tmp_path, economics, cause):
    with pytest.raises(InputError, match=cause):
        study_of(tmp_path, economics)


@pytest.mark.parametrize("rate", ["8%", "8 %", "0.08", "8e-2"])
def test_a_discount_rate_is_a_fraction_or_a_percentage(tmp_path, rate):
    assert study_of(tmp_path, f"discount_rate: {rate}").economics.discount_rate == 0.08
