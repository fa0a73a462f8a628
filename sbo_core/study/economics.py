"""The prices that turn a simulation's production into its NPV."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from sbo_core.errors import InputError
from sbo_core.io.tables.dates import parse_date
from sbo_core.study.price_table import read_prices
from sbo_core.study.prices import (
    GAS_KEYS,
    KEYS,
    LIQUID_KEYS,
    OPERATING_COST,
    price_key,
    total_name,
)
from sbo_core.study.section import Fault, NonNegative, Section, beside_study, refuse

Price: TypeAlias = float | dict[date, float | None]
"""One number, or the number that holds from each date on. None is a time with no price."""


def _iso_date(value: object) -> str:
    return parse_date(str(value)).isoformat()


def _keys_as(spell: Callable[[str], str]) -> BeforeValidator:
    """Gives each key of a mapping its one spelling, so that none can be there twice."""

    def respell(value: object) -> object:
        if not isinstance(value, dict):
            return value
        spelt: dict[str, object] = {}
        faults: list[Fault] = []
        for key, item in value.items():
            try:
                if (name := spell(str(key))) in spelt:
                    raise ValueError(f"{name} is given twice")
                spelt[name] = item
            except ValueError as error:
                faults.append(((str(key),), str(error)))
        refuse(faults)
        return spelt

    return BeforeValidator(respell)


_Date = Annotated[date, BeforeValidator(_iso_date)]
_ByVector = Annotated[dict[str, NonNegative], _keys_as(total_name)]
_PriceRow = Annotated[dict[str, NonNegative | None], _keys_as(price_key)]


class Economics(Section):
    """The prices that give a deck the output `npv`. Only the streams that have one count."""

    oil_price: NonNegative = 0.0
    """Earned for each unit of oil produced."""
    water_production_cost: NonNegative = 0.0
    """Paid for each unit of water produced."""
    water_injection_cost: NonNegative = 0.0
    """Paid for each unit of water injected."""
    discount_rate: NonNegative = 0.0
    """For a year, as `0.08` or `8%`."""
    liquid_unit: Literal["m3", "stb"] = "m3"
    """The unit in which oil and water are priced, whatever the deck's."""

    gas_price: NonNegative | None = None
    """Earned for each unit of gas produced."""
    gas_injection_cost: NonNegative | None = None
    """Paid for each unit of gas injected. Include the sale that it forgoes."""
    gas_unit: Literal["m3", "Mscf"] | None = None
    """The unit in which gas is priced. It is m3 unless given, and must be given with `stb`."""
    vector_prices: _ByVector | None = None
    """Earned for each unit of any total of the field, a group or a well, in the deck's unit."""
    vector_costs: _ByVector | None = None
    """Paid for each unit of any such total: `{FCIT: 4}`."""
    operating_cost_per_year: NonNegative | None = None
    """Paid for every 365 days simulated."""
    capital_costs: Annotated[dict[date, NonNegative], _keys_as(_iso_date)] | None = None
    """Amounts by date: `{2025-01-01: 2e6}`. They count whatever their date."""
    # The rows themselves, even where the study file names a table, so that the store has them.
    price_table: (
        Annotated[dict[date, _PriceRow], Field(min_length=1), _keys_as(_iso_date)] | None
    ) = None
    """Prices by date: the path of a CSV or xlsx file, or rows such as `2030-01-01: {oil_price: 6}`.

    A file's dates are in a column called `date`, `from`, `start date` or `period`, or in `year`,
    `quarter`, `month` and `day`. A column `to` or `end date` gives each row's last day. Columns of
    text are passed over, and one of numbers with an unknown name is refused.
    """
    last_price_holds: bool | None = None
    """Whether the table's last row holds to the end of any run.

    Otherwise it lasts as long as the row before it, and a lone row for a year. A run that passes
    that end by more than 31 days is an error.
    """
    reference_date: _Date | None = None
    """The date to which cash is discounted, or compounded. Without it, the deck's START."""
    cash_from: _Date | None = None
    """Production, injection and operating cost before this date count for nothing."""
    cash_until: _Date | None = None
    """Production, injection and operating cost from this date on count for nothing."""
    daily_discounting: bool | None = None
    """Whether to discount each day's cash from the end of that day, in years of 365.25 days, as
    Everest does. Otherwise a time step's cash counts at its end, in years of 365 days."""

    @property
    def prices(self) -> dict[str, Price]:
        """All but those that are always 0, by keys such as `oil_price` and `FCIT_cost`."""
        dated = {
            key: prices
            for key, prices in self._dated_prices().items()
            if set(prices.values()) != {0}
        }
        return {**self._constant_prices(), **dated}

    def _constant_prices(self) -> dict[str, float]:
        prices = {key: getattr(self, key) for key in KEYS}
        for suffix, by_vector in (("price", self.vector_prices), ("cost", self.vector_costs)):
            prices |= {f"{name}_{suffix}": price for name, price in (by_vector or {}).items()}
        return {key: price for key, price in prices.items() if price}

    def _dated_prices(self) -> dict[str, dict[date, float | None]]:
        prices: dict[str, dict[date, float | None]] = {}
        for day, row in sorted((self.price_table or {}).items()):
            for key, price in row.items():
                prices.setdefault(key, {})[day] = price
        return prices

    @field_validator("discount_rate", mode="before")
    @classmethod
    def _from_percent(cls, rate: object) -> object:
        if isinstance(rate, str) and rate.strip().endswith("%"):
            try:
                percent = float(rate.strip().removesuffix("%"))
            except ValueError:
                raise ValueError(f"{rate!r} is no percentage; write it as 8% or 0.08") from None
            if percent >= 100:
                raise ValueError(f"must be below 100% a year, not {percent:g}%")
            return percent / 100
        return rate

    @field_validator("discount_rate")
    @classmethod
    def _is_a_fraction(cls, rate: float) -> float:
        if rate >= 1:
            meant = f"{rate:g}% or {rate / 100:g}"
            raise ValueError(f"{rate:g} would be {rate:.0%} a year; for {rate:g}% write {meant}")
        return rate

    @field_validator("price_table", mode="before")
    @classmethod
    def _from_file(cls, table: object, info: ValidationInfo) -> object:
        if not isinstance(table, str):
            return table
        units = dict.fromkeys(LIQUID_KEYS, info.data.get("liquid_unit", "m3"))
        units |= dict.fromkeys(GAS_KEYS, info.data.get("gas_unit") or "m3")
        try:
            return read_prices(beside_study(table, info), units | {OPERATING_COST: "year"})
        except InputError as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        faults: list[Fault] = [
            (("price_table",), f"has {key}, which `economics` gives as a number too; keep one")
            for key in sorted(self._dated_prices().keys() & self._constant_prices().keys())
        ]
        if self.liquid_unit == "stb" and not self.gas_unit and self.prices.keys() & GAS_KEYS:
            faults.append(((), "liquids are priced per stb; say if `gas_unit` is Mscf or m3"))
        if self.cash_from and self.cash_until and self.cash_until <= self.cash_from:
            faults.append((("cash_until",), f"must be after `cash_from`, {self.cash_from}"))
        refuse(faults)
        return self
