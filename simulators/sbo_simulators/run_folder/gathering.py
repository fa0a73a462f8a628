"""Bring to a copy of a deck the files that the deck names from the place where it was written.

Those that the simulator would not find from the copy go into one folder beside it, and the
keywords that name them are changed to match.
"""

import re
from collections.abc import Callable, Iterable
from itertools import chain, count
from pathlib import Path

from sbo_simulators.deck.editing import read_lines, write_lines
from sbo_simulators.deck.keywords import THINNING
from sbo_simulators.run_folder.finding import (
    Origin,
    Reference,
    Survey,
    as_read,
    files_to_bring,
    is_within,
    survey,
)

_LONGEST_STEM = 40
"""A summary keeps only 72 characters of the path of its base run."""


def gather(
    deck: Path, origin: Origin, into: str, place: Callable[[Path, Path], object]
) -> dict[Path, Path]:
    """`place` what `deck` needs in the subfolder `into` of its own folder.

    Returns the source of each new file. Raises InputError for an INCLUDE that is nowhere.
    """
    folder = deck.parent
    places: dict[Path, Path] = {}
    sources: dict[Path, Path] = {}
    renamed: dict[Path, dict[int, str]] = {}
    for each in to_move(survey(deck, origin), folder):
        if each.target not in places:
            taken = (path.name for path in places.values())
            places[each.target] = folder / into / free_name(each.target.name, taken)
        for source in files_to_bring(each.keyword, each.target):
            copy = as_read(places[each.target], each.target, source)
            if copy not in sources:
                copy.parent.mkdir(exist_ok=True)
                place(source, copy)
                sources[copy] = source
        line, text = each.keyword.naming(f"{into}/{places[each.target].name}")
        renamed.setdefault(each.keyword.path, {})[line] = text
    for path, lines in renamed.items():
        for copy in {path, places.get(path, path)}:
            if is_within(copy, folder):
                write_lines(copy, read_lines(copy) | lines)
    return sources


def to_move(deck: Survey, folder: Path) -> list[Reference]:
    """In the deck's order: what is not in place, and the files outside that must be changed."""
    moving: list[Reference] = []
    changed = {each.path for each in deck.keywords if each.name in THINNING}
    for each in reversed(deck.references):
        if not each.is_in_place or (each.target in changed and not is_within(each.target, folder)):
            moving.append(each)
            changed.add(each.keyword.path)
    return moving[::-1]


def free_name(name: str, taken: Iterable[str] = ()) -> str:
    """A file name that any simulator reads, that any deck can quote, and that is not `taken`."""
    plain = Path(re.sub(r"[^A-Za-z0-9.-]+", "_", name))
    stems = (plain.stem[:_LONGEST_STEM] + end for end in chain([""], map("_{}".format, count(2))))
    used = {each.lower() for each in taken}
    return next(each for stem in stems if (each := stem + plain.suffix).lower() not in used)
