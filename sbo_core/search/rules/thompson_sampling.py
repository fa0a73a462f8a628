"""The optimum of one random draw of the posterior (Thompson, 1933)."""

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix
from sbo_core.numerics.score import Score, Scorer
from sbo_core.search.rules.protocol import SearchRule
from sbo_core.search.starts import draw_pool

RESOLVED = 1e-10
"""A principal variance below this share of the largest is rounding error."""


class ThompsonSampling(SearchRule):
    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """A joint draw at many anchors, and between them the posterior mean given that draw.

        With the anchors' covariance V Λ Vᵀ and z standard normal, that is
        mean(x) + cov(x, ·) V Λ^-½ z.
        """
        anchors = posterior.process.predict(draw_pool(posterior, rng))
        variances, axes = np.linalg.eigh(anchors.joint(anchors))
        kept = variances > RESOLVED * variances[-1]
        weights = axes[:, kept] @ (rng.standard_normal(kept.sum()) / np.sqrt(variances[kept]))

        def score(points: Matrix, sources: Indices) -> Score:
            objective = posterior.process.predict(points)
            covariance, weighted_gradient = objective.anchored(anchors)
            return Score(
                objective.mean + covariance @ weights,
                lambda: objective.mean_gradient() + weighted_gradient(weights[None]),
            )

        return score
