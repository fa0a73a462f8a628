"""What the constraints leave: of the numbers, each scaled linearly to [0, 1], and of the items."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

from sbo_core.numerics.arrays import Mask, Vector
from sbo_core.numerics.polytope import MAX_SOLVER_SECONDS, Polytope
from sbo_core.study.controls import LINEAR_TOLERANCE, Constraint, Control
from sbo_core.study.item_rules import ItemRules


def region(controls: Sequence[Control], constraints: Sequence[Constraint]) -> Polytope:
    """Each of its rows has coefficients of 1-norm 1."""
    variables = _variables(controls)
    ranges, free = _ranges(variables), np.array([each.fixed is None for each in variables], bool)
    anchor = np.array([each.anchor for each in variables])
    limits = [(row, each) for each in constraints for row in each.rows(controls)]
    rows = np.array([row for row, _ in limits]).reshape(len(limits), len(variables))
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


def best_selection(rules: ItemRules, worth: Vector) -> Mask | None:
    """Which items to take for the greatest total worth. None if the rules allow no selection."""
    controls = rules.controls
    lower, upper = np.hstack(
        [
            np.outer([0, 1], np.ones(each.width))
            if each.fixed is None
            else np.tile(np.sign(each.spread(each.fixed)), (2, 1))
            for each in controls
        ]
    )
    identity = np.eye(len(worth))
    rows = [
        *block_diag(*(np.ones(each.width) for each in controls)),
        *(identity[first] + identity[second] for first, second in rules.apart),
        *identity[rules.always],
    ]
    limits = [(each.min, each.max) for each in controls]
    limits += [(0, 1)] * len(rules.apart) + [(1, 1)] * len(rules.always)
    solution = milp(
        -worth,
        constraints=LinearConstraint(np.array(rows), *np.transpose(limits)),
        integrality=np.ones(len(worth)),
        bounds=Bounds(lower, upper),
        options={"time_limit": MAX_SOLVER_SECONDS},
    ).x
    return None if solution is None else np.asarray(solution > 0.5)


def has_no_selection(rules: ItemRules) -> bool:
    return best_selection(rules, np.zeros(sum(each.width for each in rules.controls))) is None


def _variables(controls: Sequence[Control]) -> list[Control]:
    return [control for control in controls for _ in range(control.width)]


def _ranges(variables: Sequence[Control]) -> Vector:
    return np.array([each.max - each.min or 1.0 for each in variables])
