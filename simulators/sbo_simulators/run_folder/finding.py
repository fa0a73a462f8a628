"""Find the files that a copy of a deck names, as the simulator would from the deck's own folder.

A deck names files in other folders, through aliases, and in a letter case that only Windows
forgives. At any depth of INCLUDEs, a path leads from the folder of the main file.
"""

import filecmp
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.study.loading import shown
from sbo_simulators.deck.keywords import Keyword, walk
from sbo_simulators.results.restart import restart_date, restart_step, restart_suffixes
from sbo_simulators.results.summary import case_files

_SUMMARY_SUFFIXES = r"F?SMSPEC|F?UNSMRY|[AS]\d{4}"


@dataclass(frozen=True)
class Origin:
    """Where a copy of a deck comes from, and who is to read it."""

    home: Path
    """The folder from which its paths lead."""
    copies: Mapping[Path, Path] = field(default_factory=dict)
    """The source of each file that lies beside it already."""
    own_names: frozenset[str] = frozenset()
    """Folders so named are one realization's own. Paths in their files need not lead from home."""
    e300: bool = False


@dataclass(frozen=True)
class Reference:
    keyword: Keyword
    target: Path
    """A file, or the stem that the files of a case share."""
    is_in_place: bool
    """The simulator would find it from the copy."""


@dataclass(frozen=True)
class Survey:
    keywords: list[Keyword]
    """As `walk` gives them, but each `file` that was found is its whole path."""
    references: list[Reference]


def survey(deck: Path, origin: Origin, text: str | None = None) -> Survey:
    """Read a deck that lies at `deck`, or would with this `text`. Nothing is written.

    Raises InputError for an INCLUDE that is nowhere.
    """
    finder = _Finder(deck.parent, origin)
    keywords, references = list[Keyword](), list[Reference]()
    for keyword in walk(deck, finder.included, text=text, e300=origin.e300):
        found = finder.find(keyword) if keyword.file else None
        keywords.append(replace(keyword, file=str(found.target)) if found else keyword)
        references += [found] if found else []
    return Survey(keywords, references)


def reader(deck: Path, origin: Origin) -> Callable[[str], list[Keyword]]:
    """Gives the keywords that a deck at `deck` would have with any text."""
    return lambda text: survey(deck, origin, text).keywords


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


def files_to_bring(keyword: Keyword, target: Path) -> list[Path]:
    """With a base run's step 0, which Flow 2026.04 reads for the initial fluids in place."""
    files = files_of(keyword, target)
    initial = case_files(target, "[XF]0000") if files and keyword.name == "RESTART" else []
    return [*files, *initial]


def unreadable(keywords: Iterable[Keyword], folder: Path) -> Iterator[InputError]:
    """What a deck names besides its INCLUDEs, and the simulator would not find."""
    for keyword in (each for each in keywords if each.file and each.name != "INCLUDE"):
        step = restart_step(keyword) if keyword.name == "RESTART" else None
        if not files_of(keyword, folder / keyword.file):
            what = "restart file of" if keyword.name == "RESTART" else "file"
            yield keyword.error(f"there is no {what} {keyword.file}")
        elif step is not None and not restart_date(keyword, folder):
            yield keyword.error(f"no restart file of {keyword.file} holds report step {step}")


def as_read(named: Path, target: Path, file: Path) -> Path:
    """Where a simulator looks for one of the files of `target`, if the deck calls that `named`."""
    return named.with_name(named.name + file.name[len(target.name) :].upper())


def own_names(own: str, another: str) -> frozenset[str]:
    """The parts of paths that one realization's input spells, and another's does not."""
    lines, others = set(own.split("\n")), set(another.split("\n"))
    words, common = (
        set(re.split(r"""[/\\'"\n]""", "\n".join(map(str.strip, each))))
        for each in (lines - others, others - lines)
    )
    return frozenset(words - common)


def is_within(path: Path, folder: Path) -> bool:
    return _plain(path).is_relative_to(_plain(folder))


class _Finder:
    """Is asked in the deck's order."""

    def __init__(self, folder: Path, origin: Origin) -> None:
        self._folder, self._origin = folder, origin
        self._own_folders: dict[tuple[int, ...], Path | None] = {}
        self._found: dict[Keyword, Reference | None] = {}

    def included(self, keyword: Keyword) -> Path:
        found = self.find(keyword)
        return found.target if found else self._home(self._own_folder(keyword)) / keyword.file

    def find(self, keyword: Keyword) -> Reference | None:
        if keyword not in self._found:
            own = self._own_folder(keyword)
            found = self._found[keyword] = self._search(keyword, self._home(own))
            if found and own and not is_within(self._home(own), own):
                self._refuse_doubt(found, own)
        return self._found[keyword]

    def _search(self, keyword: Keyword, home: Path) -> Reference | None:
        """Beside the copy; else from home; else, as some simulators allow, from the naming file."""
        path, folder = Path(keyword.file), self._folder
        for base in dict.fromkeys([folder, home, keyword.path.parent]):
            is_ours = is_within(base, folder)
            if is_ours and not (path.is_absolute() or is_within(base / path, folder)):
                continue  # what lies above the copy's folder is none of the deck's
            for target in _spellings(base / path):
                if files := files_of(keyword, target):
                    is_in_place = files[0] == as_read(folder / path, target, files[0])
                    return Reference(keyword, target, is_in_place)
        return None

    def _own_folder(self, keyword: Keyword) -> Path | None:
        """The realization's folder that holds the keyword's file, or a file that includes it."""
        if not keyword.within:
            return None
        source = _plain(self._origin.copies.get(_plain(keyword.path), keyword.path))
        parents = [] if is_within(source, self._folder) else reversed(source.parents)
        named = (each for each in parents if each.name in self._origin.own_names)
        own = next((each for each in named if not is_within(self._origin.home, each)), None)
        self._own_folders[keyword.within] = own or self._own_folders.get(keyword.within[:-1])
        return self._own_folders[keyword.within]

    def _home(self, own: Path | None) -> Path:
        """A template in realization-0/model stands for a deck in realization-7/model."""
        home = _plain(self._origin.home)
        if own and own.parent in home.parents:
            sibling, *rest = home.relative_to(own.parent).parts
            if _unnumbered(sibling) == _unnumbered(own.name) and own.joinpath(*rest).is_dir():
                return own.joinpath(*rest)
        return self._origin.home

    def _refuse_doubt(self, found: Reference, own: Path) -> None:
        """A file is common on purpose if the realization has no other of its name."""
        if found.is_in_place or is_within(found.target, own):
            return
        common = files_of(found.keyword, found.target)[0]
        for rival in sorted(own.rglob(re.sub(r"[*?[]", r"[\g<0>]", common.name))):
            if rival.is_file() and not filecmp.cmp(rival, common, shallow=False):
                raise found.keyword.error(
                    f"from the template's folder this path leads to {shown(_plain(common))}, which "
                    f"all realizations would share, though there is also {shown(rival)}; give the "
                    "folder from which the deck's paths lead as `paths_from` of the simulator"
                )


def _unnumbered(name: str) -> str:
    return re.sub(r"[0-9]+", "0", name)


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


def _plain(path: Path) -> Path:
    return Path(os.path.normpath(path))
