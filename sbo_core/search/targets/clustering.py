"""Which rows of a table may pass for a random design."""

import numpy as np
from scipy.spatial import KDTree

from sbo_core.numerics.arrays import Indices, Matrix

CLOSE = 0.05
"""A point is crowded if its neighbour is nearer than it is for this share of random points."""

SIGNIFICANT = 4.0
"""In standard deviations of the share that is crowded. A random design seldom goes past it."""

REFERENCE_POINTS = 500
"""Enough random points to know the distances to their neighbours to a few percent."""

MAX_ASKED = 2000
"""Of a larger table, only so many rows look for a neighbour, which is slow in many dimensions."""

APART = 0.25
"""Rows that are kept lie further from each other than this share of random points do."""


def spread_rows(points: Matrix, rng: np.random.Generator) -> Indices:
    """All rows, unless the points clearly crowd together, as those of a search do.

    Then each row is dropped that lies near an earlier one, which leaves a design that came first
    nearly whole, and of each cluster a few points.
    """
    count, extent = len(points), np.ptp(points, axis=0)
    if count < 3 or not extent.any():
        return np.arange(count)
    designs = extent * rng.random((-(-REFERENCE_POINTS // count), *points.shape))
    close, apart = np.quantile([_to_neighbours(design) for design in designs], [CLOSE, APART])
    # Near neighbours come in pairs, which doubles the variance.
    usual = CLOSE + SIGNIFICANT * np.sqrt(2 * CLOSE * (1 - CLOSE) / min(count, MAX_ASKED))
    if np.mean(_to_neighbours(points) < close) <= usual:
        return np.arange(count)
    tree, kept = KDTree(points), np.ones(count, dtype=bool)
    for row in range(count):
        if kept[row]:
            kept[tree.query_ball_point(points[row], apart)] = False
            kept[row] = True
    return np.flatnonzero(kept)


def _to_neighbours(points: Matrix) -> Matrix:
    asked = points[np.linspace(0, len(points) - 1, min(len(points), MAX_ASKED)).round().astype(int)]
    return np.asarray(KDTree(points).query(asked, k=2)[0][:, 1])
