"""Controls, and the constraints on them and on outputs."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from sbo_core.study.section import Count, Fault, Name, Number, Section, suggestion

Controls: TypeAlias = dict[str, float | list[float]]
"""A value for each control: an int for an integer control, a list for one with periods."""

MAX_VARIABLES = 500
"""Controls, each period counted. A Gaussian process has little to offer long before this."""

LINEAR_TOLERANCE = 1e-9
"""How far a linear constraint may be missed by rounding, relative to the size of its terms."""


class Control(Section):
    """Something that the study may change."""

    name: Name
    """What templates and functions call it."""
    min: Number
    """Its lower bound, which it may reach."""
    max: Number
    """Its upper bound, which it may reach."""
    unit: str = ""
    """A label. Nothing is converted."""
    integer: bool = False
    """It takes whole numbers only, and so must its bounds."""
    scale: Literal["linear", "log"] = "linear"
    """With `log`, the study searches its logarithm. That needs a `min` above 0."""
    periods: Annotated[Count, Field(le=MAX_VARIABLES)] | None = None
    """Makes it a list of this many values, each within the bounds. The template says when each
    value applies."""
    fixed: Number | None = None
    """Holds it at this value, and makes the bounds optional. You may fix or free a control between
    runs. Results at other values still inform the surrogate, but the answer has this very value."""

    @model_validator(mode="before")
    @classmethod
    def _fixed_needs_no_bounds(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("fixed") is not None:
            return {"min": given["fixed"], "max": given["fixed"]} | given
        return given

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        if self.fixed is not None and not self.min <= self.fixed <= self.max:
            raise ValueError(f"fixed at {self.fixed:g}, outside {self.min:g} to {self.max:g}")
        if self.min == self.max and self.fixed is None:
            raise ValueError(
                f"min and max are both {self.min:g}, which leaves nothing to choose; "
                f"to hold it there write `fixed: {self.min:g}`"
            )
        if self.max - self.min == float("inf"):
            raise ValueError("the range from min to max is too wide to compute with")
        if self.scale == "log" and self.min <= 0:
            raise ValueError(f"a log scale needs a min above 0, not {self.min:g}")
        if self.integer and (self.min % 1 or self.max % 1 or (self.fixed or 0) % 1):
            raise ValueError("an integer control needs whole numbers for min and max, and fixed")
        return self

    @property
    def width(self) -> int:
        """How many numbers the control stands for."""
        return self.periods or 1

    def spread(self, value: float | Sequence[float]) -> list[float]:
        """One number for each period. A single number holds for all of them."""
        return [value] * self.width if isinstance(value, int | float) else list(value)

    def typed(self, values: Sequence[float]) -> float | list[float]:
        """The control's value as decks and functions see it."""
        numbers = [round(value) if self.integer else float(value) for value in values]
        return numbers if self.periods else numbers[0]


class Constraint(Section):
    """Limits on a weighted sum of controls, in every period, or on a simulation's output."""

    linear: Annotated[dict[str, Number], Field(min_length=1)] | None = None
    """The coefficient of each control in a sum. Every simulation keeps to the limits on that sum,
    in every period. A control without periods counts in each. Give either this or `output`."""
    output: Name | None = None
    """An output of the simulations. The search may try controls that break its limits, but the
    answer never does."""
    over: Literal["every_realization", "mean"] = "every_realization"
    """Where the limits on an output must hold."""
    min: Number | None = None
    """The lower limit. Give this, `max` or both."""
    max: Number | None = None
    """The upper limit. It may equal `min` only for a `linear` sum."""

    @model_validator(mode="after")
    def _limits_one_thing(self) -> Self:
        if (self.linear is None) == (self.output is None):
            raise ValueError("give either `linear` or `output`")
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


def free_variables(controls: Sequence[Control]) -> int:
    return sum(control.width for control in controls if control.fixed is None)


def with_fixed(
    point: Mapping[str, float | Sequence[float]], controls: Sequence[Control]
) -> dict[str, float | Sequence[float]]:
    """A user's point may leave out the fixed controls."""
    return {**{each.name: each.fixed for each in controls if each.fixed is not None}, **point}


def point_faults(
    point: Mapping[str, float | Sequence[float]],
    controls: Sequence[Control],
    constraints: Sequence[Constraint],
    unbounded: Container[str] = (),
) -> list[Fault]:
    """Why a user's own values for the controls cannot be simulated, if they cannot.

    The controls named in `unbounded` may lie outside their bounds.
    """
    point = with_fixed(point, controls)
    if faults := list(_value_faults(point, controls, unbounded)):
        return faults
    values = [value for control in controls for value in control.spread(point[control.name])]
    for index, constraint in enumerate(constraints):
        for row in constraint.rows(controls):
            terms = [weight * value for weight, value in zip(row, values, strict=True)]
            total, slack = sum(terms), LINEAR_TOLERANCE * sum(map(abs, terms))
            if not constraint.lower - slack <= total <= constraint.upper + slack:
                faults.append(((), f"breaks constraints[{index}], whose sum is {total:g} here"))
                break
    return faults


def _value_faults(
    point: Mapping[str, float | Sequence[float]],
    controls: Sequence[Control],
    unbounded: Container[str],
) -> Iterator[Fault]:
    names = [control.name for control in controls]
    for name in point:
        if name not in names:
            yield (name,), f"there is no control {name!r}{suggestion(name, names)}"
    if missing := [name for name in names if name not in point]:
        yield (), f"no value for {', '.join(missing)}"
    for control in controls:
        if control.name not in point:
            continue
        place, values = (control.name,), control.spread(point[control.name])
        outside = [value for value in values if not control.min <= value <= control.max]
        if len(values) != control.width:
            yield place, f"{len(values)} values where the control takes {control.width}"
        elif outside and control.name not in unbounded:
            yield place, f"{outside[0]:g} is outside {control.min:g} to {control.max:g}"
        elif control.integer and any(value % 1 for value in values):
            yield place, "an integer control takes whole numbers"
