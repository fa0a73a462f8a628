"""Designs of experiments.

The study's models ask for a design's size, and `sbo status` loads them. So SciPy and pydoe are
imported only where points are drawn.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sbo_core.numerics.arrays import Matrix
from sbo_core.search.designs import factorial, latin_hypercube, response_surface, sequences

if TYPE_CHECKING:
    from sbo_core.data.space import Space

MAX_SIZE = 100_000


@dataclass(frozen=True)
class Method:
    points: Callable[[int, int, np.random.Generator], Matrix]
    """From (size, dimensions, generator), distinct points of the unit cube."""
    size: Callable[[int, int], int] = lambda wanted, dimensions: wanted
    """From (wanted, dimensions), a size that `points` can give."""


DESIGNS = {
    "lhs": Method(latin_hypercube.latin_hypercube),
    "maximin_lhs": Method(latin_hypercube.maximin, latin_hypercube.maximin_size),
    "sobol": Method(sequences.sobol),
    "halton": Method(sequences.halton),
    "monte_carlo": Method(sequences.monte_carlo),
    "full_factorial": Method(factorial.full, factorial.full_size),
    "fractional_factorial": Method(factorial.fractional, factorial.fractional_size),
    "central_composite": Method(
        response_surface.central_composite, response_surface.central_composite_size
    ),
    "box_behnken": Method(response_surface.box_behnken, response_surface.box_behnken_size),
}

RANDOM = frozenset({"lhs", "maximin_lhs", "sobol", "halton", "monte_carlo"})
"""Their points are spread uniformly, so their results are a fair sample of the objective's."""


def size_of(method: str, dimensions: int, wanted: int) -> int:
    """The design's largest size up to `wanted`, or else its smallest. Wanting none gives none.

    Raises ValueError, with the cause, if there is no such design or it is too large.
    """
    if method not in DESIGNS:
        raise ValueError(f"there is no design {method!r}; choose from {', '.join(DESIGNS)}")
    size = DESIGNS[method].size(wanted, dimensions) if wanted else 0
    if size > MAX_SIZE:
        raise ValueError(
            f"{method} takes more than the limit of {MAX_SIZE:,} points for {dimensions} values "
            "to choose; lhs and sobol come in any size"
        )
    return size


def draw(method: str, size: int, space: Space, rng: np.random.Generator) -> Matrix:
    """`size` points that can be simulated, shape (size, space.size).

    The design spans the controls that are not fixed, and `size_of` gives its size for those.
    """
    points = np.zeros((size, space.size))
    if size == 0:
        return points
    points[:, space.free] = DESIGNS[method].points(size, int(space.free.sum()), rng)
    return space.snap(space.bring_inside(points, rng))
