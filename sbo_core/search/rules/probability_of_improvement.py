"""The probability of beating a target (Kushner, 1964; Queipo, Pintos and Nava, 2012)."""

import numpy as np

from sbo_core.model.feasibility import log_probability_above
from sbo_core.model.posterior import Belief
from sbo_core.numerics.score import Scorer
from sbo_core.search.targets import target_of


def probability_of_improvement(belief: Belief, rng: np.random.Generator) -> Scorer:
    """log P(J(x) > target). A near target refines the incumbent, and a far one explores."""
    search = belief.evidence.study.search
    target = max(
        target_of(belief, search.target),
        belief.incumbent.mean[0] + search.margin * belief.span,
    )
    return lambda points, sources: log_probability_above(belief.process.predict(points), target)
