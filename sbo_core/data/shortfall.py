"""What the realizations that failed at a point might have given.

The mean over the survivors flatters controls whose worst realization crashed. So that mean is only
reported. The surrogate is given a likely result in place of each missing one, and the choice of the
answer a cautious one.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

Results: TypeAlias = dict[int | None, float]


class Shortfall:
    """Learns from the results at every point, by realization. `sign` makes larger better."""

    def __init__(self, points: Sequence[Mapping[int | None, float]], sign: float):
        self._sign = sign
        self._names = list(dict.fromkeys(number for point in points for number in point))
        rows = [[point.get(number, np.nan) for number in self._names] for point in points]
        self._gains = sign * np.array(rows).reshape(len(points), len(self._names))

    def likely(self, results: Results) -> Results:
        """Each missing one keeps its usual distance from the survivors."""
        return self._filled(results, cautious=False)

    def cautious(self, results: Results) -> Results:
        """Each missing one does as badly as it ever has, by itself or beside the survivors."""
        return self._filled(results, cautious=True)

    def _filled(self, results: Results, *, cautious: bool) -> Results:
        """A realization that has never run stays out, at every point alike."""
        here = self._sign * np.array([results.get(number, np.nan) for number in self._names])
        filled = dict(results)
        for column in np.flatnonzero(np.isnan(here)):
            own = self._gains[:, column]
            # From each other point: its result there, moved by as much as the survivors have moved.
            moves = (here - self._gains)[np.isfinite(own)]
            shared = np.isfinite(moves).sum(axis=1)
            own = own[np.isfinite(own)]
            moved = (own + np.nansum(moves, axis=1) / shared.clip(min=1))[shared > 0]
            if cautious:
                guess = min(own.min(), moved.min(initial=np.inf))
            else:
                guess = moved.mean() if len(moved) else own.mean()
            filled[self._names[column]] = self._sign * float(guess)
        return filled
