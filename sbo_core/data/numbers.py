"""The controls that are numbers, as coordinates of the unit cube."""

from collections.abc import Sequence

import numpy as np

from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.numerics.polytope import Polytope
from sbo_core.study.controls import LINEAR_TOLERANCE, Constraint, Control
from sbo_core.study.region import region

SAME_POINT = 1e-7
"""Points this close in the unit cube are the same controls."""

SMALLEST_POSITIVE = 1e-300
"""Stands in for a stored value at or below 0 once its control has been given a log scale."""


class Numbers:
    """One coordinate for each control and period, running from its min to its max on its scale."""

    def __init__(self, controls: Sequence[Control], constraints: Sequence[Constraint] = ()):
        variables = [control for control in controls for _ in range(control.width)]
        self.size = len(variables)
        self._min = np.array([control.min for control in variables])
        self._max = np.array([control.max for control in variables])
        has_range = self._max > self._min
        self._range = np.where(has_range, self._max - self._min, 1.0)
        self._log = has_range & np.array([control.scale == "log" for control in variables], bool)
        self._integer = np.array([control.integer for control in variables], bool)
        self._log_range = np.log(self._max[self._log] / self._min[self._log])
        self.free = np.array([control.fixed is None for control in variables], bool)
        self._anchor = np.array([control.anchor for control in variables])
        self._pinned = self.encode(self._anchor[None])
        self._polytope = region(controls, constraints)

    @property
    def is_constrained(self) -> bool:
        return len(self._polytope.rows) > 0

    @property
    def has_integers(self) -> bool:
        return bool(self._integer.any())

    def decode(self, point: Vector) -> Vector:
        inside = self._to_values(point[None])[0].clip(self._min, self._max)
        return np.where(self.free, inside, self._anchor)

    def admits(self, points: Matrix) -> Mask:
        """Which points may be an answer. Stored ones may not, once the study has been narrowed."""
        cut = self._polytope
        lenient = Polytope(cut.rows, cut.lower - LINEAR_TOLERANCE, cut.upper + LINEAR_TOLERANCE)
        values = self._to_values(points)
        whole = np.abs(values - values.round())[:, self._integer] < LINEAR_TOLERANCE * (
            1 + np.abs(values[:, self._integer])
        )
        held = np.abs(points - self._pin(points)).max(axis=1, initial=0) < SAME_POINT
        return np.asarray(lenient.contains(self._linear(values)) & whole.all(axis=1) & held)

    def project(self, points: Matrix) -> Matrix:
        """Move each point to where the bounds and linear constraints hold, integers aside."""
        if not self.is_constrained:
            return self._pin(points.clip(0, 1))
        points = np.where(self._log, points.clip(0, 1), points)
        projected = self._polytope.project(self._linear(self._to_values(points)))
        return self._pin(self.encode(self._min + projected * self._range))

    def bring_inside(self, points: Matrix, rng: np.random.Generator) -> Matrix:
        """Replace the points that break a linear constraint with random ones that do not.

        Projection alone would pile them on the constraint.
        """
        if not self.is_constrained:
            return self._pin(points)
        linear = self._linear(self._to_values(points))
        outside = ~self._polytope.contains(linear)
        linear[outside] = self._polytope.scatter(self._polytope.project(linear[outside]), rng)
        return self._pin(self.encode(self._min + linear * self._range))

    def round(self, points: Matrix) -> Matrix:
        """Round the integer controls, which may break a linear constraint."""
        if not self.has_integers:
            return points
        return np.where(self._integer, self.encode(self._to_values(points).round()), points)

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points that can be simulated: whole where integer, and within constraints."""
        snapped = self.round(points).copy()
        if self.is_constrained:
            broken = ~self._polytope.contains(self._linear(self._to_values(snapped)))
            for index in np.flatnonzero(broken):
                nearest = self._nearest(points[index])
                assert nearest is not None, "a study is validated to have feasible controls"
                snapped[index] = nearest
        return self._pin(snapped)

    def _pin(self, points: Matrix) -> Matrix:
        return np.where(self.free, points, self._pinned)

    def _nearest(self, point: Vector) -> Vector | None:
        linear = self._linear(self._to_values(point[None]))[0]
        nearest = self._polytope.nearest_on_grid(linear, self._range * self._integer)
        if nearest is None:
            return None
        return np.asarray(self.encode(self._min + nearest[None] * self._range)[0])

    def _linear(self, values: Matrix) -> Matrix:
        return np.asarray((values - self._min) / self._range)

    def encode(self, values: Matrix) -> Matrix:
        points = self._linear(values)
        ratios = values[:, self._log].clip(min=SMALLEST_POSITIVE) / self._min[self._log]
        points[:, self._log] = np.log(ratios) / self._log_range
        return points

    def _to_values(self, points: Matrix) -> Matrix:
        values: Matrix = self._min + points * self._range
        values[:, self._log] = self._min[self._log] * np.exp(points[:, self._log] * self._log_range)
        return np.where(points == 1, self._max, values)
