"""The best simulation that has not been run, for each simulator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.acquisition.ascent import ascend
from sbo_core.acquisition.expected_improvement import expected_improvement
from sbo_core.acquisition.feasibility import log_feasibility
from sbo_core.acquisition.score import Score
from sbo_core.acquisition.value_of_information import value_of_information
from sbo_core.arrays import Indices, Mask, Matrix, Vector
from sbo_core.belief import Belief
from sbo_core.space import SAME_POINT

Rule: TypeAlias = Callable[[Belief, Matrix, Indices], Score]
"""The logarithm of how much running each source at its point is worth."""

RULES: dict[str, Rule] = {
    "expected_improvement": expected_improvement,
    "value_of_information": value_of_information,
}

SCREENED = 128
"""Random points that are scored across the space, and as many again around the best sites."""

STARTS = 10
FINALISTS = 3
ITERATIONS = 10


@dataclass(frozen=True)
class Candidate:
    point: Vector
    source: int
    score: float


class Maximizer:
    """Screens random points, climbs from the best, and tries every realization at the summits."""

    def __init__(self, belief: Belief, rng: np.random.Generator):
        self.rng, self.space = rng, belief.evidence.space
        self.rule = RULES[belief.evidence.study.method]
        self.sources = belief.observations.sources
        self.tried_points, self.tried_sources = (
            belief.observations.points,
            belief.observations.source,
        )
        self.leaders = belief.evidence.points(belief.ranked[:FINALISTS])

    def take(self, candidate: Candidate) -> None:
        self.tried_points = np.vstack([self.tried_points, candidate.point])
        self.tried_sources = np.append(self.tried_sources, candidate.source)

    def best(self, belief: Belief, simulator: int) -> Candidate | None:
        """None if every simulation in sight has been run, as can happen with integer controls."""

        def score(points: Matrix, sources: Indices) -> Score:
            return self.rule(belief, points, sources) + log_feasibility(belief.limits, points)

        own = np.array(self.sources.of(simulator))
        pool = self._pool(belief)
        sources = self.rng.choice(own, len(pool))
        screened = score(pool, sources).value
        # Half of the starts come from each half of the pool, or the near ones would take them all.
        halves = np.argsort(-screened.reshape(2, -1))[:, : STARTS // 2]
        starts = np.concatenate([halves[0], SCREENED + halves[1]])
        summits, heights = ascend(
            lambda points: score(points, sources[starts]),
            pool[starts],
            self.space.project,
            ITERATIONS,
        )
        highest = summits[np.argsort(-heights)[:FINALISTS]]
        finalists = np.vstack([self.space.snap(highest), self.leaders[:1]])
        points, sources = np.repeat(finalists, len(own), axis=0), np.tile(own, len(finalists))
        untried = self._untried(points, sources)
        if self.space.has_integers or not untried[: FINALISTS * len(own)].any():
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

    def _pool(self, belief: Belief) -> Matrix:
        shape = (SCREENED, self.space.size)
        anywhere = self.space.bring_inside(self.rng.random(shape), self.rng)
        centres = np.vstack([belief.incumbent_point, self.leaders])
        radii = 10 ** self.rng.uniform(-2.5, -0.5, (SCREENED, 1))
        nearby = self.rng.choice(centres, SCREENED) + radii * self.rng.standard_normal(shape)
        return np.vstack([anywhere, self.space.project(nearby)])

    def _untried(self, points: Matrix, sources: Indices) -> Mask:
        same = cdist(points, self.tried_points, "chebyshev") < SAME_POINT
        return np.asarray(~np.any(same & (sources[:, None] == self.tried_sources), axis=1))
