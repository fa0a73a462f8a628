"""The targets that a deck sets for its wells and groups once its history is over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import groupby
from typing import NamedTuple

from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.deck.schedule import Moment, timeline, with_actions
from sbo_templates.from_deck.history import (
    ADJUSTING,
    AUTOMATIC,
    SHUT,
    Setting,
    early_forecast,
    end_of_history,
    settings_of,
)

POLYMER, LIFT = "POLYMER", "LIFT"

# For each keyword: the item that names the mode, and the targets that follow it in order.
_MODES = {
    "WCONINJE": (3, ("RATE", "RESV", "BHP", "THP")),
    "WCONPROD": (2, ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP", "", LIFT)),
    "GCONINJE": (2, ("RATE", "RESV", "REIN", "VREP")),
    "GCONPROD": (1, ("ORAT", "WRAT", "GRAT", "LRAT")),
}
_STATUS = {"WCONINJE": 2, "WCONPROD": 1}
_PRESSURES = ("BHP", "THP")
_INJECTED = {"W": "WRAT", "G": "GRAT", "O": "ORAT"}
_CONCENTRATION, _VALUE, _REPEATS = 1, 2, 3
"""Items of WPOLYMER, of the keywords that adjust a target, and of WTMULT."""
_MINUTE = 1 / 1440
"""In days. A restart file is dated to the minute, and a report step more finely."""


class Quantity(NamedTuple):
    owner: str
    is_of_group: bool
    injects: bool
    mode: str
    """As WELTARG spells it, so that the RATE of a water injector is WRAT. Or POLYMER."""
    phase: str = ""
    """The first letter of what is injected."""

    @property
    def is_pressure(self) -> bool:
        return self.mode in _PRESSURES


@dataclass(eq=False)
class Target:
    """A quantity's value from one setting until the next."""

    quantity: Quantity
    value: float
    """NaN where only a simulation can tell."""
    setting: Setting
    item: int | None
    """Its place in the setting's record, counted from 0. None if it follows from a factor."""
    is_limit: bool = False
    """The well is run by another target."""
    start: float = math.inf
    end: float = -math.inf
    """The first and the last day of the forecast on which it bears on an open well."""
    rival: Setting | None = None
    """From this setting on, as from an action, the simulator may replace the value."""

    def can_be_repeated_on(self, day: float) -> bool:
        return not self.rival or day <= self.rival.day


@dataclass(frozen=True)
class Forecast:
    first_day: float
    steps: list[Moment]
    """The keywords that step in time."""
    targets: list[Target]
    """In the order of time. Each holds for at least one step; some were set in the history."""
    early: Setting | None
    """A record that makes the end of the history doubtful."""
    openings: dict[str, float]
    """The day on which each well is first open, in the order of time."""
    schedule: list[tuple[Moment, bool]]
    """Its keywords, and whether each is in an action. Of the history, only actions and lists."""

    @property
    def report_days(self) -> list[float]:
        return [day for each in self.steps for day in each.steps if day > self.first_day]

    def begun_on(self, day: float) -> "Forecast":
        """From a later day on."""
        kept = (each for each in self.targets if each.end > day)
        targets = [replace(each, start=max(each.start, day)) for each in kept]
        return replace(self, first_day=day, targets=targets)

    def can_be_edited(self, target: Target) -> bool:
        return target.item is not None and target.setting.day >= self.first_day

    def can_be_set(self, target: Target) -> bool:
        is_in_reach = self.can_be_edited(target) or target.can_be_repeated_on(target.start)
        return is_in_reach and not math.isnan(target.value)


def read_forecast(
    keywords: Sequence[Keyword], restart_day: float, wished_day: float | None = None
) -> Forecast:
    """It begins where the history ends, or with the first report step from `wished_day` on."""
    moments = list(timeline(keywords, restart_day))
    days = [day for each in moments for day in each.steps]
    if days[0] <= restart_day:  # the history's dates are there, with or without SKIPREST
        moments = list(timeline(keywords, 0.0))
        days = [day for each in moments for day in each.steps]
        restart_day = next((day for day in days if abs(day - restart_day) < _MINUTE), restart_day)
    settings = [each for each in settings_of(moments) if each.day < days[-1]]
    early = None
    if wished_day is None:
        first = max(restart_day, end_of_history(settings, days[-1]))
        early = early_forecast(settings, first) if first > restart_day else None
    else:
        later = (
            day for day in [restart_day, *days] if day > max(wished_day, restart_day) - _MINUTE
        )
        first = next(later, days[-1])
    targets, openings = _in_force(settings, first, days[-1])
    _note_rivals(targets, settings)
    names = [each.keyword.name for each in moments]
    schedule = [
        (each, in_action)
        for each, in_action in with_actions(moments[names.index("SCHEDULE") :])
        if each.day >= first or in_action or each.keyword.name == "WLIST"
    ]
    steps = [each for each in moments if each.steps]
    return Forecast(first, steps, targets, early, openings, schedule)


def _in_force(
    settings: list[Setting], first_day: float, last_day: float
) -> tuple[list[Target], dict[str, float]]:
    """The targets, and the wells' openings.

    Not the targets that the same step replaces, nor those of a well that stays shut.
    """
    certain = (each for each in settings if not each.in_action)
    by_day = [(day, list(group)) for day, group in groupby(certain, key=lambda each: each.day)]
    state, in_force, openings = _Field(), dict[Target, None](), dict[str, float]()
    for (day, of_the_day), (until, _) in zip(by_day, [*by_day[1:], (last_day, [])], strict=False):
        for setting in of_the_day:
            state.apply(setting)
        openings |= {well: day for well in state.open_wells() if well not in openings}
        for target in state.targets() if until > first_day else ():
            target.start, target.end = min(target.start, max(day, first_day)), until
            in_force[target] = None
    return list(in_force), openings


def _note_rivals(targets: list[Target], settings: list[Setting]) -> None:
    rivals = [each for each in settings if each.in_action or each.keyword.name in AUTOMATIC]
    for target in targets:
        own = (each for each in rivals if each.day < target.end and _may_change(each, target))
        # To repeat a pattern could undo what a later record says of one of its members.
        target.rival = next(own, target.setting if "*" in target.quantity.owner else None)


def _may_change(setting: Setting, target: Target) -> bool:
    name, quantity, pattern = setting.keyword.name, target.quantity, setting.owner
    if name == "PYACTION":
        return True
    is_anyone = pattern.startswith(("*", "?", "\\"))  # a list, or the wells that set an action off
    is_named = is_anyone or fnmatchcase(quantity.owner, pattern)
    if name == "WELOPEN" or setting.is_of_group != quantity.is_of_group or not is_named:
        return False
    if name == "WPOLYMER" or quantity.mode == POLYMER:
        return name == "WPOLYMER" and quantity.mode == POLYMER
    if name.startswith("WLIFT"):
        return quantity.mode == LIFT
    return name not in ("WELTARG", "WTMULT") or setting.word(1) == quantity.mode


@dataclass
class _Run:
    """How a well is run, or a group's production, or its injection of one phase."""

    quantity: Quantity
    """The one that it is run by."""
    is_predicted: bool
    targets: dict[str, Target] = field(default_factory=dict)


class _Field:
    """How each well and group is run, as the schedule goes on."""

    def __init__(self) -> None:
        self._runs: dict[tuple[str, str], _Run] = {}
        self._shut: dict[str, bool] = {}

    def targets(self) -> Iterator[Target]:
        """Without rates of 0, which stop a well."""
        for run in self._runs.values():
            if run.quantity.is_of_group or not self._shut.get(run.quantity.owner):
                yield from (each for each in run.targets.values() if each.value != 0)

    def open_wells(self) -> Iterator[str]:
        for (slot, well), run in self._runs.items():
            target = run.targets.get(run.quantity.mode)
            if not (slot or self._shut.get(well) or (target and target.value == 0)):
                yield well

    def apply(self, setting: Setting) -> None:
        name = setting.keyword.name
        if name == "WELOPEN":
            if not any(setting.record[2:]):  # else it is about some connections only
                self._shut[setting.owner] = setting.word(1) in SHUT
        elif name in ADJUSTING:
            for (slot, _), run in self._named(setting).items():
                if slot != POLYMER:
                    _adjust(run, setting)
        elif name not in AUTOMATIC:
            slot, run = _run(setting)
            for replaced in [key for key in self._named(setting) if key[0] == slot]:
                self._runs[replaced].targets.clear()
            self._runs[slot, setting.owner] = run
            if name in _STATUS:
                self._shut[setting.owner] = setting.word(_STATUS[name]) in SHUT

    def _named(self, setting: Setting) -> dict[tuple[str, str], _Run]:
        if not setting.is_of_group and "*" not in setting.owner:
            keys = [(slot, setting.owner) for slot in ("", POLYMER)]
            return {key: self._runs[key] for key in keys if key in self._runs}
        return {
            key: run
            for key, run in self._runs.items()
            if run.quantity.is_of_group == setting.is_of_group
            and fnmatchcase(key[1], setting.owner)
        }


def _run(setting: Setting) -> tuple[str, _Run]:
    """What a setting says anew, and which of its owner's runs that replaces."""
    name = setting.keyword.name
    injects = name.endswith("INJE") or name == "WPOLYMER"
    phase = setting.word(1)[:1] if name.endswith("CONINJE") else ""
    if name == "WPOLYMER":
        slot, mode, items = POLYMER, POLYMER, {POLYMER: _CONCENTRATION}
    else:
        at, modes = _MODES.get(name, (0, ()))
        spelt = {"RATE": _INJECTED.get(phase, "")}
        slot, mode = f"G{phase}" if setting.is_of_group else "", setting.word(at)
        mode = spelt.get(mode, mode)
        items = {spelt.get(each, each): item for item, each in enumerate(modes, at + 1)}
    run = _Run(Quantity(setting.owner, setting.is_of_group, injects, mode, phase), name in _MODES)
    for each, item in items.items():
        if each and (each == mode or not setting.is_of_group):
            _state(run, each, setting, item)
    return slot, run


def _state(run: _Run, mode: str, setting: Setting, item: int) -> None:
    run.targets.pop(mode, None)
    if 0 <= (value := setting.number(item)) < math.inf:
        quantity = run.quantity._replace(mode=mode)
        run.targets[mode] = Target(quantity, value, setting, item, quantity != run.quantity)


def _adjust(run: _Run, setting: Setting) -> None:
    def derive(mode: str, factor: float) -> None:
        old = run.targets[mode]
        new = Target(old.quantity, float(f"{old.value * factor:.15g}"), setting, None)
        run.targets[mode] = replace(new, is_limit=old.is_limit)

    name, mode = setting.keyword.name, setting.word(1)
    if name == "WELTARG":
        if run.is_predicted:
            _state(run, mode, setting, _VALUE)
    elif name != "WTMULT":
        for each in list(run.targets):
            derive(each, math.nan)
    elif mode in run.targets:
        derive(mode, math.nan if setting.number(_REPEATS) > 1 else setting.number(_VALUE))
