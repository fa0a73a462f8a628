"""What a study asks of a deck that the deck cannot give, found before anything is simulated."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.economics import Economics
from sbo_core.study.prices import GAS_KEYS
from sbo_core.study.section import Fault, suggestion
from sbo_simulators.results.npv import price_gaps
from sbo_simulators.results.outputs import vectors_needed
from sbo_simulators.results.summary import NAME_LETTERS, date_of, day_number
from sbo_simulators.results.vectors import STORAGE_KEYWORDS
from sbo_simulators.run_folder.dry_run import TrialDeck


def deck_faults(study: Study, index: int, decks: Iterable[TrialDeck]) -> list[Fault]:
    """The faults of the first deck of simulator `index` that has any. The rest would echo them."""
    return next(filter(None, (list(_faults(study, index, deck)) for deck in decks)), [])


def _faults(study: Study, index: int, deck: TrialDeck) -> Iterator[Fault]:
    causes = list(_unclear_names(study, deck))
    if not study.simulators[index].command:  # the user's own program may fetch them
        causes += deck.unreadable
    yield from ((("simulators", index, "template"), cause) for cause in causes)
    if study.economics:
        yield from ((("economics", key), cause) for key, cause in _unpriced(study.economics, deck))


def _unclear_names(study: Study, deck: TrialDeck) -> Iterator[str]:
    """A summary cuts names short, so a wrong one could pass for that of another well or group."""
    vectors: list[str] = []
    with suppress(InputError):  # an output that names no vector has a fault of its own
        vectors = [each for each in vectors_needed(study) if ":" in each and each[0] in "WGCS"]
    for letter, name in dict.fromkeys((each[0], each.split(":")[1]) for each in vectors):
        noun, known = ("group", deck.groups) if letter == "G" else ("well", deck.wells)
        alike = sorted(each for each in known if _cut(each) == _cut(name))
        if len(alike) > 1 and len(max(alike, key=len)) > NAME_LETTERS:
            yield (
                f"a summary keeps {NAME_LETTERS} characters of a name, so it cannot tell the "
                f"{noun}s {' and '.join(alike)} apart; rename one"
            )
        # A restart file brings names of its own, and other keywords than ours can name a group.
        may_be_unknown = deck.is_restart or not known or (letter == "G" and not alike)
        if not may_be_unknown and not any(name.upper() in (e.upper(), _cut(e)) for e in alike):
            yield f"the deck has no {noun} {name!r}{suggestion(name, known)}"


def _cut(name: str) -> str:
    return name[:NAME_LETTERS].upper()


def _unpriced(economics: Economics, deck: TrialDeck) -> Iterator[tuple[str, str]]:
    absent = {
        key: f"no gas for {key}" for key in GAS_KEYS if deck.phases and "GAS" not in deck.phases
    }
    for keyword in deck.names.intersection(STORAGE_KEYWORDS):
        absent["oil_price"] = (
            f"no oil for oil_price: under {keyword} it is brine, and is priced as water"
        )
    for key in (key for key in absent if key in economics.prices):
        place = key if getattr(economics, key) else "price_table"
        yield place, f"the deck has {absent[key]}"
    first = day_number(economics.cash_from) if economics.cash_from else deck.first_day
    if first >= deck.last_day and economics.cash_from:
        yield "cash_from", f"the deck ends on {date_of(deck.last_day)}, so no cash would count"
    elif deck.is_restart and date_of(first) < date_of(deck.first_day):
        yield "cash_from", f"the deck restarts on {date_of(deck.first_day)}, and not before"
    else:
        gaps = price_gaps(economics, max(first, deck.first_day), deck.last_day)
        yield from (("price_table", gap) for gap in gaps)


def lateness(study: Study, decks: Iterable[TrialDeck]) -> Iterator[str]:
    """A warning, if the search could meet `always` or `min` with a well that is never drilled."""
    drilling, ends = study.drilling, [date_of(deck.last_day) for deck in decks]
    if not drilling or drilling.pay_late_wells or not ends:
        return
    end = min(*ends, (study.economics and study.economics.cash_until) or date.max)
    (order,) = (control for control in study.controls if control.name == drilling.order)
    if (ready := max((well.ready for well in drilling.slowest(order)), default=date.min)) >= end:
        yield (
            f"A well can be ready as late as {ready}, and cash counts until {end}. So late a well "
            "earns and costs nothing, although the order lists it and it meets `always`. To pay "
            "for it all the same, set `pay_late_wells` under `drilling`."
        )
