"""The directions in the unit cube that have a length scale of their own.

A response to several rates depends much on their sums: the field's injection in a period, a
well's over its life, the number of wells drilled. Along a sum, one length scale for each control
would have to make every control rough. So sums are directions too, and the fit decides how much
each matters.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo_core.data.discrete import Items
from sbo_core.data.space import Space
from sbo_core.numerics.arrays import Matrix
from sbo_core.study.controls import Control, numbers_among

JUMPS = {"chosen": 0.35, "taken": 0.6}
"""Such a coordinate is only ever 0 or 1. At these scales, another choice or another item taken is
at first believed to matter about as much as another value of a number."""

OWN_EFFECT = 10.0
"""A chosen item has no neighbours to learn from. What carries over from its few results to other
controls is its own effect, which is a term of the trend, so that is believed to be larger."""


@dataclass(frozen=True)
class Direction:
    name: str
    family: str
    """Directions of one family are expected to have similar length scales."""
    variables: tuple[int, ...]
    scale: float = 1.0
    share: float = 1.0
    """How much of a dimension it counts for. All the items of a choice make up one."""
    trend: float = 1.0
    """A factor on the variance of the trend along it."""
    flag: int | None = None
    """The coordinate of an item, without which this one has no effect and counts as `idle`."""
    idle: float = 0.5


def axes(controls: Sequence[Control]) -> list[Direction]:
    """One direction for each coordinate of the space."""
    names = [
        (f"{control.name}[{period + 1}]", f"period {period + 1}")
        if control.width > 1
        else (control.name, "control")
        for control in numbers_among(controls)
        for period in range(control.width)
    ]
    directions = [Direction(name, family, (index,)) for index, (name, family) in enumerate(names)]
    for control in (each for each in controls if each.is_discrete):
        for each in Items(control).coordinates:
            family = f"{control.name} {each.kind}"
            scale = JUMPS.get(each.kind, 1.0)
            direction = Direction(f"{family} {each.subject}", family, (len(directions),), scale)
            if each.kind == "chosen":
                direction = replace(direction, share=1 / control.width, trend=OWN_EFFECT)
            directions.append(direction)
    if any(each.only_with for each in controls):
        for control, flag in (space := Space(controls)).flags.items():
            # With no item chosen, a choice is equally far from all its values.
            idle = 0.0 if control.is_discrete else 0.5
            for axis in space.axes(control):
                directions[axis] = replace(directions[axis], flag=flag, idle=idle)
    return directions


def sums(controls: Sequence[Control]) -> list[Direction]:
    """Sums over a control's periods, over the controls that are alike, and of the items taken."""
    directions, start = [], 0
    alike = defaultdict(list)
    for control in numbers_among(controls):
        variables = tuple(range(start, start + control.width))
        start += control.width
        if control.width > 1:
            directions.append(Direction(f"{control.name}[all]", "all periods", variables))
        if control.scale == "linear":
            alike[control.unit or (control.min, control.max), control.width].append(variables)
    for group, members in enumerate((each for each in alike.values() if len(each) > 1), start=1):
        periods = list(zip(*members, strict=True))
        directions.append(Direction(f"sum {group}", "sum", sum(periods, ())))
        if len(periods) > 1:
            directions += [
                Direction(f"sum {group}[{period}]", "sum in a period", variables)
                for period, variables in enumerate(periods, start=1)
            ]
    for control in (each for each in controls if each.is_discrete):
        own = dict(enumerate(Items(control).coordinates, start))
        start += len(own)
        if flags := tuple(axis for axis, each in own.items() if each.kind == "taken"):
            directions.append(Direction(f"{control.name} count", "count", flags, JUMPS["taken"]))
    return directions


def basis(directions: Sequence[Direction], size: int) -> Matrix:
    """The directions as columns as long as their scales, shape (size, len(directions))."""
    columns = np.zeros((size, len(directions)))
    for column, direction in enumerate(directions):
        columns[direction.variables, column] = direction.scale * len(direction.variables) ** -0.5
    return columns
