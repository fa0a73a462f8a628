"""The unit cube, cut by linear constraints."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from sbo_core.numerics.arrays import Mask, Matrix, Vector

INSET = 1e-11
"""Projections land this far inside an inequality, so that rounding cannot carry them over it."""

ROUNDING = 1e-12
"""A point this far outside a constraint counts as on it."""

MAX_SWEEPS = 200
"""Constraints that share no control need one sweep; those that do converge geometrically."""

GIBBS_SWEEPS = 6

MAX_SOLVER_SECONDS = 30.0
"""Integer feasibility is NP-hard: a pathological set of constraints must not hang a study."""


@dataclass(frozen=True)
class Polytope:
    """The points v of [0, 1]^d with lower <= rows @ v <= upper."""

    rows: Matrix
    lower: Vector
    upper: Vector

    def contains(self, points: Matrix) -> Mask:
        sums = points @ self.rows.T
        in_cube = np.all(np.abs(points - 0.5) <= 0.5 + ROUNDING, axis=1)
        held = (sums >= self.lower - ROUNDING) & (sums <= self.upper + ROUNDING)
        return np.asarray(in_cube & held.all(axis=1))

    def project(self, points: Matrix) -> Matrix:
        """The nearest point of the polytope to each row of `points`.

        Coordinate ascent on the dual: the projection is clip(points - multipliers @ rows), and
        each step solves for one constraint's multiplier exactly.
        """
        inset = np.minimum(INSET, (self.upper - self.lower) / 2)
        multipliers = np.zeros((len(points), len(self.rows)))
        for _ in range(MAX_SWEEPS):
            before = multipliers @ self.rows
            for index, row in enumerate(self.rows):
                multipliers[:, index] = 0
                free = points - multipliers @ self.rows
                sums = free.clip(0, 1) @ row
                goal = sums.clip(self.lower[index] + inset[index], self.upper[index] - inset[index])
                if (missed := goal != sums).any():
                    multipliers[missed, index] = _multiplier(free[missed], row, goal[missed])
            if np.abs(multipliers @ self.rows - before).max(initial=0) < ROUNDING:
                break
        return np.asarray((points - multipliers @ self.rows).clip(0, 1))

    def scatter(self, points: Matrix, rng: np.random.Generator) -> Matrix:
        """Spread points of the polytope evenly through it, by Gibbs sampling."""
        points = points.copy()
        for column in np.tile(rng.permutation(points.shape[1]), GIBBS_SWEEPS):
            touched = self.rows[:, column] != 0
            if touched.any():
                rows = self.rows[touched]
                limits = np.stack([self.lower[touched], self.upper[touched]])[:, None]
                room = (limits - points @ rows.T) / rows[:, column]
                lowest = (points[:, column] + room.min(axis=0).max(axis=1)).clip(0, 1)
                highest = (points[:, column] + room.max(axis=0).min(axis=1)).clip(0, 1)
                points[:, column] = lowest + (highest - lowest) * rng.random(len(points))
        return points

    def nearest_on_grid(self, point: Vector, steps: Vector) -> Vector | None:
        """The nearest point, in the 1-norm, whose coordinate j is a multiple of 1 / steps[j].

        A coordinate with 0 steps is continuous. Returns None if there is no such point.
        """
        size, scale = len(point), np.where(steps > 0, steps, 1.0)
        to_cube, identity = np.diag(1 / scale), np.eye(size)
        # The unknowns are the scaled coordinates, then their distances from `point`.
        constraints = [
            LinearConstraint(np.hstack([to_cube, -identity]), ub=point),
            LinearConstraint(np.hstack([to_cube, identity]), lb=point),
            LinearConstraint(np.hstack([self.rows / scale, 0 * self.rows]), self.lower, self.upper),
        ]
        solution = milp(
            np.repeat([0.0, 1.0], size),
            constraints=constraints,
            integrality=np.concatenate([steps > 0, np.zeros(size)]),
            bounds=Bounds(0, np.concatenate([scale, np.full(size, np.inf)])),
            options={"time_limit": MAX_SOLVER_SECONDS},
        ).x
        if solution is None:
            return None
        return np.asarray(np.where(steps > 0, solution[:size].round(), solution[:size]) / scale)


def _multiplier(points: Matrix, row: Vector, goal: Vector) -> Vector:
    """The λ at which row @ clip(point - λ row, 0, 1), a falling broken line, meets `goal`."""
    points, row = points[:, row != 0], row[row != 0]
    at_zero, at_one = points / row, (points - 1) / row
    knots = np.hstack([np.minimum(at_zero, at_one), np.maximum(at_zero, at_one)])
    order = np.argsort(knots, axis=1)
    knots = np.take_along_axis(knots, order, axis=1)
    slopes = np.cumsum(np.concatenate([row**2, -(row**2)])[order], axis=1)[:, :-1]
    falls = slopes * np.diff(knots, axis=1)
    remaining = (row.clip(min=0).sum() - goal)[:, None] - (np.cumsum(falls, axis=1) - falls)
    each, piece = np.arange(len(points)), (np.sum(remaining > 0, axis=1) - 1).clip(min=0)
    step = remaining[each, piece] / slopes[each, piece].clip(min=np.min(row**2))
    return np.asarray(knots[each, piece] + step)
