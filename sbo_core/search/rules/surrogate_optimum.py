"""The surrogate's own optimum: the minimum interpolating surface of Wang et al. (2014)."""

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_core.numerics.score import Score, Scorer
from sbo_core.search.rules.protocol import SearchRule

STEP = 1e-5
"""Of the central differences. Not every surrogate has a gradient of its own."""

NEAR_A_POINT = 1e-3
"""A surrogate whose optimum has stopped moving would have it simulated over and over."""

NEAR_THE_BATCH = 0.1
"""Nor does it move while a batch is filled, so the points are held this far apart."""

ON_TOP = 1e-12
"""Keeps the logarithm finite at a point itself."""


class SurrogateOptimum(SearchRule):
    needs_variance = False

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """mean(x) + Σ log(1 - exp(-d²/r²)), over the taken points at distance d."""
        taken = np.vstack([posterior.rows.points, *posterior.batch])
        radii = np.full(len(taken), NEAR_THE_BATCH)
        radii[: len(posterior.rows.points)] = NEAR_A_POINT

        def value(points: Matrix) -> Vector:
            apart = -np.expm1(-cdist(points, taken, "sqeuclidean") / radii**2)
            return np.asarray(posterior.mean(points) + np.log(apart + ON_TOP).sum(axis=1))

        def score(points: Matrix, sources: Indices) -> Score:
            def gradient() -> Matrix:
                count, size = points.shape
                shifts = STEP * np.stack([np.eye(size), -np.eye(size)])[:, None]
                ahead, behind = value((points[:, None] + shifts).reshape(-1, size)).reshape(
                    2, count, -1
                )
                return np.asarray((ahead - behind) / (2 * STEP))

            return Score(value(points), gradient)

        return score
