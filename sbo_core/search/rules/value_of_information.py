"""The single simulation that is worth most (Moore, 2012)."""

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.score import Scorer
from sbo_core.search.purchase import value_of_information
from sbo_core.search.rules.protocol import SearchRule


class ValueOfInformation(SearchRule):
    single_simulations = True
    seeks_greatest_gain = True

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        return value_of_information(posterior, rng)
