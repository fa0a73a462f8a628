"""The prices that turn a simulation's production into its NPV."""

from typing import Literal

from pydantic import field_validator

from sbo_core.study.section import NonNegative, Section


class Economics(Section):
    oil_price: NonNegative = 0.0
    water_production_cost: NonNegative = 0.0
    water_injection_cost: NonNegative = 0.0
    discount_rate: NonNegative = 0.0
    liquid_unit: Literal["m3", "stb"] = "m3"

    @field_validator("discount_rate", mode="before")
    @classmethod
    def _from_percent(cls, rate: object) -> object:
        if isinstance(rate, str) and rate.strip().endswith("%"):
            try:
                return float(rate.strip().removesuffix("%")) / 100
            except ValueError:
                raise ValueError(f"{rate!r} is no percentage; write it as 8% or 0.08") from None
        return rate

    @field_validator("discount_rate")
    @classmethod
    def _is_a_fraction(cls, rate: float) -> float:
        if rate >= 1:
            meant = f"{rate:g}% or {rate / 100:g}"
            raise ValueError(f"{rate:g} would be {rate:.0%} a year; for {rate:g}% write {meant}")
        return rate
