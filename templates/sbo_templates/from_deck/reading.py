"""Read one of a user's decks: as a copy that stands alone, or where it lies."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.io.text import decode, read_text
from sbo_core.study.loading import shown
from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.deck.schedule import phases, start_of, well_names
from sbo_simulators.deck.skipping import skips_as_comments
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import date_of, day_number
from sbo_simulators.results.vectors import STORAGE_KEYWORDS
from sbo_simulators.run_folder.finding import Origin, Survey, files_of, survey, unreadable
from sbo_simulators.run_folder.gathering import free_name, gather
from sbo_simulators.run_folder.templating import MAX_MEGABYTES
from sbo_templates.from_deck.forecast import Forecast, read_forecast

INCLUDED = "included"
"""The study's folder for its copies of the files that a lone deck names."""
UNITS = {
    "METRIC": ("sm3/day", "sm3/day", "rm3/day", "bar", "kg/sm3"),
    "FIELD": ("stb/day", "Mscf/day", "rb/day", "psia", "lb/stb"),
    "LAB": ("scc/hr", "scc/hr", "rcc/hr", "atm", "g/scc"),
    "PVT-M": ("sm3/day", "sm3/day", "rm3/day", "atm", "kg/sm3"),
}
"""Of a liquid, a gas and a reservoir rate, a pressure and a concentration."""

_FLOW_FLAGS = {"CPR": "--linear-solver=cpr", "TUNING": "--enable-tuning=true"}
_NOWHERE = Path(os.devnull)
"""Stands for a run folder, which at first holds nothing but the deck."""


@dataclass(frozen=True)
class Source:
    """A user's deck, and the folder from which the simulator follows its paths."""

    path: Path
    home: Path
    in_doubt: Path | None
    """Of a deck that is a link: a file in whose place another simulator would read another."""


@dataclass(frozen=True)
class Deck:
    source: Source
    path: Path
    """The user's file, or our copy of it."""
    keywords: list[Keyword]
    """Those that name a file, NOSIM and SCHEDULE. An ensemble's grids could fill the memory."""
    names: set[str]
    phases: set[str]
    wells: set[str]
    start: float
    """A day number."""
    forecast: Forecast
    copies: dict[Path, Path]
    """The source of each file that was copied."""

    @property
    def e300(self) -> bool:
        return "COMPS" in self.names

    @property
    def is_for_eclipse(self) -> bool:
        return self.e300 or _has_only_eclipse()

    @property
    def flags(self) -> dict[str, str]:
        """For its keywords that Flow ignores unless it is told on its command line."""
        flags = {} if self.is_for_eclipse else _FLOW_FLAGS
        return {name: flag for name, flag in flags.items() if name in self.names}

    @property
    def has_fragile_wells(self) -> bool:
        """Flow shuts multi-segment wells so often that few runs would pass if that failed them."""
        return "WELSEGS" in self.names and not self.is_for_eclipse

    @property
    def is_storage(self) -> bool:
        return not self.names.isdisjoint(STORAGE_KEYWORDS)

    @property
    def units(self) -> str:
        return next((name for name in UNITS if name in self.names), "METRIC")

    def date(self, day: float) -> date:
        return date_of(self.start + day)

    def original(self, path: Path) -> Path:
        """One of its files, as the user knows it."""
        return shown(self.copies.get(path, path))

    @property
    def schedule_files(self) -> list[Path]:
        names = [each.name for each in self.keywords]
        later = self.keywords[names.index("SCHEDULE") :]
        return [Path(each.file) for each in later if each.name == "INCLUDE"]


def _has_only_eclipse() -> bool:
    return bool(shutil.which("eclrun")) and not shutil.which("flow")


def read_in_place(path: Path, forecast_from: date | None) -> Deck:
    source, found = _located(path)
    keywords = [each if each.within else replace(each, path=path) for each in found.keywords]
    return _examined(source, path, keywords, {}, forecast_from)


def read_as_copy(path: Path, folder: Path, forecast_from: date | None) -> Deck:
    """Copy a deck to `folder`, with all that it names."""
    source, _ = _located(path)
    copy = folder / free_name(f"{path.stem}.DATA")
    copy.write_text(read_text(path, MAX_MEGABYTES), encoding="utf-8")
    copies = {copy: path}
    with _naming_originals(copies):
        copies |= gather(copy, Origin(source.home), INCLUDED, shutil.copyfile)
        deck = _examined(source, copy, survey(copy, Origin(folder)).keywords, copies, forecast_from)
    # All in one encoding, which the simulator can read and in which a well has one name. Older
    # releases of Flow pass over the keyword SKIP, and would let a skipped record undo a control.
    for file in {Path(each.file) for each in deck.keywords if each.name == "INCLUDE"} & {*copies}:
        text = skips_as_comments(decode(file.read_bytes()), e300=deck.e300)
        file.write_text(text, encoding="utf-8")
    return deck


def _located(path: Path) -> tuple[Source, Survey]:
    """If the deck is a link, Flow follows its paths from the file, and Eclipse from the link."""
    at_link, at_file = path.absolute().parent, path.resolve().parent
    if not path.is_symlink():
        return Source(path, at_link, None), _surveyed(path, at_link)
    readings: dict[Path, Survey] = {}
    for home in (at_link, at_file):
        with suppress(InputError):
            readings[home] = _surveyed(path, home)
    if len(readings) < 2:
        home = next(iter(readings), at_file)
        return Source(path, home, None), readings.get(home) or _surveyed(path, home)
    pairs = zip(_files(readings[at_link]), _files(readings[at_file]), strict=False)
    differing = next((each for each in pairs if not _are_alike(*each)), None)
    is_eclipse = _has_only_eclipse() or any(k.name == "COMPS" for k in readings[at_link].keywords)
    home, side = (at_link, 0) if is_eclipse or not differing else (at_file, 1)
    return Source(path, home, differing[side] if differing else None), readings[home]


def _surveyed(path: Path, home: Path) -> Survey:
    stand_in = _NOWHERE / path.name
    with _naming_originals({stand_in: path}):
        found = survey(stand_in, Origin(home), read_text(path, MAX_MEGABYTES))
        if error := next(unreadable(found.keywords, _NOWHERE), None):
            raise error
    return found


def _files(deck: Survey) -> list[Path]:
    return [files_of(each.keyword, each.target)[0] for each in deck.references]


def _are_alike(one: Path, other: Path) -> bool:
    return one.samefile(other) or filecmp.cmp(one, other, shallow=False)


@contextmanager
def _naming_originals(sources: dict[Path, Path]) -> Iterator[None]:
    """The copies keep their line numbers, so an error in one is an error in its source."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for copy, source in sources.items():
            message = message.replace(f"{copy}:", f"{source}:")
        raise InputError(message) from None


def _examined(
    source: Source,
    path: Path,
    keywords: list[Keyword],
    copies: dict[Path, Path],
    forecast_from: date | None,
) -> Deck:
    names = {keyword.name for keyword in keywords}
    if "SCHEDULE" not in names:
        cause = "has no SCHEDULE section; give the deck's main file, CASE.DATA"
        raise InputError(f"{source.path}: {cause}")
    start = day_number(start_of(keywords))
    wished = None if forecast_from is None else day_number(forecast_from) - start
    return Deck(
        source=source,
        path=path,
        keywords=[each for each in keywords if each.file or each.name in ("NOSIM", "SCHEDULE")],
        names=names,
        phases=phases(keywords) or {"OIL", "WATER"},
        wells=well_names(keywords),
        start=start,
        forecast=read_forecast(keywords, restart_day(keywords, _NOWHERE), wished),
        copies=copies,
    )
