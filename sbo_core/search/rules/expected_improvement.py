"""Expected improvement, for a search that learns the objective itself at each point."""

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Matrix
from sbo_core.numerics.improvement import log_improvement
from sbo_core.numerics.score import MIN_VARIANCE, Score, Scorer
from sbo_core.search.purchase import Purchase
from sbo_core.search.rules import restarts
from sbo_core.search.rules.protocol import Fill, SearchRule, State


class ExpectedImprovement(SearchRule):
    seeks_greatest_gain = True

    def choose(
        self, posterior: Posterior, state: State, fill: Fill, rng: np.random.Generator
    ) -> tuple[list[Purchase], State]:
        stop = posterior.data.study.stop
        # A stop rule that weighs a cycle's promise says for itself when a hill is exhausted.
        if stop.value_of_information or stop.expected_improvement:
            return fill(posterior), state
        batch, so_far = restarts.explore(posterior, restarts.recall(state), fill, rng)
        return batch, restarts.as_state(so_far)

    def scorer(self, posterior: Posterior, rng: np.random.Generator) -> Scorer:
        """log E[max(J(x) - incumbent - ε, 0)].

        ε is the margin of Kor, Hong and Bratvold, which they state for results scaled to [0, 1].
        """
        level = posterior.incumbent.mean + posterior.data.study.search.margin * posterior.span

        def score(points: Matrix, sources: Indices) -> Score:
            objective = posterior.process.predict(points)
            variance = objective.variance() + MIN_VARIANCE
            value, in_gain, in_log_sd = log_improvement(objective.mean - level, np.sqrt(variance))
            return Score(
                value,
                lambda: (
                    in_gain[:, None] * objective.mean_gradient()
                    + (in_log_sd / (2 * variance))[:, None] * objective.variance_gradient()
                ),
            )

        return score
