"""How well each surrogate predicts results that it has not seen, by k-fold cross-validation."""

from collections.abc import Sequence

import numpy as np

from sbo_core.model.gp.fitting import MAX_FITTED, thinned
from sbo_core.model.surrogates.regressors import fit_regressor
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.parts import SURROGATES


def held_out(
    name: str, points: Matrix, values: Vector, rng: np.random.Generator, folds: int = 5
) -> Vector:
    """The prediction at each point, from a fit to the folds that it is not in.

    With fewer points than folds, each point is a fold.
    """
    if min(len(values), folds) < 2:
        raise ValueError("cross-validation needs at least two results and two folds")
    membership = rng.permutation(len(values)) % folds
    predictions = np.empty(len(values))
    for fold in np.unique(membership):
        out = membership == fold
        predictions[out] = fit_regressor(name, points[~out], values[~out], rng)(points[out])
    return predictions


def compare(
    points: Matrix, values: Vector, rng: np.random.Generator, names: Sequence[str] | None = None
) -> dict[str, float]:
    """The root mean square error of each surrogate, best first; by default, of all available.

    All have the same folds, of at most `MAX_FITTED` results: more would seldom change the order.
    """
    rows, seed = thinned(len(values), MAX_FITTED), rng.integers(2**63)
    errors = {}
    for name in SURROGATES.available() if names is None else names:
        predictions = held_out(name, points[rows], values[rows], np.random.default_rng(seed))
        errors[name] = float(np.sqrt(np.mean((predictions - values[rows]) ** 2)))
    return dict(sorted(errors.items(), key=lambda each: each[1]))
