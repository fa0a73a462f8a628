"""The region that the linear constraints leave, with each control scaled linearly to [0, 1]."""

from collections.abc import Sequence

import numpy as np

from sbo_core.numerics.arrays import Vector
from sbo_core.numerics.polytope import Polytope
from sbo_core.study.controls import LINEAR_TOLERANCE, Constraint, Control


def region(controls: Sequence[Control], constraints: Sequence[Constraint]) -> Polytope:
    """Each of its rows has coefficients of 1-norm 1."""
    variables = _variables(controls)
    ranges, free = _ranges(variables), np.array([each.fixed is None for each in variables])
    anchor = np.array([each.min if each.fixed is None else each.fixed for each in variables])
    limits = [(row, each) for each in constraints for row in each.rows(controls)]
    rows = np.array([row for row, _ in limits]).reshape(-1, len(variables))
    bounds = np.array([(each.lower, each.upper) for _, each in limits]).reshape(-1, 2)
    # A fixed control's term is a constant, so a row of only such has no coefficients left.
    moving = rows * ranges * free
    norms = np.where(moving.any(axis=1), np.abs(rows * free) @ ranges, 1.0)
    lower, upper = (bounds.T - rows @ anchor) / norms
    broken = (lower > LINEAR_TOLERANCE) | (upper < -LINEAR_TOLERANCE)
    kept = moving.any(axis=1) | broken
    return Polytope((moving / norms[:, None])[kept], lower[kept], upper[kept])


def is_empty(controls: Sequence[Control], constraints: Sequence[Constraint]) -> bool:
    variables = _variables(controls)
    steps = _ranges(variables) * [each.integer for each in variables]
    return region(controls, constraints).nearest_on_grid(np.full(len(steps), 0.5), steps) is None


def _variables(controls: Sequence[Control]) -> list[Control]:
    return [control for control in controls for _ in range(control.width)]


def _ranges(variables: Sequence[Control]) -> Vector:
    return np.array([each.max - each.min or 1.0 for each in variables])
