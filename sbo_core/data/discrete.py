"""Choices and orders as coordinates of the unit cube, and the moves between their values.

A value is a row of places: one for each item, from 1, or 0 if the item is not taken. Its
coordinates are what the kernel measures distance in:

- An order has each item's earliness, so two orders are as far apart as their items have moved
  (Spearman's distance). One that takes only some items also has whether each is taken.
- A choice has whether each item is chosen, so all items are equally far apart, and then each number
  that all its items have, such as a well's i and j, so that like items give like results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.study.controls import Constraint, Control
from sbo_core.study.item_rules import ItemRules
from sbo_core.study.region import best_selection

MAX_MOVES = 200
"""Of one control. An order of n items has about 1.5 n² of them, so a long one's are sampled."""


@dataclass(frozen=True)
class Coordinate:
    kind: Literal["chosen", "number", "place", "taken"]
    subject: str


class Items:
    """One discrete control."""

    def __init__(self, control: Control) -> None:
        self.control, self.count = control, control.width
        self._least, self._most = int(control.min), int(control.max)
        self._selects = self._most < self.count or self._least < self._most
        numbers = _numbers_of(control.choices or ())
        self._numbers = np.array([*numbers.values()]).reshape(len(numbers), self.count).T
        self.coordinates = [
            *(Coordinate("place", name) for name in control.order or ()),
            *(Coordinate("taken", name) for name in control.order or () if self._selects),
            *(Coordinate("chosen", name) for name in control.items if control.choices),
            *(Coordinate("number", key) for key in numbers),
        ]

    def flag(self, item: str) -> int | None:
        """The coordinate that is 1 if the item is taken, or else 0. None if it always is."""
        flags = Coordinate("taken", item), Coordinate("chosen", item)
        return next((at for at, each in enumerate(self.coordinates) if each in flags), None)

    def encode(self, places: Matrix) -> Matrix:
        taken = (places > 0).astype(float)
        if self.control.choices:
            return np.hstack([taken, taken @ self._numbers])
        earliness = taken * (self._most + 1 - places) / self._most
        return np.hstack([earliness, taken]) if self._selects else earliness

    def places(self, points: Matrix) -> Matrix:
        """The inverse of `encode`, also for a stored value that today's bounds would refuse."""
        earliness, keenness = self.wishes(points)
        if self.control.choices:
            return keenness.round()
        taken = keenness > 0.5 if self._selects else earliness > 0
        return np.asarray(taken * (self._most + 1 - self._most * earliness).round())

    def wishes(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """How early any point of the cube would have each item, and how keen it is to take it."""
        first = points[:, : self.count]
        return first, points[:, self.count :] if self.control.order and self._selects else first

    def selection(self, keenness: Matrix) -> Mask:
        counts = np.sum(keenness > 0.5, axis=1).clip(self._least, self._most)
        return np.asarray(_ranks(keenness) < counts[:, None])

    def from_design(self, columns: Matrix) -> Matrix:
        """A choice has one column, so that a Latin hypercube tries its items equally often."""
        if self.control.choices:
            chosen = (columns[:, 0] * self.count).astype(int).clip(0, self.count - 1)
            return self.encode(np.eye(self.count)[chosen])
        return np.hstack([columns] * (1 + self._selects))

    def moves(self, places: Vector, rng: np.random.Generator) -> Matrix:
        """The places after one move: a swap, a shift, or an item more, less or other."""
        own, spare = np.flatnonzero(places), np.flatnonzero(places == 0)
        movable = np.concatenate([own, spare]) if len(own) < self._most else own
        # A move sends one item to a key, and a swap sends another to where the first was.
        items, others = np.triu_indices(self.count, 1)
        matters = places[items] != places[others]
        items, others = items[matters], others[matters]
        slots = np.append(np.arange(len(own) + 1) + 0.5, [0.0] * (len(own) > self._least))
        shifted = np.repeat(movable, len(slots))
        keys = np.concatenate([places[others], np.tile(slots, len(movable))])
        items, others = np.concatenate([items, shifted]), np.concatenate([others, shifted])
        tried = rng.permutation(len(keys))[:MAX_MOVES]
        rows, each = np.tile(places, (len(tried), 1)), np.arange(len(tried))
        rows[each, others[tried]] = places[items[tried]]
        rows[each, items[tried]] = keys[tried]
        rows = np.where(rows > 0, _ranks(np.where(rows > 0, -rows, -np.inf)) + 1, 0)
        return np.unique(rows[np.any(rows != places, axis=1)], axis=0)


class Discrete:
    """All the discrete controls together, since a constraint may tie one to another."""

    def __init__(self, controls: Sequence[Control], constraints: Sequence[Constraint]) -> None:
        self._rules = ItemRules(controls, constraints)
        self.each = [Items(control) for control in self._rules.controls]
        self.axes = _slices([len(items.coordinates) for items in self.each])
        self._columns = _slices([items.count for items in self.each])
        self.size, self._count = self.axes[-1].stop, self._columns[-1].stop
        self._owner = np.repeat(np.arange(len(self.each)), [items.count for items in self.each])
        self._least, self._most = np.array([(c.min, c.max) for c in self._rules.controls]).T
        self._fixed = np.concatenate(
            [
                np.full(each.width, np.nan) if each.fixed is None else each.spread(each.fixed)
                for each in self._rules.controls
            ]
        )
        self._before, self._apart = (
            np.array(pairs, dtype=np.intp).reshape(-1, 2).T
            for pairs in (self._rules.before, self._rules.apart)
        )

    def encode(self, places: Matrix) -> Matrix:
        parts = zip(self.each, self._columns, strict=True)
        return np.hstack([items.encode(places[:, columns]) for items, columns in parts])

    def places(self, points: Matrix) -> Matrix:
        return np.hstack([items.places(points[:, axes]) for items, axes in self._parts()])

    def allows(self, places: Matrix) -> Mask:
        first, second = places[:, self._before[0]], places[:, self._before[1]]
        in_order = ~np.any((first > second) & (second > 0), axis=1)
        held = np.all(np.isnan(self._fixed) | (places == self._fixed), axis=1)
        return np.asarray(self._may_take(places > 0) & in_order & held)

    def nearest(self, points: Matrix) -> Matrix:
        """For any points of the cube, those of values that keep to every constraint."""
        wishes = (items.wishes(points[:, axes]) for items, axes in self._parts())
        earliness, keenness = map(np.hstack, zip(*wishes, strict=True))
        is_free = np.isnan(self._fixed)
        earliness = np.where(is_free, earliness, -self._fixed)
        parts = zip(self.each, self._columns, strict=True)
        taken = np.hstack([items.selection(keenness[:, columns]) for items, columns in parts])
        taken = np.where(is_free, taken, self._fixed > 0)
        for row in np.flatnonzero(~self._may_take(taken)):
            taken[row] = self._selection(keenness[row])
        places = self._ranked(np.where(taken, earliness, -np.inf))
        for row in np.flatnonzero(~self.allows(places)):
            places[row] = self._in_order(places[row])
        return self.encode(places)

    def neighbours(self, point: Vector, rng: np.random.Generator) -> Matrix:
        """The points that are one allowed move away, in one control."""
        own, blocks = self.places(point[None]), []
        for items, columns in zip(self.each, self._columns, strict=True):
            moved = items.moves(own[0, columns], rng)
            blocks.append(block := np.repeat(own, len(moved), axis=0))
            block[:, columns] = moved
        places = np.vstack(blocks)
        return self.encode(places[self.allows(places)])

    def _parts(self) -> Iterator[tuple[Items, slice]]:
        return zip(self.each, self.axes, strict=True)

    def _counts(self, taken: Mask) -> Matrix:
        starts = [columns.start for columns in self._columns]
        return np.add.reduceat(taken, starts, axis=-1, dtype=float)

    def _may_take(self, taken: Mask) -> Mask:
        counts = self._counts(taken)
        bounded = np.all((self._least <= counts) & (counts <= self._most), axis=1)
        together = np.any(taken[:, self._apart[0]] & taken[:, self._apart[1]], axis=1)
        return np.asarray(bounded & ~together & taken[:, self._rules.always].all(axis=1))

    def _ranked(self, earliness: Matrix) -> Matrix:
        ranks = np.hstack([_ranks(earliness[:, columns]) for columns in self._columns])
        return np.where(earliness > -np.inf, ranks + 1.0, 0.0)

    def _selection(self, keenness: Vector) -> Mask:
        """The keenest items that fit, one by one. Only at a dead end does it take a solver."""
        taken = self._fixed > 0
        taken[self._rules.always] = True
        counts, rivals = self._counts(taken), np.hstack([self._apart, self._apart[::-1]])
        for item in np.argsort(-keenness):
            control = self._owner[item]
            wanted = (self._most if keenness[item] > 0.5 else self._least)[control]
            is_open = np.isnan(self._fixed[item]) and not taken[item] and counts[control] < wanted
            if is_open and not taken[rivals[1, rivals[0] == item]].any():
                taken[item], counts[control] = True, counts[control] + 1
        if self._may_take(taken[None])[0]:
            return taken
        solved = best_selection(self._rules, keenness - 0.5)
        assert solved is not None, "a study is validated to have feasible controls"
        return solved

    def _in_order(self, places: Vector) -> Vector:
        """Each item waits, if it must, for those that have to come before it."""
        waiting = [item for item in np.argsort(places).tolist() if places[item]]
        earliness = np.full(self._count, -np.inf)
        while waiting:
            held = {second for first, second in self._rules.before if first in waiting}
            item = next(item for item in waiting if item not in held)
            earliness[item] = len(waiting)
            waiting.remove(item)
        return np.asarray(self._ranked(earliness[None])[0])


def _ranks(values: Matrix) -> Matrix:
    """In each row, 0 for the greatest."""
    return np.argsort(np.argsort(-values, axis=1, kind="stable"), axis=1).astype(float)


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(*edges) for edges in pairwise(accumulate(sizes, initial=0))]


def _numbers_of(choices: Sequence[Any]) -> dict[str, Vector]:
    """Those that all the items have and that tell them apart, each scaled from 0 to 1."""
    items = [item if isinstance(item, dict) else {"value": item} for item in choices]
    numbers = {}
    for key in items[0] if items else ():
        if key != "name" and all(type(item[key]) in (int, float) for item in items):
            values = np.array([item[key] for item in items], dtype=float)
            if np.ptp(values):
                numbers[key] = (values - values.min()) / np.ptp(values)
    return numbers
