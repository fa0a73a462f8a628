"""Fewer report steps. On a small grid, starting each one takes the simulator most of its time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from sbo_simulators.coarsening.full_deck import FullDeck
from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.deck.schedule import Moment, timeline

STEPS = 20
"""Report steps are joined until they last this part of the schedule."""

_NEEDS_EVERY_STEP = ("RESTART", "ACTIONX", "PYACTION", "UDQ", "LAB")
"""A restart counts them, actions are tried at each, and LAB has them in hours."""


def with_fewer_steps(deck: FullDeck, schedule: Sequence[Keyword]) -> list[Keyword]:
    """Only steps with no keyword between them are joined, so all else happens on its own day."""
    if any(map(deck.find, _NEEDS_EVERY_STEP)):
        return list(schedule)
    start = deck.find("START")
    moments = list(timeline([*start, *schedule], 0.0))[len(start) :]
    longest = max(day for each in moments for day in each.steps) / STEPS
    thinned: list[Keyword] = []
    for run in (list(group) for _, group in groupby(moments, lambda each: bool(each.steps))):
        thinned += _joined(run, longest) if run[0].steps else (each.keyword for each in run)
    return thinned


def _joined(run: list[Moment], longest: float) -> Iterator[Keyword]:
    days, kept = [day for each in run for day in each.steps], [run[0].day]
    for day, following in pairwise(days):
        if following - kept[-1] > longest:
            kept.append(day)
    if len(kept) == len(days):
        yield from (each.keyword for each in run)
    else:
        lengths = (f"\n {end - begin:.12g}" for begin, end in pairwise([*kept, days[-1]]))
        yield replace(run[0].keyword, name="TSTEP", text="".join(lengths) + " /")
