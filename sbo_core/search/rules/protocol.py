"""What a search rule is, and how a study finds its own."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, TypeAlias, cast

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.score import Scorer
from sbo_core.search.purchase import Purchase
from sbo_core.study import Study
from sbo_core.study.parts import SEARCH_RULES, SearchNeeds

State: TypeAlias = Mapping[str, float]
"""What a rule wants to know again at its next decision. It is stored with the cycle."""

Fill: TypeAlias = Callable[[Posterior], list[Purchase]]
"""Chooses a batch by the rule's scorer, within the constraints and the budget."""


class SearchRule(SearchNeeds):
    """Says which simulation is best to run next. Its fields are its settings."""

    seeks_greatest_gain: ClassVar[bool] = False
    """If not, a pick of its that would make a stop rule fire gives way to the most valuable."""

    @abstractmethod
    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """A function of points in the unit cube, to be maximized. Called for each purchase."""

    def choose(
        self, posterior: Posterior, state: State, fill: Fill, rng: np.random.Generator
    ) -> tuple[list[Purchase], State]:
        """The next batch and the new state. Only a rule that has a state needs to change this."""
        return fill(posterior), state


def search_rule(study: Study) -> SearchRule:
    return cast(SearchRule, SEARCH_RULES[study.method].model_validate(study.search.settings))
