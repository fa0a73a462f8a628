"""Net present value of a simulation's production."""

import math
from collections.abc import Iterable
from datetime import date

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import SboError
from sbo_core.study.drilling import DrilledWell
from sbo_core.study.economics import Economics, Price
from sbo_core.study.prices import GAS_KEYS, LIQUID_KEYS, OPERATING_COST
from sbo_simulators.results.summary import START, TIME_ROUNDING, date_of, day_number
from sbo_simulators.results.vectors import BRINE, Vector, Vectors

DAYS_PER_YEAR = 365
DAYS_PER_MEAN_YEAR = 365.25
GRACE_DAYS = 31
"""A run may pass the end of its price table by this much: months and years differ in length."""

_SHORTEST_MONTH = 28
_BRINE_TOTALS = {"FWPT": "FOPT", "FWIT": "FOIT"}
_LIQUID_IN_M3 = {"SM3": 1.0, "M3": 1.0, "STB": 0.158987294928, "SCC": 1e-6}
_GAS_IN_M3 = {"SM3": 1.0, "M3": 1.0, "MSCF": 28.316846592, "SCC": 1e-6}


def priced_totals(economics: Economics) -> list[str]:
    """The cumulative vectors that bring or cost cash."""
    return [_total_of(key) for key in economics.prices if key != OPERATING_COST]


def end_of_cash(economics: Economics | None, vectors: Vectors) -> date:
    """The first day of which no part is both simulated and counted."""
    end = date_of(math.ceil(_start(vectors) + vectors.series["TIME"][-1] * (1 - TIME_ROUNDING)))
    return min(end, (economics and economics.cash_until) or end)


def net_present_value(
    economics: Economics, vectors: Vectors, wells: Iterable[DrilledWell] = ()
) -> float:
    """The sum over summary rows k of cash[k] / (1 + discount_rate) ** (day[k] / 365), less capital.

    cash[k] is revenue less costs between row k - 1 and row k, and day[k] counts from the
    reference date. Raises SboError with every vector and price that is missing.
    """
    capital = [*(economics.capital_costs or {}).items(), *((w.ready, w.cost) for w in wells)]
    # Without any date, it does not matter where the days count from.
    start = _start(vectors) if capital or _has_dates(economics) else 0.0
    reference = day_number(economics.reference_date) if economics.reference_date else start
    opening = day_number(economics.cash_from) if economics.cash_from else -np.inf
    closing = day_number(economics.cash_until) if economics.cash_until else np.inf
    year = DAYS_PER_MEAN_YEAR if economics.daily_discounting else DAYS_PER_YEAR
    vectors = vectors.begun_on(opening - start) if economics.cash_from else vectors

    def discounted(cash: Vector, days: Vector) -> float:
        years = (days - reference) / year
        return float(np.sum(cash * (1 + economics.discount_rate) ** -years))

    begins, ends = (start + days for days in vectors.steps())
    if ends[-1] <= opening:
        raise SboError(f"the simulation ends before `cash_from`, {economics.cash_from}")
    if begins[0] >= closing:
        raise SboError(f"the simulation begins after `cash_until`, {economics.cash_until}")
    counted, lengths = (ends > opening) & (begins < closing), ends - begins
    begins, ends = np.maximum(begins, opening), np.minimum(ends, closing)
    share = np.divide(ends - begins, lengths, out=np.ones_like(ends), where=counted & (lengths > 0))
    begins, ends = begins[counted], ends[counted]
    if economics.daily_discounting and economics.discount_rate:
        # The mean of a geometric series: what a step's days are worth at its end.
        growth = np.log1p(economics.discount_rate) / year
        days = np.maximum(ends - begins, 1)
        share[counted] *= np.expm1(growth * days) / (days * np.expm1(growth))

    value, faults = 0.0, price_gaps(economics, begins[0], ends[-1])
    for key, price in economics.prices.items():
        try:
            amounts = (share * _amounts(economics, key, vectors))[counted]
        except SboError as error:
            faults.append(str(error))
            continue
        sign = 1 if key.endswith("_price") else -1
        value += sign * discounted(amounts * _mean_price(price, begins, ends), ends)
    if faults:
        raise SboError("\n".join(dict.fromkeys(faults)))
    days = np.array([day_number(day) for day, _ in capital])
    return value - discounted(np.array([cost for _, cost in capital]), days)


def price_gaps(economics: Economics, first: float, last: float) -> list[str]:
    """A message for each price that is missing at some time between two day numbers."""
    gaps, span = [], f"cash is counted from {date_of(first)} to {date_of(last)}"
    for key, price in economics.prices.items():
        if isinstance(price, dict):
            days, values = _periods(price)
            is_gap = np.isnan(values) & (days < last) & (np.append(days[1:], np.inf) > first)
            if is_gap.any():
                missing = date_of(max(first, days[is_gap][0]))
                gaps.append(f"there is no {key} for {missing}; {span}")
    if last > (end := _end_of_prices(economics)) + GRACE_DAYS:
        advice = "add rows, or write `last_price_holds: true` in `economics`"
        gaps.append(f"the prices end on {date_of(end)}, but {span}; {advice}")
    return gaps


def _end_of_prices(economics: Economics) -> float:
    """A table's last row lasts as long as the row before it did, and a lone row for a year."""
    if economics.last_price_holds or not economics.price_table:
        return np.inf
    *earlier, last = sorted(economics.price_table)
    if not earlier:
        return day_number(last) + DAYS_PER_YEAR
    before = earlier[-1]
    if before.day != last.day or last.day > _SHORTEST_MONTH:
        return 2 * day_number(last) - day_number(before)
    years, month = divmod(2 * last.month - before.month - 1, 12)
    return day_number(last.replace(year=2 * last.year - before.year + years, month=month + 1))


def _total_of(key: str) -> str:
    return (LIQUID_KEYS | GAS_KEYS).get(key) or key.rpartition("_")[0]


def _has_dates(economics: Economics) -> bool:
    days = economics.reference_date, economics.cash_from, economics.cash_until
    return bool(economics.price_table or any(days))


def _start(vectors: Vectors) -> float:
    if START not in vectors.series:
        raise SboError(
            "its start date is unknown, as in every simulation stored by a release without dated "
            "prices; `price_table`, `capital_costs`, `reference_date` and `cash_from` need it"
        )
    return float(vectors.series[START][0])


def _amounts(economics: Economics, key: str, vectors: Vectors) -> Vector:
    """How much each step has of what `key` prices, in the unit of that price."""
    if key == OPERATING_COST:
        begins, ends = vectors.steps()
        return (ends - begins) / DAYS_PER_YEAR
    total = _total_of(key)
    if BRINE in vectors.series and key in LIQUID_KEYS:
        if total not in _BRINE_TOTALS:
            return np.zeros_like(vectors.series[BRINE])
        total = _BRINE_TOTALS[total]
    amounts, unit = vectors.amounts(total)
    if key in LIQUID_KEYS:
        phase, in_m3, priced_unit = "liquid", _LIQUID_IN_M3, str(economics.liquid_unit)
    elif key in GAS_KEYS:
        phase, in_m3, priced_unit = "gas", _GAS_IN_M3, economics.gas_unit or "m3"
    else:
        return amounts
    if unit.upper() not in in_m3:
        raise SboError(f"{total} is in {unit!r}, which is not a known unit of {phase}")
    return amounts * in_m3[unit.upper()] / in_m3[priced_unit.upper()]


def _periods(price: dict[date, float | None]) -> tuple[Vector, Vector]:
    """The day on which each period begins, and its price. NaN is no price, as before the first."""
    days = np.array([-np.inf, *map(day_number, price)])
    return days, np.array([None, *price.values()], dtype=float)


def _mean_price(price: Price, begins: Vector, ends: Vector) -> Vector | float:
    """Over each step: the rate is constant within a step, though the price may not be."""
    if not isinstance(price, dict):
        return price
    days, values = (each[1:] for each in _periods(price))
    values = np.nan_to_num(values)  # `price_gaps` reports those that a step meets
    integrals = np.append(0.0, np.cumsum(values[:-1] * np.diff(days)))

    def period_of(times: Vector) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(days, times, side="right") - 1, 0)

    def integral_to(times: Vector) -> Vector:
        period = period_of(times)
        return np.asarray(integrals[period] + values[period] * (times - days[period]))

    within_one = period_of(begins) == period_of(ends)
    spent = integral_to(ends) - integral_to(begins)
    return np.divide(spent, ends - begins, out=values[period_of(begins)], where=~within_one)
