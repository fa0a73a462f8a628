"""The jobs `drill_planner` and `select_wells`, as an `order` and the section `drilling`.

Everest counts both the first and the last day of a well's drilling, so its rig is busy for one day
more than `drill_time`. With that day added, and every other date a day earlier, one rig gives the
same ready dates.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import linear_sum_assignment

from sbo_core.study.section import Name
from sbo_templates.from_everest.controls import Variable, identifier
from sbo_templates.from_everest.documents import Date, DrillDays, Keys, Place, Settings
from sbo_templates.from_everest.steps import Step
from sbo_templates.from_everest.wells import ListedWell, Operation, Wells

_DAY = timedelta(1)


class _Absence(Keys):
    start: Date
    stop: Date


class _Slot(Keys):
    name: Name
    wells: list[Name] = Field(default_factory=list)
    unavailability: list[_Absence] = Field(default_factory=list)


class _Rig(_Slot):
    slots: list[Name] = Field(default_factory=list)
    delay: DrillDays = 0


class Planner(Keys):
    start_date: Date
    end_date: Date | None = None
    rigs: Annotated[list[_Rig], Field(min_length=1)]
    slots: list[_Slot] = Field(default_factory=list)
    wells: list[ListedWell] | None = None


class Order:
    """The well of highest priority is drilled first."""

    def __init__(
        self, planner: Planner, file: Place, wells: Wells, priorities: list[Variable], step: Step
    ) -> None:
        self._planner, self._file = planner, file
        self.start = planner.start_date
        self.name = identifier(priorities[0].group)
        by_well = {each.name: each for each in priorities if each.index is None}
        if len({rig.delay for rig in planner.rigs}) > 1:
            raise file.at("rigs").error("differ in `delay`, but here a well takes one time on any")
        self._days: dict[str, int] = {}
        for well in wells.members:
            if well.drill_time is None or well.name not in by_well:
                lacks = "`drill_time`" if well.drill_time is None else "priority"
                raise step.error(f"the well {well.name} has no {lacks}")
            self._days[well.name] = well.drill_time + planner.rigs[0].delay + 1
        self._priorities = [by_well[name] for name in self._days]
        self._strays = [each.label for each in priorities if each not in self._priorities]
        self._is_fixed = all(each.low == each.high for each in self._priorities)
        if not self._is_fixed:
            _refuse_ranks(self._priorities)
        self._reach = {rig.name: self._reached_by(rig) for rig in planner.rigs}
        self._check_slots()

    def drilled(self, wells: Wells) -> Wells:
        opening = (Operation("open", None),)
        members = [
            replace(e, ready=None, completed=None, operations=opening) for e in wells.members
        ]
        return Wells(tuple(members), (len(members), len(members)))

    def latest(self, count: int) -> date:
        """A day by which any order of so many wells is drilled. Exact for one rig that stays."""
        longest, *others = sorted(self._days.values(), reverse=True)[:count] or [0]
        rigs = min(sum(well in each for each in self._reach.values()) for well in self._days)
        absences = (each for rig in self._planner.rigs for each in rig.unavailability)
        lost = sum((each.stop - each.start).days + longest for each in absences)
        return self.start + timedelta(sum(others) // rigs + longest + lost - 1)

    def until(self, last: date | None, counts: tuple[int, int], place: Place) -> tuple[int, int]:
        """Everest leaves out the wells that would be ready after a day."""
        if last is None or self.latest(counts[1]) <= last:
            return counts
        fitting = sum(self.latest(count + 1) <= last for count in range(counts[1]))
        if not fitting or not self._is_simple or len(set(self._days.values())) > 1:
            raise place.error(
                f"some orders may last until {self.latest(counts[1])}, and Everest would leave out "
                f"the wells after {last}. A study limits the number of wells, not their dates; "
                "give a later date"
            )
        return min(counts[0], fitting), fitting

    def plan(self, count: int) -> list[str]:
        ranked = sorted(self._priorities, key=lambda each: (-each.guess, each.name))
        return [each.name for each in ranked[:count]]

    def control(self, counts: tuple[int, int]) -> Settings:
        control: Settings = {"name": self.name, "order": list(self._days)}
        if counts != (len(self._days),) * 2:
            control |= {"min": counts[0], "max": counts[1]}
        if self._is_fixed and counts[0] != counts[1]:
            raise self._priorities[0].place.error(
                "the priorities are fixed and the number of wells is not, which no `order` says"
            )
        return control | ({"fixed": self.plan(counts[0])} if self._is_fixed else {})

    def settings(self, costs: dict[str, float]) -> Settings:
        wells = {
            name: {"days": days} | ({"cost": costs[name]} if name in costs else {})
            for name, days in self._days.items()
        }
        rigs = []
        for rig in self._planner.rigs:
            away = [{"start": e.start - _DAY, "end": e.stop - _DAY} for e in rig.unavailability]
            if reaches := self._reach[rig.name]:
                rigs.append(
                    {"name": rig.name, "reaches": reaches} | ({"away": away} if away else {})
                )
        settings = {"order": self.name, "start": self.start - _DAY, "wells": wells, "rigs": rigs}
        return settings | ({"pay_late_wells": True} if costs else {})

    def notes(self) -> Iterator[str]:
        if not self._is_simple:
            yield (
                f"{self._file.at('rigs')}: here no well begins before the one ahead of it in the "
                "order. Everest lets it begin, and holds back its opening. With several rigs, or a "
                "rig that is away, an order can therefore get other dates and another NPV."
            )
        if self._strays:
            yield f"No well goes with these priorities: {', '.join(self._strays)}."
        guesses = [each.guess for each in self._priorities]
        if len(set(guesses)) < len(guesses):
            yield "The plan takes the wells of equal priority in the order of their names."

    @property
    def _is_simple(self) -> bool:
        first, *others = self._planner.rigs
        return not (others or first.unavailability)

    def _reached_by(self, rig: _Rig) -> list[str]:
        slots = [each for each in self._planner.slots if each.name in rig.slots]
        through = {well for each in slots for well in each.wells} if rig.slots else rig.wells
        return [name for name in self._days if name in rig.wells and name in through]

    def _check_slots(self) -> None:
        """A study knows no slots, so they must not keep any well waiting or out."""
        for name in self._days:
            if not any(name in each for each in self._reach.values()):
                raise self._file.at("rigs").error(f"no rig reaches {name}")
        rigs, slots = self._planner.rigs, self._planner.slots
        for at in (at for at, slot in enumerate(slots) if slot.unavailability):
            place = self._file.at("slots", at, "unavailability")
            raise place.error("a study has no slots; give it to the rigs, if that means the same")
        free = {name for rig in rigs if not rig.slots for name in rig.wells}
        fits = [
            [
                name in slot.wells and any(name in e.wells and slot.name in e.slots for e in rigs)
                for slot in slots
            ]
            for name in self._days
            if name not in free
        ]
        if fits and np.array(fits)[linear_sum_assignment(fits, maximize=True)].sum() < len(fits):
            raise self._file.at("slots").error(
                "are too few for all wells, and a study has no slots"
            )


def _refuse_ranks(priorities: list[Variable]) -> None:
    """Any order must be possible, as it is if the priorities' ranges have a part in common."""
    highest, lowest = max(priorities, key=lambda e: e.low), min(priorities, key=lambda e: e.high)
    if highest.low >= lowest.high:
        raise highest.place.error(
            "by their bounds, or by being disabled, the priorities rule out some orders. Give them "
            "one range, and add `before` to the study's `constraints`"
        )
