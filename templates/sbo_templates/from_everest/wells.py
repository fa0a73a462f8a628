"""The wells that Everest's jobs hand on, with what is done to each and when."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from math import floor
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from sbo_core.study.items import as_meant
from sbo_core.study.section import Name, Number
from sbo_templates.from_everest.controls import Expression
from sbo_templates.from_everest.documents import Date, DrillDays, Keys, Place

Amount: TypeAlias = float | Expression
Chosen: TypeAlias = Callable[[str, str, int], Amount | None]
"""What the optimizer sets the rate, phase or duration of a well's period to, if it does."""

_MOST_DAYS = 36_500
_PhaseName = Annotated[str, BeforeValidator(lambda phase: str(phase).upper())]


@dataclass(frozen=True)
class Operation:
    name: str
    day: date | None
    """None is the day on which the order has the well ready."""
    after: tuple[Amount, ...] = ()
    """The days that pass from then, in parts."""
    tokens: dict[str, Any] = field(default_factory=dict)
    condition: str = ""
    template: Path | None = None

    @property
    def most_days(self) -> int:
        return sum(floor(e.high if isinstance(e, Expression) else e) for e in self.after)


@dataclass(frozen=True)
class Well:
    name: str
    drill_time: int | None = None
    ready: date | None = None
    completed: date | None = None
    operations: tuple[Operation, ...] = ()


@dataclass(frozen=True)
class Wells:
    members: tuple[Well, ...]
    counts: tuple[int, int] | None = None
    """If an order gives them their dates: the fewest and the most of them that it takes."""


class _Operation(Keys):
    date: Date
    opname: str
    template: str | None = None
    tokens: dict[str, Any] = Field(default_factory=dict)
    phase: _PhaseName | None = None
    rate: Number | None = None


class ListedWell(Keys):
    name: Name
    drill_time: DrillDays | None = None
    length: Number | None = None
    readydate: Date | None = None
    completion_date: Date | None = None
    ops: list[_Operation] = Field(default_factory=list)


class _Setting(Keys):
    value: Number | None = None
    min: Number | None = None
    max: Number | None = None
    """With both bounds, as older releases have them, the optimizer's value is from 0 to 1."""


class _Phase(Keys):
    value: _PhaseName | None = None
    options: list[_PhaseName] = Field(default_factory=list)


class _Period(Keys):
    phase: _Phase
    rate: _Setting = _Setting()
    duration: _Setting = _Setting()


class _Template(Keys):
    file: str
    keys: dict[str, Any] = Field(default_factory=dict)


class _Templates(Keys):
    templates: list[_Template]


def as_wells(listed: list[ListedWell], find: Callable[[str], Path]) -> Wells:
    def operation(given: _Operation) -> Operation:
        tokens = _tokens(
            given.tokens | given.model_dump(include={"phase", "rate"}, exclude_none=True)
        )
        template = find(given.template) if given.template else None
        return Operation(given.opname, given.date, tokens=tokens, template=template)

    return Wells(
        tuple(
            Well(e.name, e.drill_time, e.readydate, e.completion_date, (*map(operation, e.ops),))
            for e in listed
        )
    )


def with_periods(wells: Wells, file: Place, chosen: Chosen) -> Wells:
    """The job `well_constraints`: from its ready date, a well has one period after another."""
    periods = file.read_all(dict[str, dict[int, _Period]])
    dated = [each.name for each in wells.members if each.ready or wells.counts]
    for name in (name for name in periods if name not in dated):
        raise file.at(name).error("the job's wells have no such well with a `readydate`")

    def operations(well: Well) -> Iterator[Operation]:
        after: tuple[Amount, ...] = ()
        own = periods.get(well.name, {})
        for index, period in own.items():
            place = file.at(well.name, str(index))
            rate = _amount(period.rate, chosen("rate", well.name, index), place.at("rate"))
            rates = {} if rate is None else {"rate": rate}
            for phase, condition in _phases(period.phase, chosen("phase", well.name, index), place):
                yield Operation("rate", well.ready, after, {"phase": phase, **rates}, condition)
            if index != [*own][-1]:  # the last period lasts until the schedule says otherwise
                days = chosen("duration", well.name, index)
                after += (_duration(period.duration, days, place.at("duration")),)

    members = (replace(e, operations=(*e.operations, *operations(e))) for e in wells.members)
    return replace(wells, members=tuple(members))


def with_templates(wells: Wells, file: Place, find: Callable[[str, Place], Path]) -> Wells:
    """The job `add_templates`: an operation takes the first template whose keys it has."""
    templates = file.read_all(_Templates).templates

    def matched(operation: Operation) -> Operation:
        own = {"opname": operation.name, **operation.tokens}
        for at, each in enumerate([] if operation.template else templates):
            keys = _tokens(each.keys)
            if ("phase" in keys) == ("phase" in own) and keys.items() <= own.items():
                return replace(operation, template=find(each.file, file.at("templates", at)))
        return operation

    members = (replace(e, operations=tuple(map(matched, e.operations))) for e in wells.members)
    return replace(wells, members=tuple(members))


def _tokens(given: dict[str, Any]) -> dict[str, Any]:
    return {k: str(v).upper() if k == "phase" else as_meant(v) for k, v in given.items()}


def _duration(setting: _Setting, chosen: Amount | None, place: Place) -> Amount:
    if (days := _amount(setting, chosen, place)) is None:
        raise place.error("has no `value`, and no variable gives it one")
    low, high = (days.low, days.high) if isinstance(days, Expression) else (days, days)
    if low < 0 or high > _MOST_DAYS:
        raise place.error(f"must be from 0 to {_MOST_DAYS} days, not {low if low < 0 else high:g}")
    return days


def _amount(setting: _Setting, chosen: Amount | None, place: Place) -> Amount | None:
    low, high = setting.min, setting.max
    if chosen is None:
        return setting.value
    if low is None and high is None:
        return chosen
    if low is None or high is None or low > high:
        raise place.error("needs both `min` and `max`, in that order, or neither")
    if not isinstance(chosen, Expression):
        return low + (high - low) * chosen
    ends = (low + (high - low) * share for share in (chosen.low, chosen.high))
    return Expression(f"({low!r} + {high - low!r} * {chosen.text})", *ends)


def _phases(phase: _Phase, chosen: Amount | None, place: Place) -> Iterator[tuple[str, str]]:
    """Each with its condition. The options share the range from 0 to 1 equally."""
    if chosen is None and phase.value:
        yield phase.value, ""
        return
    if chosen is None or not phase.options:
        raise place.at("phase").error("needs a `value`, or `options` and a variable to choose one")
    text, count = chosen.text if isinstance(chosen, Expression) else chosen, len(phase.options)
    for at, option in enumerate(phase.options):
        above = [f"{text} > {at / count!r}"] * (at > 0)
        below = [f"{text} <= {(at + 1) / count!r}"] * (at + 1 < count)
        yield option, " and ".join(above + below)
