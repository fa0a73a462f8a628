"""Controls, and the constraints on them and on outputs."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sbo_core.io.amounts import amount
from sbo_core.io.tables.dates import parse_date
from sbo_core.io.text import quoted
from sbo_core.study.items import Setting, as_meant, index_of, item_faults, listed, name_of
from sbo_core.study.section import Count, Fault, Name, Number, Section, refuse

Controls: TypeAlias = dict[str, Any]
"""A value for each control: a number, a date as ISO text, or a list of those for one with periods;
the chosen item of `choices`; the list of the items that an `order` takes."""

MAX_VARIABLES = 500
"""Controls, each period and item counted. A Gaussian process has little to offer long before."""

LINEAR_TOLERANCE = 1e-9
"""How far a linear constraint may be missed by rounding, relative to the size of its terms."""

EPOCH = date(1970, 1, 1)
"""A date is searched and stored as the number of days since then."""

_ISO_DATE = re.compile(r"\d{4}-\d\d?-\d\d?")


class Control(Section):
    """Something that the study may change: a number, a date, a choice or an order."""

    name: Name
    """What templates and functions call it."""
    choices: tuple[Any, ...] | None = None
    """Makes it one of these items. An item is a name, a number, or a mapping such as
    `{name: north, i: 3, j: 12}`, whose values a template reads as `controls.SITE.i`."""
    order: tuple[Name, ...] | None = None
    """Makes it a list of these names, in any order: of all of them, or with `min` or `max` of
    some."""
    min: Number
    """Its lower bound, which it may reach. For an `order`, the fewest items that it takes."""
    max: Number
    """Its upper bound, which it may reach. For an `order`, the most items that it takes."""
    unit: str = ""
    """A label. Nothing is converted."""
    integer: bool = False
    """It takes whole numbers only, and so must its bounds."""
    date: bool | None = None
    """It is a day. Bounds such as `2031-01-01` imply this."""
    scale: Literal["linear", "log"] = "linear"
    """With `log`, the study searches its logarithm. That needs a `min` above 0."""
    periods: Annotated[Count, Field(le=MAX_VARIABLES)] | None = None
    """Makes it a list of this many values, each within the bounds. The template says when each
    value applies."""
    fixed: Setting | None = None
    """Holds it at this value, and makes the bounds optional. You may fix or free a control between
    runs. Results at other values still inform the surrogate, but the answer has this very value."""
    only_with: Name | None = None
    """An item of an `order` or of `choices`, such as a well, without which this control has no
    effect. The search then spends nothing on it where that item is not taken."""

    def __hash__(self) -> int:
        return hash(self.name)  # an item may be a mapping, which has no hash

    @property
    def is_discrete(self) -> bool:
        """Whether it takes items. Its numbers are then their places: from 1, or 0 if not taken."""
        return bool(self.choices or self.order)

    @property
    def items(self) -> tuple[str, ...]:
        """Their names."""
        return self.order or tuple(map(name_of, self.choices or ()))

    @property
    def width(self) -> int:
        """How many numbers the control stands for."""
        return len(self.choices or self.order or ()) or self.periods or 1

    def spread(self, value: Any) -> list[float]:
        """One number for each period or item. A single value holds for all periods.

        Raises ValueError for a value of the wrong kind.
        """
        if self.is_discrete:
            return self._places(value)
        is_single = isinstance(value, int | float | str | date)
        values = [value] * self.width if is_single else list(value)
        if self.date:
            return [_days(each) for each in values]
        if words := [each for each in values if isinstance(each, str | date)]:
            raise ValueError(f"expected a number, not {quoted(words[0])}")
        return values

    def typed(self, values: Sequence[float]) -> Any:
        """The control's value as decks and functions see it."""
        if self.choices:
            return deepcopy(self.choices[list(values).index(1)])
        if self.order:
            taken = sorted((place, index) for index, place in enumerate(values) if place)
            return [self.order[index] for _, index in taken]
        numbers = [round(value) if self.integer else float(value) for value in values]
        each = [str(EPOCH + timedelta(days)) for days in numbers] if self.date else numbers
        return each if self.periods else each[0]

    def text(self, value: Any) -> str:
        """A value, as `typed` gives it, for people to read."""
        parts = value if isinstance(value, list) else [value]
        return ", ".join(map(name_of if self.is_discrete or self.date else amount, parts))

    def label(self, number: float) -> str:
        """One of the numbers of a control that is not discrete, for a message."""
        return str(EPOCH + timedelta(round(number))) if self.date else f"{number:g}"

    def _places(self, value: Any) -> list[float]:
        if self.choices and value in self.choices:  # spares naming every item, at every fit
            chosen = self.choices.index(value)
            return [float(index == chosen) for index in range(self.width)]
        names, places = self.items, [0.0] * self.width
        if self.choices and isinstance(value, list | tuple):
            raise ValueError("takes one item, not a list")
        for place, item in enumerate(listed(value, names) if self.order else [value], start=1):
            if places[index := index_of(item, names)]:
                raise ValueError(f"{quoted(names[index])} is there twice")
            places[index] = place
        return places

    @model_validator(mode="before")
    @classmethod
    def _with_implied_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        if given.get("choices") is not None:
            return {"min": 1, "max": 1} | given
        if (order := given.get("order")) is not None:
            count = len(order) if isinstance(order, list | tuple) else 0
            return {"min": 0 if "max" in given else count, "max": count} | given
        if given.get("fixed") is not None:
            given = {"min": given["fixed"], "max": given["fixed"]} | given
        if any(_ISO_DATE.fullmatch(str(given.get(key))) for key in ("min", "max")):
            bounds = {key: _days(given[key]) for key in ("min", "max") if key in given}
            given = given | bounds | {"date": True, "integer": True}
        return given

    @field_validator("choices")
    @classmethod
    def _typed_items(cls, items: tuple[Any, ...] | None, info: ValidationInfo) -> object:
        """Only a study file, which comes with its folder as the context, is all text."""
        return tuple(map(as_meant, items)) if items and info.context else items

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.choices is None and self.order is None:
            self._check_range()
        else:
            refuse(self._item_faults())
        if self.fixed is not None:
            self._check_fixed()
        return self

    def _check_range(self) -> None:
        low, high = self.label(self.min), self.label(self.max)
        if self.min > self.max:
            raise ValueError(f"min {low} is above max {high}")
        if self.min == self.max and self.fixed is None:
            raise ValueError(
                f"min and max are both {low}, which leaves nothing to choose; "
                f"to hold it there write `fixed: {low}`"
            )
        if self.max - self.min == float("inf"):
            raise ValueError("the range from min to max is too wide to compute with")
        if self.date and (self.scale == "log" or not self.integer):
            raise ValueError("a date needs bounds such as 2031-01-01, and no log scale")
        if self.scale == "log" and self.min <= 0:
            raise ValueError(f"a log scale needs a min above 0, not {low}")
        if self.integer and (self.min % 1 or self.max % 1):
            raise ValueError(_NOT_WHOLE)

    def _check_fixed(self) -> None:
        if isinstance(self.fixed, list) and not self.is_discrete:
            raise ValueError("is fixed at one value, not at a list")
        values = self.spread(self.fixed)
        if self.is_discrete and (outside := self.outside(values)):
            raise ValueError(f"`fixed` {outside}")
        if not self.is_discrete and self.outside(values):
            value, low, high = map(self.label, (values[0], self.min, self.max))
            raise ValueError(f"fixed at {value}, outside {low} to {high}")
        if self.integer and values[0] % 1:
            raise ValueError(_NOT_WHOLE)

    @property
    def anchor(self) -> float:
        """The number that it is fixed at, or else its min."""
        return self.min if self.fixed is None else self.spread(self.fixed)[0]

    def outside(self, values: Sequence[float]) -> str | None:
        """How its numbers break the bounds, if they do."""
        if self.is_discrete:
            count, bounds = sum(map(bool, values)), f"{self.min:g} to {self.max:g}"
            if self.min == self.width > count:
                lacking = (name for name, at in zip(self.items, values, strict=True) if not at)
                return f"lacks {', '.join(lacking)}"
            return None if self.min <= count <= self.max else f"has {count} items, not {bounds}"
        for value in values:
            if not self.min <= value <= self.max:
                low, high = self.label(self.min), self.label(self.max)
                return f"{self.label(value)} is outside {low} to {high}"
        return None

    def _item_faults(self) -> Iterator[Fault]:
        key, items = ("order", self.order) if self.choices is None else ("choices", self.choices)
        yield from item_faults(key, items or ())
        strays = {name: getattr(self, name) for name in ("integer", "date", "periods")}
        strays["scale"] = self.scale == "log"
        if key == "choices":
            strays |= {"order": self.order is not None, "min": self.min != 1, "max": self.max != 1}
        yield from (((name,), f"does not apply with `{key}`") for name in strays if strays[name])
        if self.order:
            for name, count, least in (("min", self.min, 0), ("max", self.max, 1)):
                if count % 1 or not least <= count <= self.width:
                    yield (name,), f"counts items, so it is from {least} to {self.width}"
            if self.width >= self.min > self.max:
                yield (), f"min {self.min:g} is above max {self.max:g}"


_NOT_WHOLE = "an integer control needs whole numbers for min and max, and fixed"


def _days(value: object) -> float:
    if isinstance(value, int | float):
        raise ValueError(f"expected a date such as 2031-01-01, not {value:g}")
    return (parse_date(str(value)) - EPOCH).days


def free_variables(controls: Sequence[Control]) -> int:
    """A choice counts as one."""
    return sum(1 if each.choices else each.width for each in controls if each.fixed is None)


def numbers_among(controls: Sequence[Control]) -> list[Control]:
    return [control for control in controls if not control.is_discrete]


class Constraint(Section):
    """Limits on a weighted sum of controls or on a simulation's output, or a rule for items."""

    linear: Annotated[dict[str, Number], Field(min_length=1)] | None = None
    """The coefficient of each control in a sum. Every simulation keeps to the limits on that sum,
    in every period. A control without periods counts in each."""
    output: Name | None = None
    """An output of the simulations. The search may try controls that break its limits, but the
    answer never does."""
    over: Literal["every_realization", "mean"] = "every_realization"
    """Where the limits on an output must hold."""
    min: Number | None = None
    """The lower limit. Give this, `max` or both."""
    max: Number | None = None
    """The upper limit. It may equal `min` only for a `linear` sum."""
    before: tuple[Name, ...] | None = None
    """Items of one `order`. Those of them that are taken come in this order."""
    never_together: tuple[Name, ...] | None = None
    """Items of any `choices` or `order`, of which at most one is taken. Where several controls
    have an item of one name, write `SITE1.north`."""
    always: tuple[Name, ...] | None = None
    """Items that are always taken."""

    @model_validator(mode="after")
    def _limits_one_thing(self) -> Self:
        kinds = ("linear", "output", "before", "never_together", "always")
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            rules = "`before`, `never_together` and `always`"
            raise ValueError(f"give either `linear` or `output`, or one of {rules}")
        if given[0] in kinds[2:]:
            return self._as_a_rule(given[0])
        if self.min is None and self.max is None:
            raise ValueError("give `min`, `max` or both")
        if self.lower > self.upper:
            raise ValueError(f"min {self.lower:g} is above max {self.upper:g}")
        if self.linear is not None and not any(self.linear.values()):
            raise ValueError("every coefficient is 0")
        if self.linear is not None and self.over == "mean":
            raise ValueError("`over` applies to constraints on an output")
        if self.output is not None and self.lower == self.upper:
            raise ValueError("no simulation hits an output exactly; leave room between min and max")
        return self

    def _as_a_rule(self, kind: str) -> Self:
        if len(getattr(self, kind)) < (1 if kind == "always" else 2):
            raise ValueError(f"`{kind}` needs {'an item' if kind == 'always' else 'two items'}")
        if self.min is not None or self.max is not None or self.over == "mean":
            raise ValueError(f"`min`, `max` and `over` do not apply with `{kind}`")
        return self

    @property
    def lower(self) -> float:
        return float("-inf") if self.min is None else self.min

    @property
    def upper(self) -> float:
        return float("inf") if self.max is None else self.max

    def rows(self, controls: Sequence[Control]) -> list[list[float]]:
        """A linear constraint's coefficients on all variables, one row for each period."""
        linear = self.linear or {}
        periods = max((control.width for control in controls if control.name in linear), default=0)
        return [
            [
                linear.get(control.name, 0.0) if control.width == 1 or column == period else 0.0
                for control in controls
                for column in range(control.width)
            ]
            for period in range(periods)
        ]
