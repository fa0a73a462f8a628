"""What a study asks of a deck that the deck cannot give, found before anything is simulated."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.economics import Economics
from sbo_core.study.prices import GAS_KEYS
from sbo_core.study.section import Fault, suggestion
from sbo_simulators.results.npv import price_gaps
from sbo_simulators.results.outputs import vectors_needed
from sbo_simulators.results.summary import date_of, day_number
from sbo_simulators.run_folder.dry_run import TrialDeck


def deck_faults(study: Study, index: int, decks: Iterable[TrialDeck]) -> list[Fault]:
    """The faults of the first deck of simulator `index` that has any. The rest would echo them."""
    return next(filter(None, (list(_faults(study, index, deck)) for deck in decks)), [])


def _faults(study: Study, index: int, deck: TrialDeck) -> Iterator[Fault]:
    causes = _unknown_wells(study, deck)
    if not study.simulators[index].command:  # the user's own program may fetch them
        causes += deck.unreadable
    yield from ((("simulators", index, "template"), cause) for cause in causes)
    if study.economics:
        yield from ((("economics", key), cause) for key, cause in _unpriced(study.economics, deck))


def _unknown_wells(study: Study, deck: TrialDeck) -> list[str]:
    if deck.is_restart or not deck.wells:  # a restart file brings wells of its own
        return []
    wells: list[str] = []
    with suppress(InputError):  # an output that names no vector has a fault of its own
        wells = [name.partition(":")[2] for name in vectors_needed(study) if name[0] == "W"]
    known = {well.upper() for well in deck.wells}
    return [
        f"the deck has no well {well!r}{suggestion(well, deck.wells)}"
        for well in dict.fromkeys(wells)
        if well.upper() not in known
    ]


def _unpriced(economics: Economics, deck: TrialDeck) -> Iterator[tuple[str, str]]:
    if deck.phases and "GAS" not in deck.phases:
        for key in (key for key in GAS_KEYS if key in economics.prices):
            yield (
                key if getattr(economics, key) else "price_table",
                f"the deck has no gas for {key}",
            )
    first = day_number(economics.cash_from) if economics.cash_from else deck.first_day
    if first >= deck.last_day and economics.cash_from:
        yield "cash_from", f"the deck ends on {date_of(deck.last_day)}, so no cash would count"
    elif deck.is_restart and date_of(first) < date_of(deck.first_day):
        yield "cash_from", f"the deck restarts on {date_of(deck.first_day)}, and not before"
    else:
        gaps = price_gaps(economics, max(first, deck.first_day), deck.last_day)
        yield from (("price_table", gap) for gap in gaps)
