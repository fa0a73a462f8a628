"""Multivariate adaptive regression splines (Friedman, 1991).

The model is a weighted sum of terms, each a product of hinges max(0, ±(x[axis] - knot)). A forward
pass adds mirrored pairs of terms while they help, and a backward pass prunes them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sbo_core.numerics.arrays import Matrix, Vector

MAX_TERMS = 41
MAX_HINGES = 2
"""In one term: controls interact in pairs."""

KNOTS = 15
"""On each axis, at evenly spaced quantiles of the points."""

KNOT_COST = 3.0
"""The degrees of freedom that choosing a knot uses up, as Friedman advises."""

NEGLIGIBLE_GAIN = 1e-4
"""As a share of the values' variance. The forward pass ends when no pair explains more."""

INDEPENDENT = 1e-8
"""A column with a smaller share of its square outside the model's span is in it, up to rounding."""

RIDGE = 1e-9
"""Of lines that explain the same, this favours the least steep. Else rounding would choose."""


class Hinge(NamedTuple):
    axis: int
    knot: float
    sign: int


Term: TypeAlias = tuple[Hinge, ...]
"""With no hinge, the constant."""


def fit_mars(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    terms = _pruned(_grown(points, values), points, values)
    weights = np.linalg.lstsq(_columns(terms, points), values)[0]
    return lambda new: _columns(terms, new) @ weights


def _columns(terms: Sequence[Term], points: Matrix) -> Matrix:
    columns = np.ones((len(points), len(terms)))
    for column, term in zip(columns.T, terms, strict=True):
        for axis, knot, sign in term:
            column *= np.maximum(0, sign * (points[:, axis] - knot))
    return columns


def _grown(points: Matrix, values: Vector) -> list[Term]:
    """The forward pass. `span` is an orthonormal basis of the terms' columns."""
    candidates = _Candidates(points)
    terms: list[Term] = [()]
    span = np.full((len(values), 1), len(values) ** -0.5)
    for _ in range(min(MAX_TERMS, len(values)) // 2):
        residuals = values - span @ (values @ span)
        parents = (term for term in terms if len(term) < MAX_HINGES)
        gain, pair = max(candidates.best(parent, span, residuals) for parent in parents)
        if gain <= NEGLIGIBLE_GAIN * len(values):
            break
        for term, column in zip(pair, _columns(pair, points).T, strict=True):
            new = column - span @ (column @ span)
            if new @ new > INDEPENDENT * (column @ column):
                terms.append(term)
                span = np.column_stack([span, new / np.linalg.norm(new)])
    return terms


class _Candidates:
    """Every rising hinge, as a column of `hinges`: `KNOTS` of them for each axis in turn."""

    def __init__(self, points: Matrix):
        count, dimensions = points.shape
        self.points = points
        self.axes = np.repeat(np.arange(dimensions), KNOTS)
        shares = np.arange(1, KNOTS + 1) / (KNOTS + 1)
        self.knots = np.quantile(points, shares, axis=0, method="nearest").T.ravel()
        self.hinges = np.maximum(0, points[:, self.axes] - self.knots)
        self.squares, self.rising = self.hinges**2, self.hinges > 0
        # Friedman's end span, unless points are too few for it. A hinge that rests on fewer
        # takes any slope that fits them, and is wild beyond them.
        self.end_span = min(3 + np.log2(dimensions / 0.05), count / 5)

    def best(self, parent: Term, span: Matrix, residuals: Vector) -> tuple[float, list[Term]]:
        """The children of `parent` that most lower the sum of squares, and by how much.

        Beside its parent, a mirrored pair spans the same as a line and the rising hinge. So the
        gain is the line's, plus the hinge's once the line is in the model.
        """
        weight = _columns([parent], self.points)[:, 0]
        lines = weight[:, None] * self.points
        whole = (lines**2).sum(axis=0)
        lines -= span @ (span.T @ lines)
        spread = (lines**2).sum(axis=0)
        lines *= np.sqrt(_inverse(spread, whole))
        line_fit = residuals @ lines
        line_gains = line_fit**2 * spread / (spread + RIDGE)

        by_axis = self.hinges.reshape(len(weight), -1, KNOTS)
        overlap = np.einsum("na,nak->ak", weight[:, None] * lines, by_axis).ravel()
        whole = weight**2 @ self.squares
        outside = whole - (((span.T * weight) @ self.hinges) ** 2).sum(axis=0) - overlap**2
        hinge_fit = (weight * residuals) @ self.hinges - overlap * line_fit[self.axes]
        above = self.rising[weight > 0].sum(axis=0)
        supported = np.minimum(above, np.count_nonzero(weight) - above) >= self.end_span
        hinge_gains = supported * hinge_fit**2 * _inverse(outside, whole)

        gains = line_gains[self.axes] + hinge_gains
        gains[np.isin(self.axes, [hinge.axis for hinge in parent])] = 0
        best = int(np.argmax(gains))
        # A hinge at the cube's edge is the line itself, and its mirror image is nothing.
        bends = hinge_gains[best] > NEGLIGIBLE_GAIN * len(weight)
        axis, knot = int(self.axes[best]), float(self.knots[best]) if bends else 0.0
        return float(gains[best]), [(*parent, Hinge(axis, knot, sign)) for sign in (1, -1)]


def _inverse(outside: Vector, whole: Vector) -> Vector:
    """1 / the square of each column outside the span; 0 for a column that lies within it."""
    return 1 / np.where(outside > INDEPENDENT * whole, outside, np.inf)


def _pruned(terms: list[Term], points: Matrix, values: Vector) -> list[Term]:
    """The backward pass: drop the least useful term in turn, and keep the best model on the way.

    The best has the lowest generalized cross-validation error (Craven and Wahba).
    """
    count, best, lowest = len(values), terms[:1], np.inf
    columns = _columns(terms, points)
    while True:
        inverse = np.linalg.pinv(columns)
        weights = inverse @ values
        freedom = count - len(terms) - KNOT_COST * (len(terms) - 1) / 2
        squares = max(np.sum((values - columns @ weights) ** 2), INDEPENDENT * count)
        if freedom > 0 and squares / freedom**2 <= lowest:
            best, lowest = terms, squares / freedom**2
        if len(terms) == 1:
            return best
        losses = weights**2 / (inverse**2).sum(axis=1)
        least = 1 + int(np.argmin(losses[1:]))
        terms, columns = terms[:least] + terms[least + 1 :], np.delete(columns, least, axis=1)
