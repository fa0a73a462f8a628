"""A value at each of many points, with a gradient that is computed only if asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sbo_core.arrays import Matrix, Vector

MIN_VARIANCE = 1e-14
"""A standardized variance below this is rounding error."""


@dataclass(frozen=True)
class Score:
    value: Vector
    gradient: Callable[[], Matrix]

    def __add__(self, other: Score) -> Score:
        return Score(self.value + other.value, lambda: self.gradient() + other.gradient())
