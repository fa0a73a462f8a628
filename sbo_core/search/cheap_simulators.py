"""How far to trust a cheap simulator whose error is not stated.

Only the reference can tell, and a model that wrongly trusts the cheap one would never ask it. Runs
of the reference near the best so far tell little, for there any error looks like an offset.
"""

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.space import SAME_POINT
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.links import Correlations, Inputs, Link
from sbo_core.model.gp.sources import Sources
from sbo_core.model.posterior import Posterior
from sbo_core.search.budget import Budget
from sbo_core.search.maximization import Candidate
from sbo_core.search.purchase import Purchase

REFERENCE_SHARE = 0.2
"""The reference gets at least this share of what is spent."""

PROBES = (np.argmax, np.argmin, np.argmax)
"""The reference first repeats these cheap runs: the best, the worst, and the best that is left."""

LEAST_AGREEMENT = 0.6
"""A simulator whose correlation with the reference seems lower is not bought for the time being."""

COMPARED = 50
"""That correlation is taken over at most this many points, the earliest."""


def agreement(posterior: Posterior, simulator: int) -> float:
    """The correlation over the controls between a simulator and the reference, as fitted.

    Of several objectives, the lowest counts.
    """
    return min(_agreement(each, posterior.rows.sources, simulator) for each in posterior.processes)


def _agreement(process: GaussianProcess, sources: Sources, simulator: int) -> float:
    inputs = Inputs(process.covariance, process.inputs.points[:COMPARED])
    correlations = Correlations(inputs, inputs)
    own, reference = (np.array(sources.of(each)[:1]) for each in (simulator, 0))
    pairs = ((own, reference), (own, own), (reference, reference))
    links = (Link(correlations, *pair).value for pair in pairs)
    shared, *variances = (link.diagonal().mean() - link.mean() for link in links)
    return float(shared / np.sqrt(np.prod(variances))) if min(variances) > 0 else 1.0


def misleads(posterior: Posterior, simulator: int) -> bool:
    return simulator in _on_trust(posterior) and agreement(posterior, simulator) < LEAST_AGREEMENT


def is_reference_due(posterior: Posterior, budget: Budget, run: Purchase) -> bool:
    """Whether it would still be within its share after this run of it."""
    within = budget.reference_cost + run.cost <= REFERENCE_SHARE * (budget.cost + run.cost)
    return within and bool(_on_trust(posterior))


def next_probe(posterior: Posterior, budget: Budget, run: Purchase) -> Candidate | None:
    """A cheap run for the reference to repeat in place of `run`, while too few have been.

    They must fit into the reference's share of the budget. One alone would show only an offset.
    """
    rows, sources, process = posterior.rows, posterior.rows.sources, posterior.process
    room = REFERENCE_SHARE * (1 - sum(map(budget.share, budget.reserve)))
    count = sum(budget.share(n * run.requests) <= room for n in range(1, len(PROBES) + 1))
    for simulator in _on_trust(posterior) if count > 1 else ():
        own = np.flatnonzero(rows.succeeded & (sources.simulator[rows.source] == simulator))
        own = own[posterior.data.space.admits(rows.points[own])][:COMPARED]
        points, twins = rows.points[own], sources.realization[rows.source[own]]
        same = cdist(points, process.inputs.points, "chebyshev") < SAME_POINT
        untried = ~np.any(same & (twins[:, None] == process.sources), axis=1)
        if (done := np.count_nonzero(~untried)) < count and untried.any():
            points, twins = points[untried], twins[untried]
            chosen = PROBES[done](process.mean(points))
            return Candidate(points[chosen], int(twins[chosen]), 0.0)
    return None


def _on_trust(posterior: Posterior) -> list[int]:
    simulators = enumerate(posterior.rows.sources.simulators)
    return [index for index, each in simulators if index and each.inadequacy is None]
