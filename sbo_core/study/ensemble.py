"""Realizations, their weights, and how their results become one objective."""

import re
from itertools import chain
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sbo_core.study.section import Name, NonNegative, Number, Positive, Section, Whole

LARGEST_RESULT = 1e100
"""Only a simulation that has diverged gives more, and sums of its square would overflow."""

MAX_REALIZATIONS = 1000

_RANGE = re.compile(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?")
_LEAST = re.compile(r"\s*(\d{1,9}(?:\.\d{1,3})?)\s*(%?)\s*")


def _as_weights(value: object) -> object:
    """Turn "1,2,5-7", or a list of such parts, into equal weights by realization."""
    if isinstance(value, dict):
        return value
    parts = value if isinstance(value, list | tuple | range) else str(value).split(",")
    ranges = []
    for part in parts:
        if not (match := _RANGE.fullmatch(str(part))):
            raise ValueError(f"{str(part)!r} is neither a number nor a range such as 1-10")
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise ValueError(f"the range {first}-{last} runs backwards")
        ranges.append(range(first, last + 1))
    if (count := sum(map(len, ranges))) > MAX_REALIZATIONS:
        raise ValueError(f"{count} realizations, more than the limit of {MAX_REALIZATIONS}")
    weights: dict[int, float] = {}
    for number in chain(*ranges):
        if number in weights:
            raise ValueError(f"realization {number} is listed twice")
        weights[number] = 1.0
    return weights


Realizations = Annotated[
    dict[Annotated[Whole, Field(lt=10**9)], Positive],
    Field(min_length=1, max_length=MAX_REALIZATIONS),
    BeforeValidator(_as_weights),
]


WeightedSum = Annotated[dict[Name, Number], Field(min_length=1)]


def shares(realizations: dict[int, float] | None) -> dict[int | None, float]:
    """Weights that sum to one. A deterministic model has the one realization None."""
    if realizations is None:
        return {None: 1.0}
    total = sum(realizations.values())
    return {number: realizations[number] / total for number in sorted(realizations)}


class Risk(Section):
    """What to optimize in place of the mean. Each measure leans to the bad side."""

    standard_deviations: NonNegative | None = None
    """The mean, made worse by this many weighted standard deviations."""
    cvar: Annotated[Positive, Field(le=1)] | None = None
    """The mean of the worst realizations that together hold this share of the weight."""
    worst_case: bool = False
    """The worst realization. `risk: worst_case` says the same."""

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, value: object) -> object:
        return {"worst_case": True} if value == "worst_case" else value

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if sum([self.standard_deviations is not None, self.cvar is not None, self.worst_case]) != 1:
            raise ValueError("give one of `standard_deviations`, `cvar` and `worst_case`")
        return self


class Objective(Section):
    """What makes one set of controls better than another."""

    maximize: Name | WeightedSum | None = None
    """The output to make large: one of a deck's, such as `npv`, or a name in a model's results.
    A weighted sum of outputs is written `{npv: 1, FWPT: -5}`. Give either this or `minimize`."""
    minimize: Name | WeightedSum | None = None
    """The output, or weighted sum, to make small."""
    risk: Risk | None = None
    """One measure to optimize in place of the weighted mean. It needs `realizations`."""
    unit: str = ""
    """A label for the objective's values and for costs."""
    min_realizations: int | str | None = None
    """How many realizations must succeed for a set of controls to have a value: a count, or a
    percentage such as `80%`. By default all must."""

    @field_validator("min_realizations", mode="before")
    @classmethod
    def _count_or_percentage(cls, least: object) -> int | str | None:
        if least is None:
            return None
        if match := _LEAST.fullmatch(str(least)):
            number = float(match[1])
            if match[2] and 0 < number <= 100:
                return f"{number:g}%"
            if not match[2] and number >= 1 and number.is_integer():
                return int(number)
        raise ValueError(f"{least!r} is neither a count such as 8 nor a percentage such as 80%")

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if (self.maximize is None) == (self.minimize is None):
            raise ValueError("give either `maximize` or `minimize`")
        if not any(self.terms.values()):
            raise ValueError("every weight is 0")
        return self

    @property
    def terms(self) -> dict[str, float]:
        """The weight of each output that it is made of."""
        given = self.maximize or self.minimize or ""
        return given if isinstance(given, dict) else {given: 1.0}

    @property
    def output(self) -> str:
        """Its name among a simulation's outputs. That of a sum is like `npv - 5*FWPT`."""
        text = ""
        for name, weight in self.terms.items():
            text += (" - " if weight < 0 else " + ") if text else "-" * (weight < 0)
            text += name if abs(weight) == 1 else f"{abs(weight):.12g}*{name}"
        return text

    @property
    def sign(self) -> float:
        """The factor that makes larger better."""
        return 1.0 if self.maximize else -1.0


class Validation(Section):
    """The study ends by running its answer and your plan on realizations that it has not seen."""

    realizations: Realizations
    """Realizations of the first simulator that the search does not use, written like the study's
    own. Their simulations count toward the budget."""
