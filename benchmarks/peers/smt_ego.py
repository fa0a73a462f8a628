"""SMT's EGO: its default kriging and expected improvement, on the whole ensemble."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc
from smt.applications import EGO
from smt.design_space import DesignSpace
from smt.surrogate_models import KRG

from benchmarks.peers.problem import STARTING_POINTS, Array, Ledger, Problem, Trace


def _extend(
    x: Array, y: Array, function: Callable[[Array], float], points: int, seed: int
) -> Array:
    """Add `points` by EGO, and return the last."""
    cube = DesignSpace(np.tile([0.0, 1.0], (x.shape[1], 1)))
    centre, spread = y.mean(), y.std()

    # SMT minimizes, and its search has absolute tolerances.
    def loss(values: Array) -> Array:
        return np.asarray((centre - values[:, None]) / spread)

    kriging = KRG(design_space=cube, print_global=False, seed=seed)
    ego = EGO(n_iter=points, criterion="EI", xdoe=x, ydoe=loss(y), surrogate=kriging, seed=seed)
    *_, sampled, _ = ego.optimize(lambda rows: loss(np.array([function(row) for row in rows])))
    return np.asarray(sampled[-1])


def suggest(x: Array, y: Array, seed: int = 0) -> Array:
    # EGO has no ask and tell. It evaluates its suggestion, and here nothing uses that value.
    return _extend(x, y, lambda _: 0.0, 1, seed)


def optimize(problem: Problem, budget: int, seed: int) -> Trace:
    ledger = Ledger(problem, budget)
    x = qmc.LatinHypercube(ledger.dimension, rng=seed).random(STARTING_POINTS)
    y = np.array([ledger.mean(point) for point in x])
    _extend(x, y, ledger.mean, max(ledger.affordable_points - STARTING_POINTS, 0), seed)
    return ledger.trace
