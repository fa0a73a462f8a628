"""A 90% interval for the maximum of a function, from a surrogate and the sample's upper tail.

A Gaussian process finds the top of a hill that the sample has shown it, and is blind to one that
it has not. So the interval reaches past the surrogate's peak by an allowance for the unseen.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbo_core.model.gp.fitting import fit_plain, thinned
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_core.numerics.ascent import ascend
from sbo_core.numerics.score import MIN_VARIANCE, Score

Projection = Callable[[Matrix], Matrix]
"""Moves points to where the optimum is allowed to be."""

MAX_FITTED = 300
"""The surrogate is fitted to the best half of this many results, and to a sample of the rest."""

FENCE = 6.0
"""Results further below the best than this many times the median count by their logarithm, so
that a penalty value or a steep wall does not set the scale for the summit."""

LEADERS, RANDOM_STARTS, CLIMB = 5, 3, 30
"""The best points, whose errors matter and which the ascent starts from; its other starts; and its
iterations."""

TAIL = 10
"""How many of the best results measure the tail."""

DOUBTS = np.array([0.0, 2.0, -2.0])
"""The standard deviations added to the surrogate's mean for its likely, hopeful and wary peak."""

RESOLUTION = 0.01
"""Of the way from the median to the best. Ripples that no sample shows can be this high."""

# The rest were fitted by quantile regression and the interval score, to none of the problems that
# judge them. `python -m benchmarks.queipo_constants` fits them again.

ALLOWANCE, TAIL_POWER, ERROR_POWER, DEPTH_POWER = 24.0, 0.7, 0.5, -1.75

MAX_ALLOWANCE = 6.0
"""In ranges of the sample. A needle that stands higher than this cannot be foreseen anyway."""

LEAST_SHARE = 0.025
"""Of the allowance. At least this much of it is nearly always there to be gained."""

OVERSHOOT = 2.5
"""The surrogate's peak may be too high by this many of its errors, times the root of the dimension:
a misfit along each control adds to it."""


class Summit(NamedTuple):
    """What a sample shows of the maximum. Heights are above its best value, in `unit`s."""

    unit: float
    """The way from the sample's median to its top."""
    likely: float
    hopeful: float
    wary: float
    """The surrogate's peaks. The wary one stays low where the likely one is an extrapolation."""
    tail: float
    error: float
    """The surrogate's leave-one-out error at the best points."""
    depth: float
    """Of the worst result. Where that is little below the median, a plain has a few hills."""
    misfit: float
    """The leave-one-out error at all points, times the root of the dimension."""
    noise: float
    is_untouched: bool
    """Whether the sample is a random one, and of the region in question."""

    def allowance(self) -> float:
        """How far the maximum may lie above the surrogate's peak."""
        free = ALLOWANCE * self.tail**TAIL_POWER * self.error**ERROR_POWER * self.depth**DEPTH_POWER
        return float(free / (1 + free / (MAX_ALLOWANCE * self.depth)))

    def gains(self) -> tuple[float, float]:
        """The least and the most by which the maximum exceeds the best value, in its units."""
        allowance = self.allowance()
        seen = min(self.likely - RESOLUTION - OVERSHOOT * self.misfit, self.wary)
        # A search may have left nothing to gain, and noise flatters the best result.
        assured = LEAST_SHARE * allowance if self.is_untouched else 0.0
        least = max(seen, assured) - 2 * self.noise
        most = max(self.hopeful, max(self.likely, 0) + max(allowance, RESOLUTION))
        return self.unit * max(least, 0.0), self.unit * most


def summit_of(
    points: Matrix,
    values: Vector,
    random: Indices,
    allowed: Mask,
    project: Projection,
    rng: np.random.Generator,
) -> Summit:
    """The surrogate learns from all rows, and the best value is that of the `allowed` ones.

    The tail is that of the `random` rows, whose values must not all be the same.
    """
    unit = float(values.max() - np.median(values[random])) or float(np.ptp(values))
    depths = (values[allowed].max() - values) / unit
    depths = np.where(depths > FENCE, FENCE * (1 + np.log(depths.clip(FENCE) / FENCE)), depths)
    order = np.argsort(-depths, kind="stable")
    rows, bests = order[thinned(len(depths), MAX_FITTED)], order[allowed[order]][-LEADERS:]
    leaders = random[np.argsort(depths[random], kind="stable")[:LEADERS]]
    rows = np.concatenate([np.setdiff1d([*leaders, *bests], rows), rows])
    # The priors suit a unit cube, which rows outside the bounds would overflow.
    lower = points.min(axis=0).clip(max=0)
    extent = points.max(axis=0).clip(min=1) - lower
    # A summit is a quadratic, from nearby.
    process = fit_plain((points[rows] - lower) / extent, -depths[rows], degree=2)

    starts = project(np.vstack([points[bests], rng.random((RANDOM_STARTS, points.shape[1]))]))
    likely, hopeful, wary = _peaks(
        process, (starts - lower) / extent, lambda x: (project(lower + extent * x) - lower) / extent
    ).tolist()
    errors = process.scale * process.coefficients / np.sum(process.whitener**2, axis=0)
    lengths = process.covariance.lengths[np.ptp(points, axis=0) > 0]
    return Summit(
        unit,
        likely,
        hopeful,
        wary,
        tail=_tail(np.sort(depths[random]), lengths),
        error=float(np.sqrt(np.mean(errors[np.isin(rows, leaders)] ** 2))),
        depth=float(depths[random].max() - depths.min()),
        misfit=float(np.sqrt(len(lengths) * np.mean(errors**2))),
        noise=float(process.scale * np.sqrt(process.covariance.noise)),
        is_untouched=len(random) == len(values) and bool(allowed.all()),
    )


def _peaks(process: GaussianProcess, starts: Matrix, project: Projection) -> Vector:
    """The maximum of mean + doubt * sd for each of the `DOUBTS`."""
    doubts = np.repeat(DOUBTS, len(starts))

    def bound(points: Matrix) -> Score:
        prediction = process.predict(points)
        sd = np.sqrt(prediction.variance() + MIN_VARIANCE)
        slopes = (doubts / (2 * sd))[:, None]
        return Score(
            prediction.mean + doubts * sd,
            lambda: prediction.mean_gradient() + slopes * prediction.variance_gradient(),
        )

    _, reached = ascend(bound, np.tile(starts, (len(DOUBTS), 1)), project, CLIMB)
    return np.asarray(process.centre + process.scale * reached.reshape(len(DOUBTS), -1).max(axis=1))


def _tail(depths: Vector, lengths: Vector) -> float:
    """How far the best of `depths`, which is the first, should lie below a smooth maximum.

    In d dimensions, the k-th best of a random sample lies k^(2/d) times as far below it as the best
    does. Controls that hardly matter count little in d.
    """
    dimensions = np.sum(1 / lengths) ** 2 / np.sum(lengths**-2.0) if len(lengths) else 1.0
    rank = min(len(depths), int(np.clip(len(depths) // 2, 3, TAIL)))
    return float((depths[rank - 1] - depths[0]) / (rank ** (2 / dimensions) - 1))
