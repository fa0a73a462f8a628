"""A risk measure as the objective of a Gaussian process over the realizations.

Each measure is a weighted sum of the results, whose weights depend on those results: for CVaR, on
which are the worst. With the weights that are expected at a point, the measure is linear there, and
so has a normal posterior like any source (the delta method).
"""

from dataclasses import dataclass

import numpy as np

from sbo_core.data.aggregation import risk_weights
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.ensemble import Risk

DRAWS = 32


@dataclass(frozen=True)
class RiskObjective:
    risk: Risk
    weights: Vector
    errors: Matrix
    """Draws of the errors in the realizations' predictions, shape (draws, realizations). They give
    weight to each realization that may be among the worst, so that the search finds out."""

    def linearized(self, means: Matrix, sources: int) -> tuple[Matrix, Vector]:
        """For the realizations' means at n points, the measure as a mix of so many sources.

        Also what the errors are expected to take off that mix: the worst of several uncertain
        results is worse than the worst of their means.
        """
        weights = risk_weights(self.risk, means[:, None] + self.errors, self.weights)
        # The objective plus a contrast, in which the error of an inexact reference cancels.
        mix = np.zeros((len(means), sources))
        mix[:, : len(self.weights)], mix[:, -1] = weights.mean(axis=1) - self.weights, 1.0
        return mix, np.vecdot(weights, self.errors).mean(axis=1)


def draw_errors(root: Matrix) -> Matrix:
    """From a root of their covariance. The same at every fit, or chance would move the leader."""
    errors = np.random.default_rng(0).standard_normal((DRAWS // 2, len(root))) @ root.T
    return np.vstack([errors, -errors])
