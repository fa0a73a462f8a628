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
    oil_price: NonNegative = 0.0
    water_production_cost: NonNegative = 0.0
    water_injection_cost: NonNegative = 0.0
    discount_rate: NonNegative = 0.0
    liquid_unit: Literal["m3", "stb"] = "m3"

    gas_price: NonNegative | None = None
    gas_injection_cost: NonNegative | None = None
    gas_unit: Literal["m3", "Mscf"] | None = None
    vector_prices: _ByVector | None = None
    vector_costs: _ByVector | None = None
    operating_cost_per_year: NonNegative | None = None
    capital_costs: Annotated[dict[date, NonNegative], _keys_as(_iso_date)] | None = None
    price_table: (
        Annotated[dict[date, _PriceRow], Field(min_length=1), _keys_as(_iso_date)] | None
    ) = None
    """The rows themselves, even where the study file names a table, so that the store has them."""
    last_price_holds: bool | None = None
    reference_date: _Date | None = None
    cash_from: _Date | None = None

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
        refuse(faults)
        return self
