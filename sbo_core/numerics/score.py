"""A value at each of many points, with a gradient that is computed only if asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sbo_core.numerics.arrays import Indices, Matrix, Vector

MIN_VARIANCE = 1e-14
"""A standardized variance below this is rounding error."""

NEGLIGIBLE = 1e-6
"""A gain below this share of the results' standard deviation is beyond any simulator's digits."""


@dataclass(frozen=True)
class Score:
    value: Vector
    gradient: Callable[[], Matrix]

    def log_add(self, other: Score) -> Score:
        """The log of the sum, where both scores are logs."""
        total = np.logaddexp(self.value, other.value)
        share = np.exp(self.value - total)[:, None]
        return Score(total, lambda: share * self.gradient() + (1 - share) * other.gradient())

    def __add__(self, other: Score) -> Score:
        return Score(self.value + other.value, lambda: self.gradient() + other.gradient())


Scorer: TypeAlias = Callable[[Matrix, Indices], Score]
"""How much running each source at its point is worth. The log of its feasibility is added."""
