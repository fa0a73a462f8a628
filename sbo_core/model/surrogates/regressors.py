"""The seven surrogates that Wang et al. compare, each as a prediction with no variance."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import TypeAlias

import numpy as np

from sbo_core.errors import InputError
from sbo_core.model.gp.fitting import FLAT, fit_plain, thinned
from sbo_core.model.surrogates import learners
from sbo_core.model.surrogates.mars import fit_mars
from sbo_core.model.surrogates.quadratic import fit_quadratic
from sbo_core.numerics.arrays import Matrix, Vector

Predictor: TypeAlias = Callable[[Matrix], Vector]
"""From points of shape (n, dimensions), values of shape (n,)."""

Regressor: TypeAlias = Callable[[Matrix, Vector, np.random.Generator], Predictor]
"""Is given at least two points of the unit cube, and values of mean 0 and variance 1."""

MAX_POINTS = 2000
"""A regressor is fitted to at most this many, since the time of several grows as n³."""

BLOCK = 1024
"""Points predicted at once. Some regressors hold a matrix of these by all that they were fit to."""


def _fit_process(points: Matrix, values: Vector, rng: np.random.Generator) -> Predictor:
    """The mean of the search's Gaussian process, with its default kernel and trend."""
    process = fit_plain(points, values, degree=1)
    return lambda new: process.centre + process.scale * process.predict(new).mean


FROM_SCIKIT_LEARN: dict[str, Regressor] = {
    "tree": learners.fit_tree,
    "random_forest": learners.fit_forest,
    "svm": learners.fit_support_vectors,
    "neural_network": learners.fit_network,
}
REGRESSORS: dict[str, Regressor] = {
    "gp": _fit_process,
    "quadratic": fit_quadratic,
    "mars": fit_mars,
    **FROM_SCIKIT_LEARN,
}


def available() -> list[str]:
    """The regressors that can be fitted with what is installed."""
    installed = find_spec("sklearn") is not None
    return [name for name in REGRESSORS if installed or name not in FROM_SCIKIT_LEARN]


def require(name: str) -> None:
    """Refuse a regressor that cannot be fitted here."""
    if name not in REGRESSORS:
        raise InputError(f"there is no surrogate {name!r}; choose from {', '.join(REGRESSORS)}")
    if name not in available():
        raise InputError(
            f"the surrogate {name} needs scikit-learn, which comes with the extra `surrogates`: "
            "in a clone, pip install '.[surrogates]'"
        )


def fit_regressor(name: str, points: Matrix, values: Vector, rng: np.random.Generator) -> Predictor:
    """Fit to one or more points of the unit cube. Predictions are in the units of `values`."""
    require(name)
    rows = thinned(len(values), MAX_POINTS)
    points, values = points[rows], values[rows]
    centre, scale = float(values.mean()), float(values.std())
    if scale <= FLAT * abs(centre):
        return lambda new: np.full(len(new), centre)
    standardized = REGRESSORS[name](points, (values - centre) / scale, rng)

    def predict(new: Matrix) -> Vector:
        predictions = np.empty(len(new))
        for start in range(0, len(new), BLOCK):
            predictions[start : start + BLOCK] = standardized(new[start : start + BLOCK])
        return centre + scale * predictions

    return predict
