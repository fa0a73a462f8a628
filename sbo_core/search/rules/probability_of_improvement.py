"""The probability of beating a target (Kushner, 1964; Queipo, Pintos and Nava, 2012)."""

import numpy as np

from sbo_core.model.feasibility import log_probability_above
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.score import Scorer
from sbo_core.search.rules.protocol import SearchRule
from sbo_core.search.targets import target_of
from sbo_core.study.stop import Target


class ProbabilityOfImprovement(SearchRule):
    target: Target | None = None

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """log P(J(x) > target). A near target refines the incumbent, and a far one explores."""
        search = posterior.data.study.search
        target = max(
            target_of(posterior, self.target),
            posterior.incumbent.mean[0] + search.margin * posterior.span,
        )
        return lambda points, sources: log_probability_above(
            posterior.process.predict(points), target
        )
