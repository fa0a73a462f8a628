"""The decks of an ensemble, their numbers, and what can be said of them all at once."""

import glob
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.study.ensemble import MAX_REALIZATIONS

_DIGITS = re.compile(r"([0-9]+)")
_AS_IN_ERT = re.compile(r"(?:^|/)reali[sz]ation[-_]?([0-9]{1,9})/", re.IGNORECASE)
_OPEN_TAG = re.compile(r"\{[{%][^}]*$")
_LONGEST_NUMBER = 9


def expanded(patterns: Iterable[Path]) -> list[Path]:
    """A file's own name counts before any wildcard in it."""
    decks: list[Path] = []
    for pattern in patterns:
        if os.path.lexists(pattern) or not re.search(r"[*?[]", str(pattern)):
            decks.append(pattern)
        elif matches := glob.glob(os.path.expanduser(pattern), recursive=True):  # noqa: PTH111, PTH207
            decks += sorted(map(Path, matches))
        else:
            raise InputError(f"no file matches {pattern}")
    if len(decks := list(dict.fromkeys(decks))) > MAX_REALIZATIONS:
        raise InputError(
            f"{len(decks)} decks are over the limit of {MAX_REALIZATIONS} realizations"
        )
    return decks


def numbered(decks: Sequence[Path]) -> dict[int, Path] | None:
    """By the number in which their paths differ. None if there is no such number."""
    by_ert = [_AS_IN_ERT.findall(str(deck.absolute())) for deck in decks]
    if all(by_ert):
        found: dict[int, Path] = {}
        for deck, numbers in zip(decks, by_ert, strict=True):
            if (first := found.setdefault(int(numbers[-1]), deck)) != deck:
                raise InputError(
                    f"{first} and {deck} are both realization {int(numbers[-1])}; "
                    "narrow the pattern to one deck for each"
                )
        return dict(sorted(found.items()))
    for column in zip(*(_DIGITS.findall(str(deck)) for deck in decks), strict=False):
        if max(map(len, column)) <= _LONGEST_NUMBER and len({*map(int, column)}) == len(decks):
            return dict(sorted(zip(map(int, column), decks, strict=True)))
    return None


def generalized(texts: Mapping[int, str]) -> str | None:
    """A template that gives each realization its text, if they differ only in their numbers."""
    if len(distinct := set(texts.values())) == 1:
        return distinct.pop()
    if len({_DIGITS.sub("0", text) for text in distinct}) > 1:
        return None
    parts: list[str] = []
    for column in zip(*map(_DIGITS.split, texts.values()), strict=True):
        width = min(map(len, column))
        if len(set(column)) == 1:
            parts.append(column[0])
        elif _OPEN_TAG.search("".join(parts).rpartition("\n")[2]):
            return None  # Jinja's tags cannot be nested
        elif column == tuple(map(str, texts)):
            parts.append("{{ realization }}")
        elif column == tuple(f"{number:0{width}d}" for number in texts):
            parts.append(f"{{{{ '%0{width}d' % realization }}}}")
        else:
            return None
    return "".join(parts)


def as_ranges(numbers: Iterable[int]) -> str:
    """As in 0-3,7."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda each: each[1] - each[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
