"""The wells that did not give the rate which the answer's deck asks of them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from prefect_sbo.results.stored_deck import StoredDeck
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.records import Simulation
from sbo_core.errors import SboError
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.results.summary import RESTART
from sbo_simulators.results.well_limits import Shortfall, shortfalls, targets

STREAMS = {
    "OP": "oil",
    "WP": "water",
    "GP": "gas",
    "LP": "liquid",
    "WI": "water injection",
    "GI": "gas injection",
    "OI": "oil injection",
}

_RESERVOIR = re.compile(r"^[ \t]*GRID\s.*(?=^[ \t]*SCHEDULE\s)", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class HeldBack:
    """One well and one cause, over the realizations in which that held it back."""

    well: str
    stream: str
    limit: float | None
    pressure_unit: str
    realizations: list[int | None]
    first_day: float
    days: float
    missed: float
    most_missed: float


@dataclass(frozen=True)
class Wells:
    runs: int
    held_back: list[HeldBack] = field(default_factory=list)
    met: list[str] = field(default_factory=list)
    unrecorded: list[str] = field(default_factory=list)
    """Wells whose rate the deck's SUMMARY section does not ask for."""
    fault: str = ""
    """Why the schedule could not be read."""


def wells_of(stored: StoredStudy) -> Wells | None:
    if not ((runs := stored.runs(stored.answer)) and (deck := StoredDeck.of(stored))):
        return None
    try:
        found = [(run, _shortfalls(deck, run)) for run in runs]
    except SboError as error:
        return Wells(len(runs), fault=str(error))
    grouped = defaultdict(list)
    for run, wells in found:
        for each in (each for own in wells.values() for each in own or ()):
            grouped[each.well, each.stream, each.limit].append((run, each))
    asked = list(dict.fromkeys(well for _, wells in found for well in wells))
    unrecorded = {well for _, wells in found for well, own in wells.items() if own is None}
    short = {well for well, _, _ in grouped}
    return Wells(
        len(runs),
        sorted(map(_held_back, grouped.values()), key=lambda each: -each.most_missed),
        [well for well in asked if well not in short | unrecorded],
        sorted(unrecorded),
    )


def _shortfalls(deck: StoredDeck, run: Simulation) -> dict[str, list[Shortfall] | None]:
    # The sections between RUNSPEC and SCHEDULE are most of a model, and say nothing of rates.
    text = _RESERVOIR.sub("", deck.text(run.request.controls, run.request.realization))
    with TemporaryDirectory(prefix="sbo-") as scratch:
        folder = Path(scratch)
        (folder / deck.name).write_text(text, encoding="utf-8")
        if "INCLUDE" in text.upper():
            deck.furnish(folder, run.request.realization, _link)
        try:
            history = targets(read_keywords(folder / deck.name), run.series.get(RESTART, [0.0])[0])
        except SboError as error:
            raise SboError(re.sub(rf"{re.escape(scratch)}/|:\d+(?=: )", "", str(error))) from None
    return shortfalls(history, run.series)


def _link(source: Path, target: Path) -> None:
    target.symlink_to(source.resolve())


def _held_back(found: list[tuple[Simulation, Shortfall]]) -> HeldBack:
    run, first = found[0]
    each = [shortfall for _, shortfall in found]
    return HeldBack(
        first.well,
        STREAMS[first.stream],
        first.limit,
        run.units.get(f"WBHP:{first.well}", "").lower(),
        [run.request.realization for run, _ in found],
        min(one.first_day for one in each),
        fmean(one.days for one in each),
        fmean(one.missed for one in each),
        max(one.missed for one in each),
    )
