"""Where the optimum may lie, judged from the random design, and what a cycle has to beat."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.spatial.distance import cdist

from sbo_core.data.space import Space
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_core.numerics.score import NEGLIGIBLE
from sbo_core.search.targets.beta_families import Family, best_fit
from sbo_core.search.targets.clustering import spread_rows
from sbo_core.search.targets.interval import Projection, summit_of
from sbo_core.study.stop import Target

MIN_POINTS = 3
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
def optimum_of(data: TrainingData) -> Optimum | None:
    """In the user's units and sign, and never short of the best value that has been simulated.

    None unless a random design has given the objective itself. One realization at each point does
    not: the best of such results is a lucky realization's, which the mean may never reach.
    """
    points, sign = data.design_points(), data.study.objective.sign
    feasible, tried = _feasible(data, points), data.encode(points)
    if feasible.sum() < MIN_POINTS or not (allowed := data.space.admits(tried[feasible])).any():
        return None
    rng = np.random.default_rng(data.study.seed)
    values = sign * _values(data, points, feasible)
    imported = any(run.imported for point in points for run in point.runs.values())
    random = spread_rows(tried[feasible], rng) if imported else np.arange(len(values))
    project = partial(_near_feasible, data.space, tried, feasible)
    best = max(sign * data.fair_value(point, cautious=True) for point in data.answers)
    optimum = _estimate(tried[feasible], values, random, allowed, project, rng).given(best)
    return optimum if sign > 0 else optimum.negated()


def share_reached(data: TrainingData, best_value: float) -> float | None:
    """How much of the way from the design's median result to the optimum is behind, from 0 to 1."""
    if not (optimum := optimum_of(data)):
        return None
    points = data.design_points()
    start = float(np.median(_values(data, points, _feasible(data, points))))
    if data.study.objective.sign * (optimum.estimate - start) <= 0:
        return None
    return float(np.clip((best_value - start) / (optimum.estimate - start), 0, 1))


def target_of(posterior: Posterior, stated: Target | None) -> float:
    """The standardized value to beat.

    That is the incumbent plus the margin, unless a stated target has yet to be reached, or the
    estimate of the optimum lies further off.
    """
    data, incumbent = posterior.data, float(posterior.incumbent.mean[0])
    margin = max(
        data.study.stop.probability.margin * data.spread() / posterior.process.scale,
        NEGLIGIBLE,
    )
    if stated == "optimum":
        if optimum := optimum_of(data):
            return max(posterior.standardized(optimum.estimate), incumbent + margin)
    elif stated is not None and (target := posterior.standardized(stated)) > incumbent:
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
        return len(rows) >= MIN_POINTS and bool(np.ptp(values[rows]))

    random = random if will_do(random) else np.arange(len(values))
    inside = random[allowed[random]]
    fit = best_fit(values[inside if will_do(inside) else random])
    summit = summit_of(points, values, random, allowed, project, rng)
    low, high = (best + gain for gain in summit.gains())
    is_credible = will_do(inside) and low <= fit.upper <= high
    estimate = fit.upper if is_credible else best + summit.unit * summit.likely
    return Optimum(min(max(estimate, low), high), low, high, fit.family)


def _feasible(data: TrainingData, points: list[Point]) -> Mask:
    """Which points have a value and keep to the constraints on outputs, whatever the bounds.

    None counts if most were not run on the whole ensemble.
    """
    weights = data.weights
    whole = sum(point.is_complete(weights) or point.failed(weights) for point in points)
    if 2 * whole <= len(points):
        return np.zeros(len(points), dtype=bool)
    sound = [point.is_complete(weights) and not data.is_ruled_out(point) for point in points]
    return np.array(sound, dtype=bool)


def _values(data: TrainingData, points: list[Point], chosen: Mask) -> Vector:
    return np.array([data.fair_value(points[i], cautious=True) for i in np.flatnonzero(chosen)])


def _near_feasible(space: Space, tried: Matrix, feasible: Mask, points: Matrix) -> Matrix:
    """A point whose nearest point failed or broke a constraint goes to the nearest that did not."""
    points = space.round(space.project(points))
    distances = cdist(points, tried)
    refuge = tried[feasible][distances[:, feasible].argmin(axis=1)]
    return np.where(feasible[distances.argmin(axis=1), None], points, refuge)
