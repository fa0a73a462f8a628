"""Everest's variables as controls, and its input constraints as linear ones."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from sbo_core.study.controls import LINEAR_TOLERANCE
from sbo_core.study.section import suggestion
from sbo_templates.from_everest.config import Config, Group, Limits
from sbo_templates.from_everest.documents import Place, Settings


@dataclass(frozen=True)
class Expression:
    """A number that a template works out from the controls, and the range that it may have."""

    text: str
    low: float
    high: float


def spelt(value: object) -> str:
    """As a template writes it."""
    if isinstance(value, Expression):
        return value.text
    if isinstance(value, dict):
        return "{" + ", ".join(f"{spelt(key)}: {spelt(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    return "none" if value is None else json.dumps(value, ensure_ascii=False, default=str)


@dataclass(frozen=True)
class Variable:
    group: str
    name: str
    index: int | None
    low: float
    high: float
    guess: float
    integer: bool
    place: Place = field(compare=False)

    @property
    def label(self) -> str:
        return f"{self.group}.{self.name}" + ("" if self.index is None else f".{self.index}")


def bounds(limits: Limits, place: Place) -> Settings:
    low, high = limits.lower_bound, limits.upper_bound
    if (limits.target is None) == (low is None and high is None):
        raise place.error("give either `target`, or `lower_bound`, `upper_bound` or both")
    low, high = (low, high) if limits.target is None else (limits.target, limits.target)
    return {key: value for key, value in (("min", low), ("max", high)) if value is not None}


class Controls:
    """A variable becomes a control of the study once a job or a template has read it."""

    def __init__(self, config: Config, place: Place) -> None:
        self._place = place
        self._variables: dict[str, Variable] = {}
        for at, group in enumerate(config.controls):
            for each in _variables(group, place.at("controls", at)):
                if self._variables.setdefault(each.label, each) is not each:
                    raise each.place.error(f"{each.label} is given twice")
        self._sums = [
            (self._terms(each.weights, at), bounds(each, place.at("input_constraints", at)))
            for at, each in enumerate(config.input_constraints)
        ]
        self._arrange(apart=set())
        if not self._hold_in_every_period():
            self._arrange(apart={each for terms, _ in self._sums for each in terms})
        self._read: set[Variable] = set()
        self._replaced: set[Variable] = set()

    def of_file(self, name: str) -> list[Variable]:
        """Everest writes the variables of each group to a file of its name."""
        return [each for each in self._variables.values() if f"{each.group}.json" == name]

    def read(self, variable: Variable) -> Expression:
        self._read.add(variable)
        name, period = self._homes[variable]
        text = f"controls.{name}" + (f"[{period}]" if self._members[name][1:] else "")
        return Expression(text, variable.low, variable.high)

    def replace(self, variables: list[Variable]) -> list[Variable]:
        """Mark them as the priorities or the count that an order stands for."""
        self._replaced.update(variables)
        return variables

    @property
    def plan(self) -> dict[str, Any]:
        """Of every variable, read or not."""
        guesses = {
            name: [round(each.guess) if each.integer else each.guess for each in members]
            for name, members in self._members.items()
        }
        return {name: values if values[1:] else values[0] for name, values in guesses.items()}

    @property
    def unread(self) -> list[Variable]:
        return [each for each in self._homes if each not in self._read | self._replaced]

    def settings(self) -> list[Settings]:
        for each in self._read & self._replaced:
            raise each.place.error("becomes part of an order, which has no number to give a job")
        return [
            _control(name, members)
            for name, members in self._members.items()
            if self._read.intersection(members)
        ]

    def constraints(self) -> list[Settings]:
        constraints: list[Settings] = []
        for at, (terms, limits) in enumerate(self._sums):
            for each in terms.keys() - self._read:
                cause = "becomes part of an order" if each in self._replaced else "no job reads"
                raise self._place.at("input_constraints", at).error(
                    f"limits {each.label}, which {cause}"
                )
            if (constraint := {"linear": self._by_control(terms), **limits}) not in constraints:
                constraints.append(constraint)
        return constraints

    def broken_by_plan(self) -> Iterator[Place]:
        for at, (terms, limits) in enumerate(self._sums):
            parts = [weight * each.guess for each, weight in terms.items()]
            total, slack = sum(parts), LINEAR_TOLERANCE * sum(map(abs, parts))
            if not limits.get("min", total) - slack <= total <= limits.get("max", total) + slack:
                yield self._place.at("input_constraints", at)

    def _terms(self, weights: dict[str, float], at: int) -> dict[Variable, float]:
        """Older releases write an index after a dash."""
        terms, known = dict[Variable, float](), self._variables
        for label, weight in weights.items():
            variable = known.get(label) or known.get(re.sub(r"-(\d+)$", r".\1", label))
            if not variable:
                place = self._place.at("input_constraints", at, "weights", label)
                raise place.error(f"there is no such variable{suggestion(label, known)}")
            terms |= {variable: weight} if weight else {}
        return terms

    def _arrange(self, apart: set[Variable]) -> None:
        """The indices of a variable are the periods of one control, if they are alike."""
        series = defaultdict[tuple[str, str], list[Variable]](list)
        for each in self._variables.values():
            series[each.group, each.name].append(each)
        self._members: dict[str, list[Variable]] = {}
        for (group, name), members in series.items():
            members.sort(key=lambda each: each.index or 0)
            kinds = {(each.low, each.high, each.integer) for each in members}
            if len(kinds) == 1 and (len(members) == 1 or apart.isdisjoint(members)):
                self._members[self._free_name(f"{group}_{name}")] = members
            else:
                for each in members:
                    self._members[self._free_name(each.label)] = [each]
        self._homes = {
            each: (name, period)
            for name, members in self._members.items()
            for period, each in enumerate(members)
        }

    def _free_name(self, text: str) -> str:
        name = identifier(text)
        while name in self._members:
            name += "_"
        return name

    def _by_control(self, terms: dict[Variable, float]) -> dict[str, float]:
        return {self._homes[each][0]: weight for each, weight in terms.items()}

    def _hold_in_every_period(self) -> bool:
        """A study's linear constraint does. Everest states one for each index."""
        for terms, limits in self._sums:
            weights = self._by_control(terms)
            lengths = {len(self._members[name]) for name in weights} - {1}
            if len(lengths) > 1:
                return False
            rows = [
                {
                    self._members[name][period % len(self._members[name])]: weight
                    for name, weight in weights.items()
                }
                for period in range(max(lengths, default=1))
            ]
            if terms not in rows or any((row, limits) not in self._sums for row in rows):
                return False
        return True


def identifier(text: str) -> str:
    return re.sub(r"\W|^(?=\d)", "_", text, flags=re.ASCII)


def _variables(group: Group, place: Place) -> Iterator[Variable]:
    """One that is not enabled has its guess for both bounds."""
    inherited = group.model_dump(exclude_none=True)
    for at, own in enumerate(group.variables):
        here, keys = place.at("variables", at), inherited | own.model_dump(exclude_none=True)
        for key in (key for key in ("min", "max", "initial_guess") if key not in keys):
            raise here.error(f"`{key}` is missing, here and in its group")
        low, high, guess = keys["min"], keys["max"], keys["initial_guess"]
        guesses = dict(enumerate(guess, 1)) if isinstance(guess, list) else {own.index: guess}
        for index, value in guesses.items():
            if not low <= value <= high:
                raise here.error(f"the initial guess {value:g} is outside {low:g} to {high:g}")
            integer = keys.get("control_type") == "integer"
            if integer and (low % 1 or high % 1 or value % 1):
                raise here.error("an integer needs whole numbers for its bounds and its guess")
            variable = Variable(group.name, own.name, index, low, high, value, integer, here)
            yield (
                variable if keys.get("enabled", True) else replace(variable, low=value, high=value)
            )


def _control(name: str, members: list[Variable]) -> Settings:
    first = members[0]
    control: Settings = {"name": name}
    is_fixed = first.low == first.high
    control |= {"fixed": first.low} if is_fixed else {"min": first.low, "max": first.high}
    control |= {"integer": True} if first.integer else {}
    return control | ({"periods": len(members)} if members[1:] else {})
