"""Random points from which a search for the best simulation sets out."""

import numpy as np

from sbo_core.data.space import Space
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Matrix

HALF = 128
"""So many points lie anywhere, and as many again around the best points."""

LEADERS = 3


def draw_pool(posterior: Posterior, rng: np.random.Generator) -> Matrix:
    """The wide half first, then the near one, at distances from 0.003 to 0.3."""
    space = posterior.data.space
    shape = (HALF, space.size)
    anywhere = space.bring_inside(rng.random(shape), rng)
    centres = np.vstack(
        [posterior.incumbent_point, posterior.data.encode(posterior.ranked[:LEADERS])]
    )
    if posterior.others:
        centres = posterior.front[0]
    radii = 10 ** rng.uniform(-2.5, -0.5, (HALF, 1))
    if space.has_items:
        centres = _with_neighbours(space, centres, rng)
    nearby = rng.choice(centres, HALF) + radii * rng.standard_normal(shape)
    return np.vstack([anywhere, space.project(nearby)])


def _with_neighbours(space: Space, centres: Matrix, rng: np.random.Generator) -> Matrix:
    """A small step changes no choice, so half of the near points set out from one move away."""
    around = np.vstack([centres, *(space.neighbours(each, rng) for each in centres)])
    return np.vstack([rng.choice(centres, HALF), rng.choice(around, HALF)])
