"""The periods that all controls share, so that a limit on their sum holds on every day.

A period is known by the day on which it starts.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise

from sbo_templates.from_deck.forecast import Forecast, Target


def periods_of_deck(histories: Iterable[Sequence[Target]], first_day: float) -> list[float]:
    """The fewest in which no quantity is set twice. A history is one quantity's targets."""
    starts = [first_day]
    changes = sorted((new.start, old.end) for each in histories for old, new in pairwise(each))
    for day, held_until in changes:
        if held_until > starts[-1]:
            starts.append(day)
    return starts


def periods_of_length(days: float, forecast: Forecast) -> list[float]:
    """Each starts at the nearest report step, because new steps would change the results."""
    steps = [forecast.first_day, *forecast.report_days]
    halfway = [(earlier + later) / 2 for earlier, later in pairwise(steps)]
    wished = (steps[0] + at * days for at in range(round((steps[-1] - steps[0]) / days)))
    return sorted({steps[0], *(steps[bisect_left(halfway, day)] for day in wished)} - {steps[-1]})


def periods_in(target: Target, starts: Sequence[float]) -> range:
    """The numbers of those in which a target holds."""
    return range(bisect_right(starts, target.start) - 1, bisect_left(starts, target.end))
