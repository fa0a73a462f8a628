"""The regressors that scikit-learn supplies. It is slow to load, so each does that when called."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from sbo_core.numerics.arrays import Matrix, Vector

if not find_spec("sklearn"):
    raise ImportError(
        "it needs scikit-learn, which comes with the extra `surrogates`: "
        "in a clone, pip install '.[surrogates]'"
    )

SMALLEST_SPLIT = 5
"""A tree does not split fewer points: its leaves would each repeat one result."""

TREES = 50

WIDTHS = (0.03, 0.1, 0.3, 1.0, 3.0)
"""The SVM's kernel is exp(-w d² / the mean d² between points), and these are the w tried."""

MAX_TUNED = 200
"""The width is chosen on at most this many points."""

NEURONS = 24
TRAINING_STEPS = 300


def fit_tree(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    """The regression tree of Breiman, Friedman, Olshen and Stone."""
    from sklearn.tree import DecisionTreeRegressor

    split = min(SMALLEST_SPLIT, len(values))
    tree = DecisionTreeRegressor(min_samples_split=split, random_state=_seed(rng))
    return _predictor(tree.fit(points, values))


def fit_forest(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    """Breiman's random forest, each split choosing among half the controls."""
    from sklearn.ensemble import RandomForestRegressor

    half = (points.shape[1] + 1) // 2
    forest = RandomForestRegressor(TREES, max_features=half, random_state=_seed(rng))
    return _predictor(forest.fit(points, values))


def fit_support_vectors(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    """Support vector regression, with the kernel's width chosen by cross-validation."""
    from sklearn.model_selection import GridSearchCV
    from sklearn.svm import SVR

    machine = SVR(C=30, epsilon=0.02)
    rows = rng.permutation(len(values))[:MAX_TUNED]
    mean_square = points.shape[1] / 6
    search = GridSearchCV(
        machine,
        {"gamma": [width / mean_square for width in WIDTHS]},
        scoring="neg_mean_squared_error",
        cv=min(3, len(rows)),
        refit=False,
    ).fit(points[rows], values[rows])
    return _predictor(machine.set_params(**search.best_params_).fit(points, values))


def fit_network(
    points: Matrix, values: Vector, rng: np.random.Generator
) -> Callable[[Matrix], Vector]:
    """One hidden layer with weight decay, trained by L-BFGS, which suits few points."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    network = MLPRegressor(
        hidden_layer_sizes=(NEURONS,),
        activation="tanh",
        solver="lbfgs",
        alpha=0.03,
        max_iter=TRAINING_STEPS,
        random_state=_seed(rng),
    )
    centred = make_pipeline(FunctionTransformer(lambda cube: 2 * cube - 1), network)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it is stopped early on purpose
        return _predictor(centred.fit(points, values))


def _predictor(model: Any) -> Callable[[Matrix], Vector]:
    return lambda new: np.asarray(model.predict(new), dtype=float)


def _seed(rng: np.random.Generator) -> int:
    """scikit-learn takes no Generator."""
    return int(rng.integers(2**32))
