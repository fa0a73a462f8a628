"""Where the optimum may lie, judged from the random design, and what a cycle has to beat."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.space import Space
from sbo_core.data.training_data import Evidence, Site
from sbo_core.model.posterior import Belief
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_core.numerics.score import NEGLIGIBLE
from sbo_core.search.targets.beta_families import Family, best_fit
from sbo_core.search.targets.clustering import spread_rows
from sbo_core.search.targets.interval import Projection, summit_of
from sbo_core.study.stop import Target

MIN_SITES = 3
"""Two results fit every symmetric family alike."""


@dataclass(frozen=True)
class Optimum:
    """An estimate of the optimum within a 90% interval: `low <= estimate <= high`."""

    estimate: float
    low: float
    high: float
    family: Family
    """The shape (p, q) of the Beta distribution that fits the results best."""

    def negated(self) -> "Optimum":
        p, q = self.family
        return Optimum(-self.estimate, -self.high, -self.low, (q, p))

    def given(self, best: float) -> "Optimum":
        """Once a maximum is known to be at least `best`. An interval that it refutes moves up."""
        high = self.high if best <= self.high else best + self.high - self.low
        return Optimum(max(self.estimate, best), max(self.low, best), high, self.family)


def estimate_optimum(points: Matrix, values: Vector, rng: np.random.Generator) -> Optimum:
    """The maximum over the unit cube, from `values` (n,) at `points` (n, dimensions).

    The estimate is that of Queipo, Pintos and Nava (2012), or the surrogate's peak where the
    interval rules theirs out. Their method holds for a random design only, so it is not shown the
    clusters that a search leaves.
    """
    random, allowed = spread_rows(points, rng), np.ones(len(values), dtype=bool)
    return _estimate(points, values, random, allowed, lambda x: x.clip(0, 1), rng)


@lru_cache(maxsize=1)  # a cycle asks once for each point of its batch
def optimum_of(evidence: Evidence) -> Optimum | None:
    """In the user's units and sign, and never short of the best value that has been simulated.

    None unless a random design has given the objective itself. One realization at each point does
    not: the best of such results is a lucky realization's, which the mean may never reach.
    """
    sites, sign = evidence.design_sites(), evidence.study.objective.sign
    feasible, tried = _feasible(evidence, sites), evidence.points(sites)
    if feasible.sum() < MIN_SITES or not (allowed := evidence.space.admits(tried[feasible])).any():
        return None
    rng = np.random.default_rng(evidence.study.seed)
    values = sign * _values(evidence, sites, feasible)
    imported = any(run.imported for site in sites for run in site.runs.values())
    random = spread_rows(tried[feasible], rng) if imported else np.arange(len(values))
    project = partial(_near_feasible, evidence.space, tried, feasible)
    best = max(sign * evidence.fair_value(site, cautious=True) for site in evidence.answers)
    optimum = _estimate(tried[feasible], values, random, allowed, project, rng).given(best)
    return optimum if sign > 0 else optimum.negated()


def share_reached(evidence: Evidence, best_value: float) -> float | None:
    """How much of the way from the design's median result to the optimum is behind, from 0 to 1."""
    if not (optimum := optimum_of(evidence)):
        return None
    sites = evidence.design_sites()
    start = float(np.median(_values(evidence, sites, _feasible(evidence, sites))))
    if evidence.study.objective.sign * (optimum.estimate - start) <= 0:
        return None
    return float(np.clip((best_value - start) / (optimum.estimate - start), 0, 1))


def target_of(belief: Belief, stated: Target | None) -> float:
    """The standardized value to beat.

    That is the incumbent plus the margin, unless a stated target has yet to be reached, or the
    estimate of the optimum lies further off.
    """
    evidence, incumbent = belief.evidence, float(belief.incumbent.mean[0])
    margin = max(
        evidence.study.stop.probability.margin * evidence.spread() / belief.process.scale,
        NEGLIGIBLE,
    )
    if stated == "optimum":
        if optimum := optimum_of(evidence):
            return max(belief.standardized(optimum.estimate), incumbent + margin)
    elif stated is not None and (target := belief.standardized(stated)) > incumbent:
        return target
    return incumbent + margin


def _estimate(
    points: Matrix,
    values: Vector,
    random: Indices,
    allowed: Mask,
    project: Projection,
    rng: np.random.Generator,
) -> Optimum:
    """Rows that are not `allowed` lie outside the bounds, and inform the surrogate."""
    best = float(values[allowed].max())
    if not np.ptp(values):
        return Optimum(best, best, best, (1, 1))

    def will_do(rows: Indices) -> bool:
        return len(rows) >= MIN_SITES and bool(np.ptp(values[rows]))

    random = random if will_do(random) else np.arange(len(values))
    inside = random[allowed[random]]
    fit = best_fit(values[inside if will_do(inside) else random])
    summit = summit_of(points, values, random, allowed, project, rng)
    low, high = (best + gain for gain in summit.gains())
    is_credible = will_do(inside) and low <= fit.upper <= high
    estimate = fit.upper if is_credible else best + summit.unit * summit.likely
    return Optimum(min(max(estimate, low), high), low, high, fit.family)


def _feasible(evidence: Evidence, sites: list[Site]) -> Mask:
    """Which sites have a value and keep to the constraints on outputs, whatever the bounds.

    None counts if most were not run on the whole ensemble.
    """
    weights = evidence.weights
    whole = sum(site.is_complete(weights) or site.failed(weights) for site in sites)
    if 2 * whole <= len(sites):
        return np.zeros(len(sites), dtype=bool)
    sound = [site.is_complete(weights) and not evidence.is_ruled_out(site) for site in sites]
    return np.array(sound, dtype=bool)


def _values(evidence: Evidence, sites: list[Site], chosen: Mask) -> Vector:
    return np.array([evidence.fair_value(sites[i], cautious=True) for i in np.flatnonzero(chosen)])


def _near_feasible(space: Space, tried: Matrix, feasible: Mask, points: Matrix) -> Matrix:
    """A point whose nearest site failed or broke a constraint goes to the nearest that did not."""
    points = space.round(space.project(points))
    distances = cdist(points, tried)
    refuge = tried[feasible][distances[:, feasible].argmin(axis=1)]
    return np.where(feasible[distances.argmin(axis=1), None], points, refuge)
