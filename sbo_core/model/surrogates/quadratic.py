"""The quadratic response surface, for any number of points."""

from collections.abc import Callable

import numpy as np

from sbo_core.numerics.arrays import Matrix, Vector

PENALTIES = np.logspace(-9, 2, 23)
"""From one that rounding only just leaves visible, to one that flattens the surface."""


def fit_quadratic(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    """Ridge regression on every term up to degree two, with the most likely penalty.

    Given points to spare, that is close to least squares. Given fewer than the (d + 1)(d + 2) / 2
    terms, least squares has no answer. The terms enter by their inner products alone, so their
    number costs nothing.
    """
    products = _inner_products(points, points)
    # The constant bears no penalty, so the rest is fitted to differences between the values.
    contrasts = np.linalg.qr(np.ones((len(values), 1)), mode="complete").Q[:, 1:]
    eigenvalues, vectors = np.linalg.eigh(contrasts.T @ products @ contrasts)
    vectors = contrasts @ vectors
    rotated = values @ vectors
    variances = eigenvalues.clip(min=0) + PENALTIES[:, None]
    misfit = (rotated**2 / variances).sum(axis=1)
    deviance = len(rotated) * np.log(misfit) + np.log(variances).sum(axis=1)
    weights = vectors @ (rotated / variances[np.argmin(deviance)])
    constant = np.mean(values - products @ weights)
    return lambda new: constant + _inner_products(new, points) @ weights


def _inner_products(left: Matrix, right: Matrix) -> Matrix:
    # A uniform coordinate has variance 1/12, so a point's product with itself is near 1.
    linear = (left - 0.5) @ (right - 0.5).T * (12 / left.shape[1])
    return np.asarray(linear + linear**2)
