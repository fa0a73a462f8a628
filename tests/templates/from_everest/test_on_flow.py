"""Imported studies on Flow, against decks written by hand and cash added up day by day."""

import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.schedules import flow_npv
from sbo_core.data.records import Request
from sbo_simulators.results.summary import read_summary
from sbo_simulators.runners.simulation import simulate

pytestmark = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")

START, CASH_FROM = date(2030, 1, 1), date(2030, 1, 15)


def on(day, keywords=""):
    return f"DATES|{day} /|/|{keywords}"


def inject(well, rate):
    return f"WCONINJE|{well} WATER OPEN RATE {rate} 1* 400 /|/|"


def opened(well):
    return f"WELOPEN|{well} OPEN /|/|"


def by_hand(folder, text, well_costs, end=date(2032, 1, 1)):
    """The NPV as Everest's manual defines it, at the prices of the fixture."""
    folder.mkdir()
    (folder / "HAND.DATA").write_text(text.replace("|", "\n"))
    assert flow_npv(folder / "HAND.DATA")
    series = read_summary(folder / "HAND", lambda name: True).series

    def worth(cash, day):
        return cash / 1.08 ** ((day - CASH_FROM).days / 365.25)

    def gained(total, day):
        days = [(day - START).days - 1, (day - START).days]
        return np.diff(np.interp(days, [0, *series["TIME"]], [0, *series[total]]))[0]

    value = -sum(worth(cost, day) for day, cost in [(date(2029, 7, 1), 1e6), *well_costs])
    for day in (CASH_FROM + timedelta(n + 1) for n in range((end - CASH_FROM).days)):
        cash = (400 if day < date(2031, 3, 1) else 550) * gained("FOPT", day)
        cash -= 30 * gained("FWPT", day) + 12 * gained("FWIT", day) * (day >= date(2030, 6, 1))
        value += worth(cash, day)
    return value


def npv_of_plan(file, realization):
    request = Request(file.study.typed(file.study.design.points[0]), realization, "full")
    simulation = simulate(file, request, file.directory.parent / "run")
    assert simulation.succeeded, simulation.error
    return simulation.outputs["npv"]


def test_well_rates(imported, field, tmp_path):
    file, _ = imported("rates", ("-sd 2030-01-15", "-sd 2030-01-15 -ed 2031-10-20"))
    deck = field.reservoir.replace("20*180", "20*25") + field.open
    deck += on("10 FEB 2030", inject("I1", 90)) + on("1 JLY 2030", inject("I2", 20))
    deck += on("29 AUG 2030", inject("I1", 40)) + on("1 JAN 2031")
    deck += on("17 JAN 2031", inject("I2", 120)) + on("1 JLY 2031") + on("1 JAN 2032")
    costs = [(date(2030, 2, 10), 2e5), (date(2030, 7, 1), 3e5)]
    expected = by_hand(tmp_path / "hand", deck, costs, end=date(2031, 10, 20))
    assert npv_of_plan(file, 4) == pytest.approx(expected, rel=1e-3)


def test_the_first_two_wells_by_priority(imported, field, tmp_path):
    file, _ = imported("selection")
    deck = field.reservoir + field.shut + on("2 MAR 2030", opened("P2"))
    deck += on("2 APR 2030", opened("I1")) + field.steps
    expected = by_hand(tmp_path / "hand", deck, [(date(2030, 4, 2), 2e5)])
    assert npv_of_plan(file, 3) == pytest.approx(expected, rel=1e-3)
