"""The job `npv`, as the section `economics`.

Everest prices each day's production on the date at which that day ends, and discounts it from then.
"""

from argparse import Namespace
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Annotated

from pydantic import Field

from sbo_core.study.prices import GAS_KEYS, LIQUID_KEYS, total_name
from sbo_core.study.section import Name, Number
from sbo_templates.from_everest.documents import Date, Keys, Place, Settings
from sbo_templates.from_everest.steps import Step
from sbo_templates.from_everest.wells import Wells

_DAY = timedelta(1)
_UNITS: dict[str, Settings] = {"METRIC": {}, "FIELD": {"liquid_unit": "stb", "gas_unit": "Mscf"}}
_NAMED = {
    f"{total}_{key.rpartition('_')[2]}": key for key, total in (LIQUID_KEYS | GAS_KEYS).items()
}


@dataclass(frozen=True)
class Run:
    """What a deck's summary will be like."""

    start: date
    first: date
    """Later than `start` for a restart."""
    last: date
    units: str
    overrun: date | None
    """The date to which some controls would make Everest's run go on."""

    def window(self, start: date | None, end: date | None, step: Step) -> Settings:
        """The keys of `economics` that count cash between these dates only."""
        if max(start or self.first, self.first) >= min(end or self.last, self.last):
            raise step.error(f"its dates leave nothing of the run, {self.first} to {self.last}")
        if self.overrun and min(self.overrun, end or date.max) > self.last:
            raise step.error(
                f"an operation may come on {self.overrun}, and Everest would then run past the "
                f"schedule's last date, {self.last}; give the schedule END, or a later date"
            )
        window = {"cash_from": start} if start and start > self.first else {}
        return window | ({"cash_until": end} if end and end < self.last else {})


class _Money(Keys):
    value: Number
    currency: Name | None = None


class _Dated(_Money):
    date: Date


class _WellCost(_Money):
    well: Name


class _Dates(Keys):
    start_date: Date | None = None
    end_date: Date | None = None
    ref_date: Date | None = None


class _Prices(Keys):
    prices: Annotated[dict[str, list[_Dated]], Field(min_length=1)]
    summary_keys: list[str] | None = None
    dates: _Dates = _Dates()
    multiplier: Number = 1.0
    default_exchange_rate: Number = 1.0
    default_discount_rate: Number = 0.08
    exchange_rates: dict[str, list[_Dated]] = Field(default_factory=dict)
    discount_rates: list[_Dated] = Field(default_factory=list)
    costs: list[_Dated] = Field(default_factory=list)
    well_costs: list[_WellCost] = Field(default_factory=list)


@dataclass(frozen=True)
class Npv:
    given: _Prices
    wells: Wells
    file: Place = field(compare=False)
    step: Step = field(compare=False)

    @property
    def factor(self) -> float:
        """Everest's result over the study's. The size of `multiplier` goes into the prices."""
        return -1.0 if self.given.multiplier < 0 else 1.0

    def economics(self, run: Run, drilling: tuple[date, date] | None) -> Settings:
        """`drilling` is the first and the last day on which a well of the order can be ready."""
        dates = self.given.dates
        window = run.window(dates.start_date, dates.end_date, self.step)
        first, last = window.get("cash_from", run.first) + _DAY, window.get("cash_until", run.last)
        costs = self._costs()
        spans = [(first, last), *((day, day) for day in costs)]
        spans += [drilling] if drilling and self.drilling_costs(drilling) else []
        rates = {rate for span in spans for rate in self._discount_rates(*span)}
        if len(rates) > 1:
            raise self.file.at("discount_rates").error(
                f"the rates {' and '.join(f'{each:g}' for each in sorted(rates))} are in use, "
                "and a study has one. Before the first date, it is `default_discount_rate`"
            )
        economics = priced({key: self._prices(key, first, last) for key in self._totals()}, run)
        economics |= {"capital_costs": costs} if costs else {}
        economics |= {"discount_rate": rates.pop(), "daily_discounting": True}
        reference = dates.ref_date or max(dates.start_date or run.start, run.start)
        return economics | {"reference_date": reference} | window

    def drilling_costs(self, drilling: tuple[date, date]) -> dict[str, float]:
        costs = defaultdict[str, float](float)
        names = [each.name for each in self.wells.members if self.wells.counts]
        for at, cost in enumerate(self.given.well_costs):
            if cost.well in names:
                days = _changes(self.given.exchange_rates.get(cost.currency or "", []), *drilling)
                if len({self._worth(cost, day) for day in days}) > 1:
                    raise self.file.at("well_costs", at).error(
                        "its exchange rate changes while drilling, and here a well has one cost"
                    )
                costs[cost.well] += self._worth(cost, drilling[0])
        return dict(costs)

    def notes(self) -> list[str]:
        known = {each.name for each in self.wells.members}
        unpaid = [each.well for each in self.given.well_costs if each.well not in known]
        unpriced = [key for key in self.given.prices if key not in self._totals()]
        return [
            f"{self.file.at(key)}: {', '.join(names)} left out, as in Everest: not {where}."
            for key, names, where in (
                ("well_costs", unpaid, "among the job's wells"),
                ("prices", unpriced, "in `summary_keys`"),
            )
            if names
        ]

    def _totals(self) -> list[str]:
        totals = self.given.summary_keys or list(self.given.prices)
        for total in totals:
            if total not in self.given.prices:
                raise self.file.at("summary_keys").error(f"{total} has no price")
            try:
                total_name(total)
            except ValueError as error:
                raise self.file.at("prices", total).error(str(error)) from None
        return totals

    def _worth(self, money: _Money, day: date) -> float:
        rate = _on(self.given.exchange_rates.get(money.currency or "", []), day)
        exchange = rate.value if rate else self.given.default_exchange_rate
        return money.value * exchange * abs(self.given.multiplier)

    def _prices(self, total: str, first: date, last: date) -> dict[date, float]:
        """From the start of the first day whose end has that price."""
        listed, prices = self.given.prices[total], dict[date, float]()
        rates = [rate for each in self.given.exchange_rates.values() for rate in each]
        for day in _changes([*listed, *rates], first, last):
            price = self._worth(own, day) if (own := _on(listed, day)) else 0.0
            if [price] != [*prices.values()][-1:]:
                prices[day - _DAY] = price
        return prices

    def _discount_rates(self, first: date, last: date) -> list[float]:
        rates = (
            _on(self.given.discount_rates, day)
            for day in _changes(self.given.discount_rates, first, last)
        )
        return [rate.value if rate else self.given.default_discount_rate for rate in rates]

    def _costs(self) -> dict[date, float]:
        """All that no order moves."""
        dated: list[tuple[date, _Money]] = [(each.date, each) for each in self.given.costs]
        wells = {each.name: each for each in self.wells.members if not self.wells.counts}
        for cost in (each for each in self.given.well_costs if each.well in wells):
            if not (day := wells[cost.well].completed or wells[cost.well].ready):
                raise self.step.error(f"the well {cost.well} has a cost, but no `readydate`")
            dated.append((day, cost))
        costs = defaultdict[date, float](float)
        for day, money in dated:
            costs[day] += self._worth(money, day)
        for day in (day for day in costs if costs[day] < 0):
            raise self.file.at("costs").error(f"add up to an income on {day}, which a study lacks")
        return dict(sorted(costs.items()))


def read_npv(file: Place, arguments: Namespace, wells: Wells | None, step: Step) -> Npv:
    """The job's arguments count before its file."""
    given = file.read_all(_Prices)
    if given.well_costs and not wells:
        raise step.error("needs the wells as `--input`, since its prices have `well_costs`")
    days = {key: day for key in _Dates.model_fields if (day := step.day(getattr(arguments, key)))}
    changes: Settings = {
        key: step.number(getattr(arguments, key), getattr(given, key))
        for key in ("multiplier", "default_exchange_rate", "default_discount_rate")
    }
    changes["dates"] = given.dates.model_copy(update=days)
    return Npv(given.model_copy(update=changes), wells or Wells(()), file, step)


def priced(prices: dict[str, dict[date, float]], run: Run) -> Settings:
    """The keys of `economics` for each total's price from each date on, in the deck's units."""
    economics, table = dict(_UNITS.get(run.units, {})), defaultdict[date, Settings](dict)
    for total, by_date in prices.items():
        for kind, sign in (("price", 1), ("cost", -1)):
            amounts = {day: max(0.0, sign * price) for day, price in by_date.items()}
            key = f"{total_name(total)}_{kind}"
            named = _NAMED.get(key) if run.units in _UNITS else None
            if not any(amounts.values()):
                continue
            if len(amounts) > 1:
                for day, amount in amounts.items():
                    table[day][named or key] = amount
            elif named:
                (economics[named],) = amounts.values()
            else:
                (economics.setdefault(f"vector_{kind}s", {})[total],) = amounts.values()
    dated = {"price_table": dict(sorted(table.items())), "last_price_holds": True}
    return economics | (dated if table else {})


def _on(listed: list[_Dated], day: date) -> _Dated | None:
    return max((each for each in listed if each.date <= day), key=lambda e: e.date, default=None)


def _changes(listed: list[_Dated], first: date, last: date) -> list[date]:
    return sorted({first, *(each.date for each in listed if first < each.date <= last)})
