"""What a surrogate is to a study that names one: a function that fits a prediction."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sbo_core.model.gp.fitting import FLAT, fit_plain, thinned
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.parts import SURROGATES

Predictor: TypeAlias = Callable[[Matrix], Vector]
"""From points of shape (n, dimensions), values of shape (n,)."""

Regressor: TypeAlias = Callable[[Matrix, Vector, np.random.Generator], Predictor]
"""Is given at least two points of the unit cube, and values of mean 0 and variance 1."""

MAX_POINTS = 2000
"""A regressor is fitted to at most this many, since the time of several grows as n³."""

BLOCK = 1024
"""Points predicted at once. Some regressors hold a matrix of these by all that they were fit to."""


def fit_process(points: Matrix, values: Vector, rng: np.random.Generator) -> Predictor:
    """The mean of the search's Gaussian process, with its default kernel and trend."""
    process = fit_plain(points, values, degree=1)
    return lambda new: process.centre + process.scale * process.predict(new).mean


def fit_regressor(name: str, points: Matrix, values: Vector, rng: np.random.Generator) -> Predictor:
    """Fit to one or more points of the unit cube. Predictions are in the units of `values`."""
    regressor: Regressor = SURROGATES[name]
    rows = thinned(len(values), MAX_POINTS)
    points, values = points[rows], values[rows]
    centre, scale = float(values.mean()), float(values.std())
    if scale <= FLAT * abs(centre):
        return lambda new: np.full(len(new), centre)
    standardized = regressor(points, (values - centre) / scale, rng)

    def predict(new: Matrix) -> Vector:
        predictions = np.empty(len(new))
        for start in range(0, len(new), BLOCK):
            predictions[start : start + BLOCK] = standardized(new[start : start + BLOCK])
        return centre + scale * predictions

    return predict
