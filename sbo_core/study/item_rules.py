"""The constraints on items: this before that, these never together, this one always."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

from sbo_core.io.text import quoted
from sbo_core.study.controls import Constraint, Control, Controls
from sbo_core.study.items import index_of
from sbo_core.study.section import Fault


class ItemRules:
    """Items are numbered through all the discrete controls, as their places are laid end to end."""

    def __init__(self, controls: Sequence[Control], constraints: Sequence[Constraint]) -> None:
        self.controls = [control for control in controls if control.is_discrete]
        self._items = [(control, name) for control in self.controls for name in control.items]
        self.before: list[tuple[int, int]] = []
        self.apart: list[tuple[int, int]] = []
        self.always: list[int] = []
        self.faults: list[Fault] = []
        for index, constraint in enumerate(constraints):
            self.before += combinations(self._named(index, "before", constraint.before), 2)
            together = self._named(index, "never_together", constraint.never_together)
            self.apart += combinations(together, 2)
            self.always += self._named(index, "always", constraint.always)
        self.faults += self._cycles()

    def breaches(self, places: Sequence[float]) -> Iterator[str]:
        names = [name for _, name in self._items]
        for first, second in self.before:
            if places[first] > places[second] > 0:
                yield f"{names[second]} comes before {names[first]}"
        for first, second in self.apart:
            if places[first] and places[second]:
                yield f"{names[first]} and {names[second]} are both taken"
        yield from (f"{names[item]} is not taken" for item in self.always if not places[item])

    def item(self, name: str) -> tuple[Control, str]:
        """With its control. Raises ValueError."""
        return self._items[self._number(name)]

    def _named(self, index: int, key: str, names: Sequence[str] | None) -> list[int]:
        items: list[int] = []
        for position, name in enumerate(names or ()):
            try:
                item = self._number(name)
                control, first = self._items[item][0], self._items[[*items, item][0]][0]
                if item in items:
                    raise ValueError(f"{quoted(name)} is there twice")
                if key == "before" and not (control.order and control is first):
                    raise ValueError("`before` takes the items of one `order`")
                items.append(item)
            except ValueError as error:
                self.faults.append(((index, key, position), str(error)))
        return items

    def _number(self, name: str) -> int:
        """Of `north`, or of `SITE1.north` where several controls have that item."""
        if not self._items:
            raise ValueError("no control has `choices` or an `order`")
        short = [item for _, item in self._items]
        full = [f"{control.name}.{item}" for control, item in self._items]
        number = index_of(name, [*short, *full])
        if number < len(short) and short.count(short[number]) > 1:
            raise ValueError(f"several controls have this item; write it as {full[number]}")
        return number % len(short)

    def _cycles(self) -> Iterator[Fault]:
        graph = TopologicalSorter[int]()
        for first, second in self.before:
            graph.add(second, first)
        try:
            graph.prepare()
        except CycleError as error:
            circle = " before ".join(self._items[item][1] for item in error.args[1])
            yield (), f"no order has {circle}"


def without_effect(controls: Sequence[Control], point: Controls) -> list[Control]:
    """Those whose `only_with` item is not taken. Their values at that point are arbitrary."""
    rules = ItemRules(controls, ())
    needs = {each: rules.item(each.only_with) for each in controls if each.only_with}
    return [
        control
        for control, (owner, item) in needs.items()
        if not owner.spread(point[owner.name])[owner.items.index(item)]
    ]
