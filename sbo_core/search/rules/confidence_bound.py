"""An optimistic bound on the objective (Cox and John, 1997)."""

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix
from sbo_core.numerics.score import MIN_VARIANCE, Score, Scorer
from sbo_core.search.rules.protocol import SearchRule


class ConfidenceBound(SearchRule):
    deviations: float = 2.0

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """mean + κ sd, where κ is `deviations`."""
        kappa = self.deviations

        def score(points: Matrix, sources: Indices) -> Score:
            objective = posterior.process.predict(points)
            sd = np.sqrt(objective.variance() + MIN_VARIANCE)
            return Score(
                objective.mean + kappa * sd,
                lambda: (
                    objective.mean_gradient()
                    + (kappa / (2 * sd))[:, None] * objective.variance_gradient()
                ),
            )

        return score
