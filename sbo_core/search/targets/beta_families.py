"""The largest value that a function can take, from its values at random points alone.

Queipo, Pintos and Nava (2012), *Setting targets for surrogate-based optimization*, section 3.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.integrate import quad
from scipy.special import betainc

from sbo_core.numerics.arrays import Vector

Family: TypeAlias = tuple[float, float]
"""The shape parameters (p, q) of a Beta distribution."""

FAMILIES: tuple[Family, ...] = (
    (1, 1), (3, 3), (5, 5), (1, 2.5), (1, 5), (2.5, 5), (2.5, 1), (5, 1), (5, 2.5),
)  # fmt: skip


@dataclass(frozen=True)
class BetaFit:
    """A Beta distribution stretched from `lower` to `upper`."""

    family: Family
    lower: float
    upper: float
    distance: float
    """The Kolmogorov-Smirnov distance from the sample."""


def best_fit(values: Vector) -> BetaFit:
    """The family that is nearest to the sample, whose values must not all be the same."""
    return min((fit_family(values, family) for family in FAMILIES), key=lambda fit: fit.distance)


def fit_family(values: Vector, family: Family) -> BetaFit:
    """With the bounds at which the expected least and greatest values are the sample's."""
    (p, q), ordered, count = family, np.sort(values), len(values)
    below, above = _shortfall(q, p, count), _shortfall(p, q, count)
    width = (ordered[-1] - ordered[0]) / (1 - below - above)
    lower = ordered[0] - below * width
    excess = betainc(p, q, (ordered - lower) / width) - np.arange(count) / count
    distance = max(excess.max(), 1 / count - excess.min())
    return BetaFit(family, float(lower), float(lower + width), float(distance))


@lru_cache(maxsize=1024)
def _shortfall(p: float, q: float, count: int) -> float:
    """How far below 1 the greatest of `count` draws is expected to lie: the integral of Fᴺ."""
    # Of many draws, all the area is in a sliver below 1 that the quadrature has to be shown.
    slivers = 1 - np.logspace(-1, -6, 6)
    return float(quad(lambda z: betainc(p, q, z) ** count, 0, 1, points=slivers)[0])
