"""Random points from which a search for the best simulation sets out."""

import numpy as np

from sbo_core.model.posterior import Belief
from sbo_core.numerics.arrays import Matrix

HALF = 128
"""So many points lie anywhere, and as many again around the best sites."""

LEADERS = 3


def draw_pool(belief: Belief, rng: np.random.Generator) -> Matrix:
    """The wide half first, then the near one, at distances from 0.003 to 0.3."""
    space = belief.evidence.space
    shape = (HALF, space.size)
    anywhere = space.bring_inside(rng.random(shape), rng)
    centres = np.vstack([belief.incumbent_point, belief.evidence.points(belief.ranked[:LEADERS])])
    radii = 10 ** rng.uniform(-2.5, -0.5, (HALF, 1))
    nearby = rng.choice(centres, HALF) + radii * rng.standard_normal(shape)
    return np.vstack([anywhere, space.project(nearby)])
