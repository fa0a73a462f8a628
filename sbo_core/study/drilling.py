"""From an order of wells, and the rigs, to the day on which each well is ready and paid for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from sbo_core.io.tables.dates import parse_date
from sbo_core.study.controls import Control, Controls
from sbo_core.study.section import Fault, Name, NonNegative, Section, Whole, repeated, suggestion

MAX_DAYS = 3650

LAST_YEAR = 3000
"""Far enough from the calendar's end for any schedule to fit."""


def _date(value: object) -> date:
    if (day := parse_date(str(value))).year > LAST_YEAR:
        raise ValueError(f"{day} is after the year {LAST_YEAR}")
    return day


_Date = Annotated[date, BeforeValidator(_date)]
_Days = Annotated[Whole, Field(le=MAX_DAYS)]


@dataclass(frozen=True)
class DrilledWell:
    """What a template knows of a well."""

    name: str
    rig: str
    start: date
    ready: date
    cost: float
    is_late: bool = False
    """It is not ready before the end, and so earns nothing."""


class Well(Section):
    days: _Days | None = None
    """How long it takes to drill and complete."""
    cost: NonNegative | None = None
    """What it costs."""


class Absence(Section):
    start: _Date
    """The first day on which the rig is away."""
    end: _Date
    """The last day on which it is away."""

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        return self


class Rig(Section):
    name: Name
    """What the report calls it."""
    reaches: tuple[Name, ...] | None = None
    """The wells that it can drill. By default all."""
    away: tuple[Absence, ...] = ()
    """When it cannot drill. It begins no well that it could not finish before it leaves."""

    def first_day(self, earliest: date, days: int) -> date:
        """Of a stretch of so many days in which it is there."""
        for absence in sorted(self.away, key=lambda each: each.start):
            if earliest <= absence.end and earliest + timedelta(max(days, 1)) > absence.start:
                earliest = absence.end + timedelta(1)
        return earliest


class Drilling(Section):
    """How the wells of an order are drilled."""

    order: Name
    """The control whose items are the wells."""
    start: _Date
    """The first day of drilling."""
    days: _Days | None = None
    """How long a well takes to drill and complete, unless `wells` says otherwise."""
    cost: NonNegative = 0.0
    """What a well costs, unless `wells` says otherwise. The output `npv` pays it on the day that
    the well is ready, if the order takes the well and that day is before the end of the simulation
    and before `economics.cash_until`."""
    pay_late_wells: bool | None = None
    """Whether to pay also for a well that is ready too late to earn anything, as Everest does."""
    wells: dict[str, Well] = Field(default_factory=dict)
    """The wells that have their own `days` or `cost`: `{A1: {days: 90, cost: 8e6}}`."""
    rigs: Annotated[tuple[Rig, ...], Field(min_length=1)] = (Rig(name="rig"),)
    """By default one, which reaches every well and is never away. Each well in its turn goes to the
    rig that has it ready first, and none begins before the one ahead of it in the order."""

    def drilled(self, controls: Controls, end: date = date.max) -> list[DrilledWell]:
        """In the order in which they begin. From `end` on, no cash is counted."""
        free = dict.fromkeys((rig.name for rig in self.rigs), self.start)
        wells, begun = [], self.start
        for name in controls[self.order]:
            own, days = self.wells.get(name, Well()), self._days(name)
            starts = {
                rig.name: rig.first_day(max(free[rig.name], begun), days)
                for rig in self.rigs
                if rig.reaches is None or name in rig.reaches
            }
            rig = min(starts, key=starts.__getitem__)
            begun, free[rig] = starts[rig], starts[rig] + timedelta(days)
            cost, is_late = self.cost if own.cost is None else own.cost, free[rig] >= end
            cost = 0.0 if is_late and not self.pay_late_wells else cost
            wells.append(DrilledWell(name, rig, begun, free[rig], cost, is_late))
        return wells

    def slowest(self, order: Control) -> list[DrilledWell]:
        """As many wells as the order may take, those that take longest first."""
        longest = sorted(order.items, key=self._days, reverse=True)[: int(order.max)]
        return self.drilled({self.order: order.typed(order.spread(order.fixed or longest))})

    def _days(self, name: str) -> int:
        own = self.wells.get(name, Well()).days
        return (self.days or 0) if own is None else own

    @property
    def has_costs(self) -> bool:
        return bool(self.cost or any(well.cost for well in self.wells.values()))

    @property
    def timing(self) -> object:
        """All that bears on the dates, and so on what is simulated."""
        days = {name: well.days for name, well in self.wells.items() if well.days is not None}
        return self.order, self.start, self.days, days, self.rigs

    def faults(self, controls: Sequence[Control]) -> Iterator[Fault]:
        orders = {control.name: control.order for control in controls if control.order}
        if not (names := orders.get(self.order)):
            cause = f"there is no control {self.order!r} with an `order`"
            yield ("order",), cause + suggestion(self.order, orders)
            return
        named: list[tuple[tuple[str | int, ...], str]] = [(("wells", n), n) for n in self.wells]
        for index, rig in enumerate(self.rigs):
            named += [(("rigs", index, "reaches", at), n) for at, n in enumerate(rig.reaches or ())]
            if rig.reaches == ():
                yield ("rigs", index, "reaches"), "the rig reaches no well"
        for place, name in named:
            if name not in names:
                yield place, f"{self.order} has no well {name!r}{suggestion(name, names)}"
        yield from ((("rigs", *at), cause) for at, cause in repeated(r.name for r in self.rigs))
        reached = {n for rig in self.rigs for n in (names if rig.reaches is None else rig.reaches)}
        if beyond := [name for name in names if name not in reached]:
            yield ("rigs",), f"no rig reaches {', '.join(beyond)}"
        untimed = [name for name in names if self.wells.get(name, Well()).days is None]
        if untimed and self.days is None:
            yield (), f"give `days`, for all wells or under `wells` for {', '.join(untimed)}"
