"""The Latin hypercube of McKay, Beckman and Conover, and one whose points keep their distance."""

import numpy as np

from sbo_core.numerics.arrays import Matrix
from sbo_core.study.parts import DesignMethod

MAX_MAXIMIN_SIZE = 2000
"""The exchanges keep the distance between every two points."""

ROUNDS, EXCHANGES = 60, 50
"""Each round finds the most crowded points, and tries this many exchanges on them."""

POWER = 8
"""Of the inverse squared distances. In their sum, the closest pairs outweigh all others."""


def latin_hypercube(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """One point in each of `size` equal slices of every axis."""
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(dimensions, rng=rng).random(size))


def maximin_size(wanted: int, dimensions: int) -> int:
    if wanted > MAX_MAXIMIN_SIZE:
        raise ValueError(
            f"maximin_lhs has at most {MAX_MAXIMIN_SIZE:,} points, not {wanted:,}; "
            "lhs and sobol come in any size"
        )
    return wanted


def maximin(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """A Latin hypercube whose closest points are far apart, by Morris and Mitchell's criterion.

    Two points exchange one coordinate, which leaves a Latin hypercube, if that lowers the sum of
    a high power of the inverse distances.
    """
    from scipy.spatial.distance import cdist

    points = latin_hypercube(size, dimensions, rng)
    if dimensions == 1 or size < 3:
        return points  # no exchange would change a distance
    squares = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    for _ in range(ROUNDS):
        crowded = np.argsort(squares.min(axis=1), kind="stable")[: max(2, size // 4)]
        movers = np.resize(crowded, EXCHANGES)
        partners = (movers + rng.integers(1, size, EXCHANGES)) % size
        axes = rng.integers(dimensions, size=EXCHANGES)
        for mover, partner, axis in zip(movers, partners, axes, strict=True):
            pair, column = [mover, partner], points[:, axis]
            change = (column[partner] - column) ** 2 - (column[mover] - column) ** 2
            change[pair] = 0
            after = squares[pair] + [change, -change]
            if np.sum(after**-POWER) < np.sum(squares[pair] ** -POWER):
                column[pair] = column[pair[::-1]]
                squares[pair], squares[:, pair] = after, after.T
    return points


LHS = DesignMethod(latin_hypercube, uniform=True)
MAXIMIN_LHS = DesignMethod(maximin, maximin_size, uniform=True)
