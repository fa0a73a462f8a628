"""Three-level designs that determine a quadratic. Their size follows from the dimensions alone.

The textbooks repeat the centre, to measure noise. A simulator has none, so here it is run once.
"""

import numpy as np

from sbo_core.numerics.arrays import Matrix
from sbo_core.search.designs import factorial
from sbo_core.study.parts import DesignMethod

RESOLUTION = 5
"""In the corners of a central composite: no two terms of a quadratic are then confounded."""

MAX_BASE_FACTORS = 16
"""One more would take the corners alone past the largest design."""

PUBLISHED_EDGES = {6: 48, 7: 56, 9: 96, 10: 160, 11: 176, 12: 192, 16: 384}
"""The distinct points of Box and Behnken's designs that move more than two factors at once."""


def central_composite_size(wanted: int, dimensions: int) -> int:
    return (1 << max(_cube(dimensions)).bit_length()) + 2 * dimensions + 1


def central_composite(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """Box and Wilson's: the centre, the centres of the faces, and corners.

    A rotatable design would reach beyond the faces, and so beyond the controls' bounds.
    """
    import pydoe

    faces = (pydoe.star(dimensions, alpha="faced")[0] + 1) / 2
    return np.vstack([np.full(dimensions, 0.5), faces, factorial.corners(_cube(dimensions))])


def box_behnken_size(wanted: int, dimensions: int) -> int:
    if dimensions < 3:
        raise ValueError(f"box_behnken needs at least 3 values to choose, not {dimensions}")
    return PUBLISHED_EDGES.get(dimensions, 2 * dimensions * (dimensions - 1)) + 1


def box_behnken(size: int, dimensions: int, rng: np.random.Generator) -> Matrix:
    """The centre, and points with a few factors at their bounds: never a corner."""
    import pydoe

    edges = np.unique(pydoe.bbdesign(dimensions, center=0), axis=0)
    return np.vstack([np.full(dimensions, 0.5), (edges + 1) / 2])


def _cube(dimensions: int) -> list[int]:
    """The words of the smallest fraction that will do."""
    if dimensions < 2:
        raise ValueError("central_composite needs at least 2 values to choose, not 1")
    for base in range(2, MAX_BASE_FACTORS + 1):
        if words := factorial.words(base, dimensions, RESOLUTION):
            return words
    raise ValueError(
        f"central_composite takes more than {1 << MAX_BASE_FACTORS:,} corners for {dimensions} "
        "values to choose; lhs and sobol come in any size"
    )


CENTRAL_COMPOSITE = DesignMethod(central_composite, central_composite_size)
BOX_BEHNKEN = DesignMethod(box_behnken, box_behnken_size)
