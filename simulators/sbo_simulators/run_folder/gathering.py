"""Bring to a copy of a deck the files that the deck names from the place where it was written.

A deck names files in other folders, through aliases, and in a letter case that only Windows
forgives. Those that the simulator would not find from the copy go into one folder beside it, and
the keywords that name them are changed to match.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from sbo_core.errors import InputError
from sbo_simulators.deck.editing import read_lines, write_lines
from sbo_simulators.deck.keywords import Keyword, walk
from sbo_simulators.results.restart import restart_date, restart_step, restart_suffixes
from sbo_simulators.results.summary import case_files

_SUMMARY_SUFFIXES = r"F?SMSPEC|F?UNSMRY|[AS]\d{4}"
_LONGEST_STEM = 40
"""A summary keeps only 72 characters of the path of its base run."""


@dataclass(frozen=True)
class _Reference:
    keyword: Keyword
    target: Path
    """A file, or the stem that the files of a case share."""
    is_in_place: bool


def gather(
    deck: Path, home: Path, into: str, place: Callable[[Path, Path], object]
) -> dict[Path, Path]:
    """`place` what `deck` needs from the folder `home` in the subfolder `into` of its own.

    Returns the source of each new file. Raises InputError for an INCLUDE that is nowhere.
    """
    folder = deck.parent
    moving = _to_move(deck, home)
    places: dict[Path, Path] = {}
    sources: dict[Path, Path] = {}
    renamed: dict[Path, dict[int, str]] = {}
    for each in moving:
        if each.target not in places:
            taken = (path.name for path in places.values())
            places[each.target] = folder / into / free_name(each.target.name, taken)
        for source in files_of(each.keyword, each.target):
            copy = _as_read(places[each.target], each.target, source)
            if copy not in sources:
                copy.parent.mkdir(exist_ok=True)
                place(source, copy)
                sources[copy] = source
        line, text = each.keyword.naming(f"{into}/{places[each.target].name}")
        renamed.setdefault(each.keyword.path, {})[line] = text
    for path, lines in renamed.items():
        for copy in {path, places.get(path, path)}:
            if _is_within(copy, folder):
                write_lines(copy, read_lines(copy) | lines)
    return sources


def files_of(keyword: Keyword, target: Path) -> list[Path]:
    """The files that a keyword reads if its path leads to `target`, with a base run's summary."""
    # Path.is_file raises for a name that is too long.
    if keyword.name != "RESTART" and os.path.isfile(target):  # noqa: PTH113
        return [target]
    if not _can_list(target.parent):
        return []
    if keyword.name == "RESTART":
        states = case_files(target, restart_suffixes(keyword))
        return states and [*states, *case_files(target, _SUMMARY_SUFFIXES)]
    return case_files(target, "F?E?GRID") if keyword.name == "GDFILE" else []


def unreadable(keywords: Iterable[Keyword], folder: Path) -> Iterator[InputError]:
    """What a gathered deck names besides its INCLUDEs, and the simulator would not find."""
    for keyword in (each for each in keywords if each.file and each.name != "INCLUDE"):
        step = restart_step(keyword) if keyword.name == "RESTART" else None
        if not files_of(keyword, folder / keyword.file):
            what = "restart file of" if keyword.name == "RESTART" else "file"
            yield keyword.error(f"there is no {what} {keyword.file}")
        elif step is not None and not restart_date(keyword, folder):
            yield keyword.error(f"no restart file of {keyword.file} holds report step {step}")


def free_name(name: str, taken: Iterable[str] = ()) -> str:
    """A file name that any simulator reads, that any deck can quote, and that is not `taken`."""
    plain = Path(re.sub(r"[^A-Za-z0-9.-]+", "_", name))
    stems = (plain.stem[:_LONGEST_STEM] + end for end in chain([""], map("_{}".format, count(2))))
    used = {each.lower() for each in taken}
    return next(each for stem in stems if (each := stem + plain.suffix).lower() not in used)


def _to_move(deck: Path, home: Path) -> list[_Reference]:
    """In the deck's order: what is not in place, and what names such a file from outside."""
    folder = deck.parent

    def find(keyword: Keyword) -> Path:
        found = _find(keyword, folder, home)
        return found.target if found else home / keyword.file

    named = [each for each in walk(deck, find) if each.file]
    moving: list[_Reference] = []
    changed: set[Path] = set()
    for each in filter(None, (_find(keyword, folder, home) for keyword in reversed(named))):
        if not each.is_in_place or (each.target in changed and not _is_within(each.target, folder)):
            moving.append(each)
            changed.add(each.keyword.path)
    return moving[::-1]


def _find(keyword: Keyword, folder: Path, home: Path) -> _Reference | None:
    """Beside the copy; else from `home`; else, as some simulators allow, from the naming file."""
    path = Path(keyword.file)
    for base in dict.fromkeys([folder, home, keyword.path.parent]):
        if _is_within(base, folder) and not (path.is_absolute() or _is_within(base / path, folder)):
            continue  # what lies above the copy's folder is none of the deck's
        for target in _spellings(base / path):
            if files := files_of(keyword, target):
                is_in_place = files[0] == _as_read(folder / path, target, files[0])
                return _Reference(keyword, target, is_in_place)
    return None


def _as_read(named: Path, target: Path, file: Path) -> Path:
    """Where a simulator looks for one of the files of `target`, if the deck calls that `named`."""
    return named.with_name(named.name + file.name[len(target.name) :].upper())


def _spellings(path: Path) -> Iterator[Path]:
    """The path itself, and then any that differ from it only in letter case."""
    yield path
    if path.parent == path:
        return
    for parent in _spellings(path.parent):
        if parent != path.parent:
            yield parent / path.name
        if _can_list(parent):
            alike = [each for each in parent.iterdir() if each.name.lower() == path.name.lower()]
            # To choose between GRID.INC and grid.inc would be a guess.
            if len(alike) == 1 and alike[0].name != path.name:
                yield alike[0]


def _can_list(folder: Path) -> bool:
    return os.path.isdir(folder) and os.access(folder, os.R_OK | os.X_OK)  # noqa: PTH112


def _is_within(path: Path, folder: Path) -> bool:
    return Path(os.path.normpath(path)).is_relative_to(os.path.normpath(folder))
