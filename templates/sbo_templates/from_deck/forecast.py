"""The targets that a deck sets for its wells and groups once its history is over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import Moment, timeline
from sbo_simulators.deck.wells import Wells

_HISTORY = ("WCONHIST", "WCONINJH")
# For each keyword: the item that names the mode, and the modes whose targets follow it in order.
_MODES = {
    "WCONINJE": (3, ("RATE", "RESV", "BHP", "THP")),
    "WCONPROD": (2, ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP")),
    "GCONINJE": (2, ("RATE", "RESV", "REIN", "VREP")),
    "GCONPROD": (1, ("ORAT", "WRAT", "GRAT", "LRAT")),
}
_STATUS = {"WCONINJE": 2, "WCONPROD": 1}
_SHUT = ("SHUT", "STOP")
_WELTARG_VALUE = 2
_MINUTE = 1 / 1440
"""In days. A restart file is dated to the minute, and a report step more finely."""
_INJECTED = {"W": "WRAT", "G": "GRAT", "O": "ORAT"}


@dataclass(frozen=True)
class Quantity:
    injects: bool
    mode: str
    """As WELTARG spells it, so that the RATE of a water injector is WRAT."""
    phase: str = ""
    """The first letter of what is injected."""


@dataclass(frozen=True)
class Setting:
    """A record of the schedule, as it bears on one well or group."""

    keyword: Keyword
    line: int
    record: Record
    day: float
    owner: str
    """The record's first item, or one of the wells that it matches."""

    @property
    def place(self) -> tuple[Path, int]:
        return self.keyword.path, self.line

    def word(self, item: int) -> str:
        return (self.record[item] or "").upper() if item < len(self.record) else ""


@dataclass(frozen=True, eq=False)
class Target:
    """The number that a well or group is run by, in the `item` of a setting, counted from 0."""

    setting: Setting
    quantity: Quantity
    item: int
    value: float


@dataclass(frozen=True)
class Forecast:
    first_day: float
    targets: list[Target]
    """In the order of time. Each holds for at least one step; some were set in the history."""
    opening: Moment | None
    """The keyword that takes the first step, if a target of the history can be set anew there."""


def read_forecast(keywords: Sequence[Keyword], restart_day: float) -> Forecast:
    moments = list(timeline(keywords, restart_day))
    steps = [step for each in moments for step in each.steps]
    if steps[0] <= restart_day:  # the history's dates are there, with or without SKIPREST
        moments = list(timeline(keywords, 0.0))
        restart_day = next((day for day in steps if abs(day - restart_day) < _MINUTE), restart_day)
    settings = [each for each in _settings(moments) if each.day < steps[-1]]
    first = max(restart_day, _end_of_history(settings, steps[-1]))
    opening = _opening(moments, first)
    in_history = {each.place for each in settings if each.day < first}

    def can_change(setting: Setting) -> bool:
        if setting.day < first:
            return bool(opening) and setting.keyword.name.startswith("W")  # by WELTARG
        return setting.place not in in_history  # as when a file is included many times

    in_force = _targets_in_force(settings, first) if first < steps[-1] else []
    return Forecast(first, [each for each in in_force if can_change(each.setting)], opening)


def _opening(moments: list[Moment], first_day: float) -> Moment | None:
    opening = next((each for each in moments if each.steps and each.steps[-1] > first_day), None)
    if not opening or opening.keyword.name == "TIME":
        return None
    return opening if sum(each.keyword == opening.keyword for each in moments) == 1 else None


def _settings(moments: list[Moment]) -> Iterator[Setting]:
    """Without those of actions, which may never come about."""
    wells = Wells()
    in_action = False
    for keyword, day, _ in moments:
        name = keyword.name
        if name.startswith("ACTION") or name in ("DELAYACT", "ENDACTIO"):
            in_action = name != "ENDACTIO"
        elif in_action:
            continue
        elif name in (*_HISTORY, *_MODES, "WELTARG", "WELOPEN"):
            for line, record in keyword.numbered_records:
                if not record:
                    break
                pattern = record[0] or "*"
                owners = wells.named(pattern) if name.startswith("W") else []
                yield from (
                    Setting(keyword, line, record, day, each) for each in owners or [pattern]
                )
        else:
            wells.read(keyword)


def _end_of_history(settings: list[Setting], end: float) -> float:
    """The day on which a well first leaves its observed rates for good.

    WCONINJE alone does not tell, because many histories use it for their injectors.
    """
    observed = [at for at, each in enumerate(settings) if each.keyword.name in _HISTORY]
    if not observed:
        return 0.0
    last_observed = {settings[at].owner: settings[at].day for at in observed}
    last_day = settings[observed[-1]].day
    later = [
        each
        for each in settings[observed[-1] :]
        if each.keyword.name in _MODES
        and (each.day > last_day or last_observed.get(each.owner) == last_day)
    ]
    taking_over = [each for each in later if each.owner in last_observed]
    return min((each.day for each in taking_over or later), default=end)


def _targets_in_force(settings: list[Setting], first_day: float) -> list[Target]:
    """From `first_day` on: not those that the same step replaces, nor those of a shut well."""
    field, in_force = _Field(), list[Target]()
    for day, of_the_day in groupby(settings, key=lambda each: each.day):
        for setting in of_the_day:
            field.apply(setting)
        in_force = [*(in_force if day > first_day else []), *field.targets()]
    return list(dict.fromkeys(in_force))


class _Field:
    """How each well and group is run, as the schedule goes on."""

    def __init__(self) -> None:
        self._quantities: dict[str, Quantity | None] = {}
        self._targets: dict[str, Target | None] = {}
        self._is_shut: dict[str, bool] = {}

    def targets(self) -> list[Target]:
        return [each for slot, each in self._targets.items() if each and not self._is_shut[slot]]

    def apply(self, setting: Setting) -> None:
        name, slot = setting.keyword.name, _slot(setting)
        if name == "WELOPEN":
            if not any(setting.record[2:]):  # else it is about some connections only
                self._is_shut[slot] = setting.word(1) in _SHUT
        elif name == "WELTARG":
            if (quantity := self._quantities.get(slot)) and quantity.mode == setting.word(1):
                self._targets[slot] = _target(setting, quantity, _WELTARG_VALUE)
        else:
            found = _quantity(setting)
            self._quantities[slot] = found[0] if found else None
            self._targets[slot] = _target(setting, *found) if found else None
            self._is_shut[slot] = name in _STATUS and setting.word(_STATUS[name]) in _SHUT


def _slot(setting: Setting) -> str:
    """What holds one target at a time: a well, a group's production, its injection of a phase."""
    name = setting.keyword.name
    phase = setting.word(1)[:1] if name == "GCONINJE" else ""
    return f"{name} {phase} {setting.owner}" if name.startswith("G") else setting.owner


def _quantity(setting: Setting) -> tuple[Quantity, int] | None:
    """What a setting's mode refers to, and its item. None under group control or history."""
    mode_item, modes = _MODES.get(setting.keyword.name, (0, ()))
    if (mode := setting.word(mode_item)) not in modes:
        return None
    injects = setting.keyword.name.endswith("INJE")
    phase = setting.word(1)[:1] if injects else ""
    quantity = Quantity(injects, _INJECTED.get(phase, mode) if mode == "RATE" else mode, phase)
    return quantity, mode_item + 1 + modes.index(mode)


def _target(setting: Setting, quantity: Quantity, item: int) -> Target | None:
    """None for a default, a user-defined quantity, or a rate of 0, which stops a well."""
    try:
        value = float(setting.word(item).replace("D", "E"))
    except ValueError:
        return None
    return Target(setting, quantity, item, value) if 0 < value < math.inf else None
