"""Typed items of a keyword's records, with errors that say where."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import read_date

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# The summary files hold single precision, and the product of a few such numbers is still finite.
_LARGEST_NUMBER = 1e30


@dataclass(frozen=True)
class Items:
    """One record. Items are counted from 1, as in the Eclipse and Flow manuals."""

    keyword: Keyword
    line: int
    values: Record

    def error(self, cause: str) -> InputError:
        return self.keyword.error(cause, self.line)

    def given(self, item: int) -> bool:
        return item <= len(self.values) and self.values[item - 1] is not None

    def text(self, item: int) -> str:
        if not self.given(item):
            raise self.error(f"item {item} needs a value")
        return str(self.values[item - 1])

    def word(self, item: int, *choices: str, default: str | None = None) -> str:
        word = default if default and not self.given(item) else self.text(item).upper()
        if word not in choices:
            raise self.error(f"item {item} is {word!r}; waterflood takes {' or '.join(choices)}")
        return word

    def number(self, item: int, default: float | None = None, minimum: float = -math.inf) -> float:
        if default is not None and not self.given(item):
            return default
        text = self.text(item)
        try:
            number = float(text.upper().replace("D", "E"))  # Fortran writes 1.0D-5
        except ValueError:
            number = math.nan
        if math.isnan(number):
            raise self.error(f"item {item} must be a number, not {text!r}")
        if abs(number) > _LARGEST_NUMBER:
            raise self.error(f"item {item} must be at most {_LARGEST_NUMBER:g} in size, not {text}")
        if number < minimum:
            raise self.error(f"item {item} must be at least {minimum:g}, not {text}")
        return number

    def positive(self, item: int, default: float | None = None) -> float:
        number = self.number(item, default)
        if number <= 0:
            raise self.error(f"item {item} must be above 0, not {number:g}")
        return number

    def integer(self, item: int, low: int, high: int) -> int:
        number = self.number(item)
        if not (number.is_integer() and low <= number <= high):
            raise self.error(f"item {item} must be a whole number from {low} to {high}")
        return int(number)

    def numbers(self, minimum: float = -math.inf) -> Floats:
        return np.array([self.number(i + 1, minimum=minimum) for i in range(len(self.values))])

    def date(self) -> datetime:
        return read_date(self.keyword, self.line, self.values)

    def refuse(self, item: int, meaning: str, harmless: float | None = None) -> None:
        """Refuse an item that the simulator would ignore, unless its value changes nothing."""
        if self.given(item) and (harmless is None or self.number(item) != harmless):
            raise self.error(f"waterflood does not support item {item} ({meaning})")

    def refuse_after(self, last: int) -> None:
        for item in range(last + 1, len(self.values) + 1):
            self.refuse(item, f"only the first {last} are read")


def each_record(keyword: Keyword) -> Iterator[Items]:
    ended = False
    for line, values in keyword.numbered_records:
        if not values:
            ended = True
        elif ended:
            raise keyword.error("more data follow its end; a keyword needs its own line", line)
        else:
            yield Items(keyword, line, values)


def only_record(keyword: Keyword) -> Items:
    first, *others = list(each_record(keyword)) or [Items(keyword, keyword.line, [])]
    if others:
        raise others[0].error("waterflood takes one record here; a keyword needs its own line")
    return first


class Properties(dict[str, Keyword]):
    """The keywords of a deck by name. Asking for one that is absent is the deck's error."""

    def __init__(self, deck: Path) -> None:
        self.deck = deck

    def __missing__(self, name: str) -> Keyword:
        raise InputError(f"{self.deck}: waterflood needs the keyword {name}")

    def record(self, name: str) -> Items:
        return only_record(self[name])

    def of_region(self, name: str, region: int) -> Items:
        """The record for a region, counted from 1, of a keyword that has one for each."""
        records = list(each_record(self[name]))
        # A keyword with its data on its own line must not pass for a region that is not in use.
        for items in records:
            for item in range(1, len(items.values) + 1):
                items.number(item, default=0)
        if len(records) < region:
            raise self[name].error(f"has no record for region {region}")
        return records[region - 1]
