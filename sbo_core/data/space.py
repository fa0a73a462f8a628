"""The controls as points of the unit cube, where all the mathematics happens."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeAlias

import numpy as np

from sbo_core.data.discrete import Discrete, Items
from sbo_core.data.numbers import SAME_POINT, Numbers
from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.study.controls import Constraint, Control, Controls, numbers_among
from sbo_core.study.item_rules import ItemRules

__all__ = ["SAME_POINT", "Space", "Values"]

Values: TypeAlias = tuple[float, ...]
"""Controls in their own units, one number for each period or item."""


class Space:
    """The coordinates of the numbers come first, and then those of the choices and orders.

    Only some points of the cube stand for a choice or an order. Whatever moves a point here also
    takes it to the nearest of those.
    """

    def __init__(self, controls: Sequence[Control], constraints: Sequence[Constraint] = ()):
        self.controls = controls
        are_plain = not any(each.periods or each.date or each.is_discrete for each in controls)
        self._plain_names = [each.name for each in controls if are_plain]
        self._numbers = Numbers(numbers_among(controls), constraints)
        self._is_place = np.repeat([c.is_discrete for c in controls], [c.width for c in controls])
        self._discrete = Discrete(controls, constraints) if self._is_place.any() else None
        self._split = self._numbers.size
        self.size = self._split + (self._discrete.size if self._discrete else 0)
        self.is_number = np.arange(self.size) < self._split

    @property
    def is_constrained(self) -> bool:
        """By linear constraints."""
        return self._numbers.is_constrained

    @property
    def has_integers(self) -> bool:
        return self._numbers.has_integers

    @property
    def has_items(self) -> bool:
        return self._discrete is not None

    def axes(self, control: Control) -> list[int]:
        """Its coordinates."""
        sizes = {each.name: each.width for each in numbers_among(self.controls)}
        for items in self._discrete.each if self._discrete else ():
            sizes[items.control.name] = len(items.coordinates)
        start = sum(islice(sizes.values(), list(sizes).index(control.name)))
        return list(range(start, start + sizes[control.name]))

    @cached_property
    def flags(self) -> dict[Control, int]:
        """For each control with `only_with`, the coordinate that is 1 where it has an effect."""
        flags, rules = {}, ItemRules(self.controls, ())
        for control in self.controls:
            if control.only_with:
                owner, item = rules.item(control.only_with)
                if (at := Items(owner).flag(item)) is not None:
                    flags[control] = self.axes(owner)[at]
        return flags

    def flatten(self, controls: Controls) -> Values:
        if self._plain_names:  # every decision flattens every simulation's controls
            return tuple([controls[name] for name in self._plain_names])
        return tuple(value for each in self.controls for value in each.spread(controls[each.name]))

    def encode(self, values: Sequence[Values]) -> Matrix:
        rows = np.array(values, dtype=float).reshape(-1, len(self._is_place))
        if not self._discrete:
            return self._numbers.encode(rows)
        numbers, places = rows[:, ~self._is_place], rows[:, self._is_place]
        return np.hstack([self._numbers.encode(numbers), self._discrete.encode(places)])

    def decode(self, point: Vector) -> Controls:
        row = np.empty(len(self._is_place))
        if discrete := self._discrete:
            point = self._resting(self._moved(point[None], np.asarray))[0]
            row[self._is_place] = discrete.places(point[None, self._split :])[0]
        row[~self._is_place] = self._numbers.decode(point[: self._split])
        values = iter(row.tolist())
        return {each.name: each.typed([*islice(values, each.width)]) for each in self.controls}

    def from_design(self, design: Matrix) -> Matrix:
        """A design has a column for each of `free_variables`."""
        points, start = np.zeros((len(design), self.size)), int(self._numbers.free.sum())
        points[:, np.flatnonzero(self._numbers.free)] = design[:, :start]
        for items in self._discrete.each if self._discrete else ():
            if (control := items.control).fixed is None:
                end = start + (1 if control.choices else control.width)
                points[:, self.axes(control)], start = items.from_design(design[:, start:end]), end
        return points

    def admits(self, points: Matrix) -> Mask:
        """Which points may be an answer. Stored ones may not, once the study has been narrowed."""
        admitted = self._numbers.admits(points[:, : self._split])
        if discrete := self._discrete:
            admitted &= discrete.allows(discrete.places(points[:, self._split :]))
        return admitted

    def project(self, points: Matrix) -> Matrix:
        """Move each point to where the bounds and constraints hold, integers aside."""
        return self._moved(points, self._numbers.project)

    def project_numbers(self, points: Matrix) -> Matrix:
        """The same, for points whose choices and orders are to stay as they are."""
        numbers = self._numbers.project(points[:, : self._split])
        return np.hstack([numbers, points[:, self._split :]])

    def bring_inside(self, points: Matrix, rng: np.random.Generator) -> Matrix:
        """Replace the points that break a linear constraint with random ones that do not."""
        return self._moved(points, lambda numbers: self._numbers.bring_inside(numbers, rng))

    def round(self, points: Matrix) -> Matrix:
        """Round the integer controls, which may break a linear constraint."""
        return self._resting(self._moved(points, self._numbers.round))

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points that can be simulated: whole where integer, and within constraints."""
        return self._resting(self._moved(points, self._numbers.snap))

    def neighbours(self, point: Vector, rng: np.random.Generator) -> Matrix:
        """The points with the same numbers that are one move away in a choice or an order."""
        if not self._discrete:
            return np.empty((0, self.size))
        moved = self._discrete.neighbours(point[self._split :], rng)
        return np.hstack([np.tile(point[: self._split], (len(moved), 1)), moved])

    def _resting(self, points: Matrix) -> Matrix:
        """With one value for the controls that have no effect, so that one case is one point."""
        for axes, flag in self._dependent:
            rested = points.copy()
            rested[:, axes] = np.where(points[:, [flag]] < 0.5, self._middle[axes], points[:, axes])
            points = np.where(self.admits(rested)[:, None], rested, points)
        return points

    @cached_property
    def _dependent(self) -> list[tuple[list[int], int]]:
        return [(self.axes(control), flag) for control, flag in self.flags.items()]

    @cached_property
    def _middle(self) -> Vector:
        return np.asarray(self._moved(np.full((1, self.size), 0.5), self._numbers.snap)[0])

    def _moved(self, points: Matrix, move: Callable[[Matrix], Matrix]) -> Matrix:
        if not self._discrete:
            return move(points)
        numbers, rest = np.hsplit(points, [self._split])
        return np.hstack([move(numbers), self._discrete.nearest(rest)])
