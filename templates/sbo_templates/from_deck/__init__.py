"""A first study of a deck, or of an ensemble, that someone else wrote: `sbo init --from-deck`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sbo_core.errors import InputError
from sbo_templates.from_deck.controls import Choice, choose_controls
from sbo_templates.from_deck.drilling import order_of
from sbo_templates.from_deck.ensemble import expanded, numbered
from sbo_templates.from_deck.notes import notes
from sbo_templates.from_deck.reading import Deck, read_as_copy, read_in_place
from sbo_templates.from_deck.wishes import DRILLING_ORDER, Wishes
from sbo_templates.from_deck.writing import write_ensemble, write_lone_deck

__all__ = ["Wishes", "prepare"]


def prepare(draft: Path, patterns: Sequence[Path], folder: Path, wishes: Wishes) -> list[str]:
    """Write into the empty `draft` a study that is to lie in `folder`, and say what was found."""
    paths = expanded(patterns)
    if len(paths) == 1:
        deck = read_as_copy(paths[0], draft, wishes.forecast_from)
        choice = _choose([deck], wishes)
        write_lone_deck(draft, folder, deck, choice)
        return list(notes([deck], [], choice, wishes))
    by_number = numbered(paths) or dict(enumerate(paths, 1))
    decks = {
        number: read_in_place(path, wishes.forecast_from) for number, path in by_number.items()
    }
    decks = _from_one_day(decks)
    choice = _choose(list(decks.values()), wishes)
    write_ensemble(draft, folder, decks, choice)
    return list(notes(list(decks.values()), list(decks), choice, wishes))


def _from_one_day(decks: dict[int, Deck]) -> dict[int, Deck]:
    """Where one history is longer than another, the forecast begins after the longest."""
    first = next(iter(decks.values()))
    for deck in decks.values():
        if (deck.units, deck.start) != (first.units, first.start):
            what = "units" if deck.units != first.units else "START"
            raise InputError(
                f"{first.source.path} and {deck.source.path} differ in their {what}, "
                "so they are no ensemble"
            )
    _refuse_empty(list(decks.values()))
    day = max(deck.forecast.first_day for deck in decks.values())
    return {key: replace(deck, forecast=deck.forecast.begun_on(day)) for key, deck in decks.items()}


def _choose(decks: list[Deck], wishes: Wishes) -> Choice:
    _refuse_empty(decks)
    choice = choose_controls([deck.forecast for deck in decks], wishes)
    if DRILLING_ORDER in wishes.kinds:
        return replace(choice, order=order_of(decks, wishes.wells))
    if not choice.controls and choice.unknown:
        target = choice.unknown[0]
        cause = target.rival or target.setting
        raise InputError(
            f"{decks[0].source.path}: there is nothing to optimize, because only a simulation can "
            f"tell the target of {target.quantity.owner} after {cause.keyword.name}"
        )
    if not choice.controls:
        raise InputError(
            f"{decks[0].source.path}: there is nothing to optimize, because the forecast states "
            "only limits; choose among them with --controls"
        )
    return choice


def _refuse_empty(decks: list[Deck]) -> None:
    for deck in (each for each in decks if not each.forecast.targets):
        raise InputError(
            f"{deck.source.path}: there is nothing to optimize, because no WCONINJE, WCONPROD, "
            "GCONINJE or GCONPROD sets a target for a time step after the history or the restart"
        )
