"""What coarsening must know of a deck: its sections, the cells that it names, and what bars it."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import resfo

from sbo_core.errors import SboError
from sbo_simulators.deck.keywords import SECTIONS, Keyword, Record, read_keywords
from sbo_simulators.deck.wells import Wells
from sbo_simulators.run_folder.finding import files_of

Cell = tuple[int, int, int]
"""I, J and K, counted from 1 as in the deck."""

_NOT_CARRIED_OVER = {
    "local grids": "CARFIN RADFIN RADFIN4 COARSEN",
    "a radial grid": "RADIAL SPIDER",
    "dual porosity": "DUALPORO DUALPERM",
    "a numerical or constant-flux aquifer": "AQUNUM AQUFLUX",
    "threshold pressures on faults": "THPRESFT",
    "conduction of heat": "THERMAL",
    "chemicals, which depend on the cells' shapes": "POLYMER SURFACT ALKALINE FOAM",
    "diffusion": "DIFFUSE DISPERC",
    "geomechanics": "GEOMECH MECH",
    "vertical equilibrium": "VE",
    "a compositional fluid": "COMPS",
    "sources or boundary conditions on cells": "SOURCE BC BCCON",
    "wells that are given by their trajectories": "COMPTRAJ",
    "coupled reservoirs": "SLAVES",
    "a fast restart": "LOAD",
}
_LARGEST_READ = 50_000_000
"""Bytes. To read a whole restart file could take longer than the coarse run."""
_OPERATIONS = ("EQUALS", "COPY", "EQUALREG", "COPYREG", "OPERATE", "OPERATER")
_CHANGES_THE_GRID = "MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTFLT MULTREGT MULTPV"


class CannotCoarsenError(SboError):
    """The deck has something that a coarse model would lose. The message is one clause."""

    @property
    def sentence(self) -> str:
        return f"The study runs without its coarse model, because {self}."


class FullDeck:
    """A rendered deck in its run folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, list[Keyword]] = {name: [] for name in SECTIONS}
        section = SECTIONS[0]
        for keyword in read_keywords(path):
            if keyword.name in SECTIONS:
                section = keyword.name
            else:
                self.sections[section].append(keyword)

    def find(self, name: str, *sections: str) -> list[Keyword]:
        return [k for each in sections or SECTIONS for k in self.sections[each] if k.name == name]

    def mentions(self, array: str, section: str) -> bool:
        """Whether a section sets an array: by its keyword, in an operation or from a file."""
        word = re.compile(rf"^[^-\n]*\b{array}\b", re.MULTILINE | re.IGNORECASE)
        return any(
            each.name == array
            or (each.name in _OPERATIONS and word.search(each.text))
            or (each.name == "IMPORT" and array in _imported(self.path.parent / each.file))
            for each in self.sections[section]
        )

    def refuse_what_would_be_lost(self) -> None:
        for what, names in _NOT_CARRIED_OVER.items():
            if name := next(filter(self.find, names.split()), None):
                raise CannotCoarsenError(f"the deck has {what} ({name})")
        for name in _CHANGES_THE_GRID.split():
            if self.find(name, "SCHEDULE"):
                raise CannotCoarsenError(f"the deck's schedule changes the grid ({name})")
        if self.find("RESTART") and self.find("AQUANCON"):
            raise CannotCoarsenError("the deck restarts with an analytic aquifer (AQUANCON)")
        if self.mentions("DEPTH", "EDIT"):
            raise CannotCoarsenError("the deck's EDIT section moves cells (DEPTH)")

    @cached_property
    def digest(self) -> str:
        """Of everything that the simulator reads."""
        return _digest([self._reservoir, *_texts(self.sections["SCHEDULE"])])

    @cached_property
    def reservoir_digest(self) -> str:
        """Of what a coarse grid depends on. Controls that change this get a grid of their own."""
        wells = sorted((name, sorted(cells.items())) for name, cells in self.wells.items())
        return _digest([self._reservoir, repr(wells), repr(sorted(self.watched))])

    @cached_property
    def wells(self) -> dict[str, dict[Cell, float]]:
        """Each cell that a well may ever open, with its connection factor or else 0."""
        known, heads = Wells(), dict[str, tuple[int, int]]()
        wells: dict[str, dict[Cell, float]] = {}
        for keyword in self.sections["SCHEDULE"]:
            known.read(keyword)
            for record in keyword.records if keyword.name in ("WELSPECS", "COMPDAT") else ():
                for name in known.named(record[0]) if record else ():
                    if keyword.name == "WELSPECS":
                        heads[name] = _cell_of(keyword, record[2:4], heads.get(name, (0, 0)))
                        continue
                    i, j = _cell_of(keyword, record[1:3], heads[name])
                    top, bottom, *_, factor = numbers(keyword, record, 4, 5, 8)
                    cells = {(i, j, k): factor for k in range(int(top), int(bottom) + 1)}
                    wells[name] = cells | wells.get(name, {})
        return wells

    @cached_property
    def watched(self) -> set[Cell]:
        """The cells of summary vectors such as BPR, which an inactive cell would leave at 0."""
        blocks = (each for each in self.sections["SUMMARY"] if each.name.startswith("B"))
        places = (numbers(each, record, 1, 2, 3) for each in blocks for record in each.records)
        return {(int(i), int(j), int(k)) for i, j, k in places}

    @cached_property
    def _reservoir(self) -> str:
        keywords = [
            k for each in SECTIONS[: SECTIONS.index("SUMMARY")] for k in self.sections[each]
        ]
        keywords = [each for each in keywords if each.name != "TITLE"]
        named = [each for each in keywords if each.file]
        files = [path for each in named for path in files_of(each, self.path.parent / each.file)]
        return _digest([*_texts(keywords), *map(_file_digest, files)])


def numbers(keyword: Keyword, record: Record, *items: int) -> list[float]:
    """Those items of a record, counted from 1. One that is defaulted is 0."""
    texts = (record[item - 1] if item <= len(record) else None for item in items)
    try:
        return [float((text or "0").upper().replace("D", "E")) for text in texts]
    except ValueError as error:
        raise keyword.error(f"expected a number: {error}") from None


def _cell_of(keyword: Keyword, items: Record, default: tuple[int, int]) -> tuple[int, int]:
    i, j = numbers(keyword, items, 1, 2)
    return int(i) or default[0], int(j) or default[1]


def _imported(path: Path) -> set[str]:
    return {entry.read_keyword().strip() for entry in resfo.lazy_read(path)}


def _texts(keywords: Iterable[Keyword]) -> Iterator[str]:
    return (each.name + each.text for each in keywords)


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def _file_digest(path: Path) -> str:
    if (status := path.stat()).st_size > _LARGEST_READ:
        return f"{path.resolve()} {status.st_size} {status.st_mtime_ns}"
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
