"""What the user of `sbo init --from-deck` is told: what was found, and what is in doubt."""

from collections.abc import Iterator
from itertools import pairwise

from sbo_templates.from_deck.controls import Choice
from sbo_templates.from_deck.drilling import CONTROL, opened_in_turn
from sbo_templates.from_deck.ensemble import as_ranges, numbered
from sbo_templates.from_deck.forecast import LIFT
from sbo_templates.from_deck.history import Setting
from sbo_templates.from_deck.reading import Deck
from sbo_templates.from_deck.wishes import DRILLING_ORDER, Wishes

_UNEVEN = 1.5
"""A period that is this much longer than the wished one is worth a word."""


def notes(decks: list[Deck], numbers: list[int], choice: Choice, wishes: Wishes) -> Iterator[str]:
    """A lone deck has no `numbers`."""
    deck = decks[0]
    found = f"Units: {deck.units}. Wells: {len(deck.wells)}."
    if numbers:
        yield f"{found} Realizations: {as_ranges(numbers)}. Their files are read where they lie."
        if not numbered([each.source.path for each in decks]):
            yield "Their paths hold no numbers, so they are numbered in the order given."
    else:
        yield f"{found} Files copied with the deck: {len(deck.copies) - 1}."
    yield from _of_the_model(decks)
    yield from _of_the_controls(deck, choice, wishes)
    yield "The prices in study.yaml are placeholders, and the bounds are guesses: put in your own."


def _of_the_model(decks: list[Deck]) -> Iterator[str]:
    deck = decks[0]
    if deck.is_storage:
        yield "This is a storage deck. What it calls oil is brine, which is priced as water."
    if deck.e300:
        yield "The deck has COMPS, so Eclipse 300 is to run it."
    if deck.flags:
        yield f"Flow is told to follow {' and '.join(deck.flags)}, which by itself it would ignore."
    if deck.has_fragile_wells:
        yield (
            "Flow may shut a multi-segment well that does not converge, which lowers the NPV. "
            "Such a run counts, with a warning; remove `options` in study.yaml to have it fail."
        )
    for source in [each.source for each in decks if each.source.in_doubt][:1]:
        yield (
            f"{source.path} is a link. Flow follows its paths from the file itself, and Eclipse "
            f"from the link, and they would read different files. The study has {source.in_doubt}."
        )
    if deck.forecast.first_day:
        first = deck.date(deck.forecast.first_day)
        yield f"The forecast begins on {first}; what comes before stays as it is."
    if early := deck.forecast.early:
        yield (
            f"{early.owner} leaves its history already on {deck.date(early.day)}. "
            f"If the forecast begins then, add --forecast-from {deck.date(early.day)}."
        )


def _of_the_controls(deck: Deck, choice: Choice, wishes: Wishes) -> Iterator[str]:
    controls, starts = choice.controls, choice.starts
    names = [CONTROL] * bool(choice.order) + [control.name for control in controls]
    yield f"Controls: {', '.join(names)}."
    if len(starts) == 1 and not choice.order:
        yield "Each has one value for the whole forecast. To vary them, add --period 2y or so."
    if choice.order:
        yield (
            f"{CONTROL} orders {', '.join(choice.order.days)}. What the forecast says of each "
            "moves with its opening; all else keeps its date. Their drilling times are guesses."
        )
    elif order := opened_in_turn(deck):
        yield (
            f"The forecast opens {', '.join(order.days)} in turn. To optimize that order, add "
            f"--controls {DRILLING_ORDER}."
        )
    if len(starts) > 1:
        yield f"They share {len(starts)} periods, whose dates are in study.yaml."
    longest = max((b - a for a, b in pairwise([*starts, deck.forecast.report_days[-1]])), default=0)
    if wishes.period and longest > _UNEVEN * wishes.period:
        yield f"One period lasts {longest:.0f} days, since each must start at a report step."
    if factors := [control.name for control in controls if control.is_factor]:
        yield (
            f"These are factors on the deck's values, which vary within a period or between "
            f"realizations: {', '.join(factors)}."
        )
    if any(control.quantity.mode == LIFT for control in controls):
        yield "Lift gas costs nothing until you price it under `vector_costs` in study.yaml."
    if choice.left_out:
        yield f"The {choice.left_out} smallest targets keep the deck's values."
    yield from _of_what_only_a_simulation_tells(deck, choice)


def _of_what_only_a_simulation_tells(deck: Deck, choice: Choice) -> Iterator[str]:
    """One line for each keyword, however many wells and realizations it bears on."""
    owners: dict[tuple[str, str], tuple[Setting, dict[str, None]]] = {}

    def note(text: str, cause: Setting, owner: str) -> None:
        owners.setdefault((text, cause.keyword.name), (cause, {}))[1][owner] = None

    for target in choice.unknown:
        text = "After {} only a simulation can tell the target, so it is left as it is for"
        note(text, target.rival or target.setting, target.quantity.owner)
    for control in choice.controls:
        for target in (target for history in control.histories for target in history):
            if target.rival and target.rival is not target.setting:
                note("During a run, {} may overrule the control of", target.rival, control.name)
    for (text, name), (cause, named) in owners.items():
        place = f"{name} ({deck.original(cause.keyword.path)}:{cause.line})"
        yield f"{text.format(place)} {', '.join(named)}."
