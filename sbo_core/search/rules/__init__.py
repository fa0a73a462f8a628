"""The search rules, by their names in the study file."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.score import Scorer
from sbo_core.search.rules.confidence_bound import confidence_bound
from sbo_core.search.rules.expected_improvement import expected_improvement
from sbo_core.search.rules.probability_of_improvement import probability_of_improvement
from sbo_core.search.rules.surrogate_optimum import surrogate_optimum
from sbo_core.search.rules.thompson_sampling import thompson_sampling
from sbo_core.search.rules.value_of_information import value_of_information

Rule: TypeAlias = Callable[[Posterior, np.random.Generator], Scorer]
"""Called once for each purchase."""

RULES: dict[str, Rule] = {
    "confidence_bound": confidence_bound,
    "expected_improvement": expected_improvement,
    "probability_of_improvement": probability_of_improvement,
    "surrogate_optimum": surrogate_optimum,
    "thompson_sampling": thompson_sampling,
    "value_of_information": value_of_information,
}
