"""Which of a forecast's targets become controls, with what names, periods and bounds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fnmatch import fnmatchcase
from typing import TypeAlias

from sbo_core.errors import InputError
from sbo_core.study.controls import MAX_VARIABLES
from sbo_core.study.section import suggestion
from sbo_templates.from_deck.drilling import Order
from sbo_templates.from_deck.forecast import LIFT, POLYMER, Forecast, Quantity, Target
from sbo_templates.from_deck.periods import periods_in, periods_of_deck, periods_of_length
from sbo_templates.from_deck.reading import UNITS
from sbo_templates.from_deck.wishes import DRILLING_ORDER, Wishes

_DIMENSIONS = ("liquid", "gas", "reservoir", "pressure", "concentration")
MAX_VALUES = 50
"""A first study with more numbers to choose would learn little from its budget."""

_MEANINGS = {
    "ORAT": ("oil rate", "liquid"),
    "WRAT": ("water rate", "liquid"),
    "GRAT": ("gas rate", "gas"),
    "LRAT": ("liquid rate", "liquid"),
    "RESV": ("reservoir volume rate", "reservoir"),
    "REIN": ("share reinjected", ""),
    "VREP": ("share of voidage replaced", ""),
    "BHP": ("bottom-hole pressure", "pressure"),
    "THP": ("tubing-head pressure", "pressure"),
    POLYMER: ("polymer concentration", "concentration"),
    LIFT: ("lift gas rate", "gas"),
}
# The bounds, as shares of the deck's smallest and largest values.
_RATE_RANGE = (0.0, 2.0)
_PRESSURE_RANGE = (0.8, 1.2)
_ROUND_DIGITS = 2

_Histories: TypeAlias = list[list[Target]]
"""The targets of one quantity over time, for each realization."""


@dataclass(frozen=True)
class DeckControl:
    name: str
    quantity: Quantity
    histories: _Histories
    starts: list[float]
    """The days on which its periods start."""
    plan: list[float]
    """The values that give the deck as it is, one for each period."""
    low: float
    high: float
    is_factor: bool

    @property
    def meaning(self) -> str:
        side = "injection" if self.quantity.injects else "production"
        factor = ", as a factor on the deck's" if self.is_factor else ""
        return f"{side}: {_MEANINGS[self.quantity.mode][0]}{factor}"

    def unit(self, units: str) -> str:
        dimension = "" if self.is_factor else _MEANINGS[self.quantity.mode][1]
        return dict(zip(_DIMENSIONS, UNITS[units], strict=True)).get(dimension, "")

    def expression(self, target: Target, period: int) -> str:
        """What a template has in place of a target's value."""
        factor = f"{target.value!r} * " if self.is_factor else ""
        return f"{factor}controls.{self.name}" + (f"[{period}]" if len(self.plan) > 1 else "")


@dataclass(frozen=True)
class Choice:
    controls: list[DeckControl]
    left_out: int
    """How many small targets there was no room for."""
    unknown: list[Target]
    """Wanted, but only a simulation can tell their values."""
    order: Order | None = None

    @property
    def starts(self) -> list[float]:
        """Of the periods that the controls share."""
        return max((control.starts for control in self.controls), key=len, default=[])


def choose_controls(forecasts: Sequence[Forecast], wishes: Wishes) -> Choice:
    """For the forecasts of an ensemble, which begin on one day.

    Where one number for each period cannot give the deck's values, a control is a factor on them.
    """
    everything = [target for each in forecasts for target in each.targets]
    found: dict[Quantity, _Histories] = {}
    unknown: list[Target] = []
    wanted = set(_wanted([each for each in everything if each.quantity.mode in _MEANINGS], wishes))
    for at, forecast in enumerate(forecasts):
        for target in (each for each in forecast.targets if each in wanted):
            if forecast.can_be_set(target):
                found.setdefault(target.quantity, [[] for _ in forecasts])[at].append(target)
            else:
                unknown.append(target)
    is_asked = bool(wishes.kinds or wishes.wells)
    by_size = sorted(found, key=lambda each: -max(_values(found[each])))
    largest = set(by_size if is_asked else by_size[:MAX_VALUES])
    owners = list(dict.fromkeys(each.owner for each in found))
    in_order = sorted(found, key=lambda each: owners.index(each.owner))
    chosen = {quantity: found[quantity] for quantity in in_order if quantity in largest}
    controls = _with_periods(chosen, forecasts[0], wishes)
    if (values := sum(len(each.plan) for each in controls)) > MAX_VARIABLES:
        raise InputError(
            f"the controls would have {values} values, which is over the limit of {MAX_VARIABLES}; "
            "choose fewer --wells or a longer --period"
        )
    return Choice(controls, len(found) - len(chosen), unknown)


def _wanted(targets: list[Target], wishes: Wishes) -> list[Target]:
    """Unasked: the injectors' rates; else the producers' targets; else the injectors' pressures."""
    if wishes.kinds == (DRILLING_ORDER,):
        return []
    if wishes.wells:
        targets = _of_wells(targets, wishes.wells)
    if not wishes.kinds:
        targets = [each for each in targets if not each.is_limit and each.quantity.mode != POLYMER]
        # A well that was asked for by name does not compete with the others.
        rivalry = {each: each.quantity.owner if wishes.wells else "" for each in targets}
        best = {rivalry[each]: _rank(each) for each in sorted(targets, key=_rank, reverse=True)}
        return [each for each in targets if _rank(each) == best[rivalry[each]]]
    if absent := set(wishes.kinds) - {DRILLING_ORDER, *(_kind(each.quantity) for each in targets)}:
        whose = "the chosen wells" if wishes.wells else "an open well"
        raise InputError(f"the forecast states no {min(absent)} above 0 for {whose}")
    # A limit is a control only where the well is not run by a target of that same kind.
    run_by = {(each.quantity.owner, _kind(each.quantity)) for each in targets if not each.is_limit}
    return [
        each
        for each in targets
        if (kind := _kind(each.quantity)) in wishes.kinds
        and not (each.is_limit and (each.quantity.owner, kind) in run_by)
    ]


def _of_wells(targets: list[Target], patterns: Sequence[str]) -> list[Target]:
    owners = dict.fromkeys(each.quantity.owner for each in targets)
    named: set[str] = set()
    for pattern in patterns:
        if not (matches := {each for each in owners if fnmatchcase(each.upper(), pattern.upper())}):
            cause = f"the forecast has no open well or group {pattern!r} with a target"
            raise InputError(f"--wells: {cause}{suggestion(pattern, owners)}")
        named |= matches
    return [each for each in targets if each.quantity.owner in named]


def _kind(quantity: Quantity) -> str:
    side = "injection" if quantity.injects else "production"
    usual = f"{side}-{'pressure' if quantity.is_pressure else 'rate'}"
    return {POLYMER: "polymer", LIFT: "gas-lift"}.get(quantity.mode, usual)


def _rank(target: Target) -> int:
    return 1 if not target.quantity.injects else 2 if target.quantity.is_pressure else 0


def _values(histories: _Histories) -> list[float]:
    return [target.value for history in histories for target in history]


def _with_periods(
    chosen: dict[Quantity, _Histories], forecast: Forecast, wishes: Wishes
) -> list[DeckControl]:
    whole = [forecast.first_day]
    if wishes.period:
        divided, starts = set(chosen), periods_of_length(wishes.period, forecast)
    elif DRILLING_ORDER in wishes.kinds:  # a target would move out of its period
        divided, starts = set(), whole
    else:
        divided = {q for q in chosen if any(len(set(_values([each]))) > 1 for each in chosen[q])}
        starts = periods_of_deck((each for q in divided for each in chosen[q]), whole[0])
        if len(chosen) + len(divided) * (len(starts) - 1) > MAX_VALUES:
            starts = whole
    divided = {each for each in divided if _can_be_divided(chosen[each], starts)}
    return [
        _control(name, quantity, chosen[quantity], starts if quantity in divided else whole)
        for name, quantity in zip(_names(list(chosen)), chosen, strict=True)
    ]


def _can_be_divided(histories: _Histories, starts: list[float]) -> bool:
    return all(
        target.can_be_repeated_on(starts[period])
        for history in histories
        for target in history
        for period in periods_in(target, starts)[1:]
    )


def _control(
    name: str, quantity: Quantity, histories: _Histories, starts: list[float]
) -> DeckControl:
    by_period: list[set[float]] = [set() for _ in starts]
    for target in (target for history in histories for target in history):
        for period in periods_in(target, starts):
            by_period[period].add(target.value)
    low, high = _PRESSURE_RANGE if quantity.is_pressure else _RATE_RANGE
    if any(len(values) > 1 for values in by_period):
        plan = [1.0] * len(starts)
        return DeckControl(name, quantity, histories, starts, plan, low, high, is_factor=True)
    values = _values(histories)
    low, high = _round(low * min(values), ROUND_FLOOR), _round(high * max(values), ROUND_CEILING)
    plan = [min(each, default=low) for each in by_period]  # a well may be shut for a whole period
    return DeckControl(name, quantity, histories, starts, plan, low, high, is_factor=False)


def _round(value: float, way: str) -> float:
    return float(Context(_ROUND_DIGITS, way).create_decimal(Decimal(f"{value:.12g}")))


def _names(quantities: list[Quantity]) -> Iterator[str]:
    """The owner's name as Jinja, YAML and a shell can spell it, with the mode if it has several."""
    owners = [each.owner for each in quantities]
    taken: set[str] = set()
    for quantity in quantities:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", quantity.owner).strip("_")
        if not plain[:1].isalpha() or plain.lower() == "null":
            plain = f"W_{plain}"
        if owners.count(quantity.owner) > 1:
            plain += f"_{quantity.mode}"
        name, number = plain, 1
        while name in taken:
            number += 1
            name = f"{plain}_{number}"
        taken.add(name)
        yield name
