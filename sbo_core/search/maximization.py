"""The best simulation that has not been run, for each simulator."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.space import SAME_POINT, Space
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.posterior import Posterior
from sbo_core.model.training_rows import TrainingRows
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_core.numerics.score import Score, Scorer
from sbo_core.search.climbing import climb
from sbo_core.search.starts import HALF, draw_pool

STARTS = 10
FINALISTS = 3
ITERATIONS = 10

MOST_SOURCES = 32
"""Of a larger ensemble, so many realizations are drawn to be tried at the summits."""


@dataclass(frozen=True)
class Candidate:
    point: Vector
    source: int
    score: float


class Maximizer:
    """Screens random points, climbs from the best, and tries the realizations at the summits."""

    def __init__(self, tried: TrainingRows, space: Space, rng: np.random.Generator):
        self.rng, self.space = rng, space
        self.tried_points = np.vstack([tried.points, *(row.point for row in tried.pending)])
        self.tried_sources = np.array([*tried.source, *(row.source for row in tried.pending)])

    def take(self, candidate: Candidate) -> None:
        self.tried_points = np.vstack([self.tried_points, candidate.point])
        self.tried_sources = np.append(self.tried_sources, candidate.source)

    def best(self, posterior: Posterior, scorer: Scorer, own: Indices) -> Candidate | None:
        """Among the sources `own`. None if all in sight has been run, as with integer controls."""

        def score(points: Matrix, sources: Indices) -> Score:
            return scorer(points, sources) + log_feasibility(posterior.limits, points)

        pool = draw_pool(posterior, self.rng)
        sources = self.rng.choice(own, len(pool))
        screened = score(pool, sources).value
        # Half of the starts come from each half of the pool, or the near ones would take them all.
        halves = np.argsort(-screened.reshape(2, -1))[:, : STARTS // 2]
        starts = np.concatenate([halves[0], HALF + halves[1]])
        summits, heights = climb(
            lambda points, origins: score(points, sources[starts[origins]]),
            pool[starts],
            self.space,
            ITERATIONS,
            self.rng,
        )
        highest = summits[np.argsort(-heights)[:FINALISTS]]
        finalists = np.vstack(
            [self.space.snap(highest), posterior.data.encode(posterior.ranked[:1])]
        )
        drawn = self.rng.permutation(own)[:MOST_SOURCES] if len(own) > MOST_SOURCES else own
        points, sources = np.repeat(finalists, len(drawn), axis=0), np.tile(drawn, len(finalists))
        untried = self._untried(points, sources)
        is_coarse = self.space.has_integers or self.space.has_items
        if is_coarse or not untried[: FINALISTS * len(drawn)].any():
            # Rounding can spoil a summit or land it on a known point, so the pool competes too.
            rounded = self.space.round(pool)
            rounded = rounded[self.space.admits(rounded)]
            points = np.vstack([points, rounded])
            sources = np.append(sources, self.rng.choice(own, len(rounded)))
            untried = self._untried(points, sources)
        if not untried.any():
            return None
        points, sources = points[untried], sources[untried]
        values = score(points, sources).value
        winner = int(np.argmax(values))
        return Candidate(points[winner], int(sources[winner]), float(values[winner]))

    def _untried(self, points: Matrix, sources: Indices) -> Mask:
        same = cdist(points, self.tried_points, "chebyshev") < SAME_POINT
        return np.asarray(~np.any(same & (sources[:, None] == self.tried_sources), axis=1))
