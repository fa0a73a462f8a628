"""A coarse model of a deck: cells merged into blocks, tied together by non-neighbour connections.

The grid's dimensions, the wells and the schedule stay as they are, so every control still acts.
"""

import math
from pathlib import Path

from sbo_core.errors import SboError
from sbo_simulators.coarsening.full_deck import FullDeck, numbers

SMALLEST_GRID = 5000
"""With fewer cells, the simulator's start-up leaves a coarse model little to gain."""


def can_pay(deck: Path) -> bool:
    """Whether a coarse model can be made of a deck, and would be much faster."""
    try:
        full = FullDeck(deck)
        full.refuse_what_would_be_lost()
        sizes = (numbers(each, each.records[0], 1, 2, 3) for each in full.find("DIMENS"))
        return any(math.prod(size) >= SMALLEST_GRID for size in sizes)
    except (SboError, OSError, LookupError):
        return False
