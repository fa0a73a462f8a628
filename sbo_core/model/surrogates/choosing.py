"""The surrogate that a study asks for, where that is not its Gaussian process."""

from collections.abc import Mapping

import numpy as np

from sbo_core.model.surrogates.cross_validation import compare
from sbo_core.model.surrogates.regressors import Predictor, fit_regressor
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.method import AUTO, GAUSSIAN_PROCESS
from sbo_core.study.parts import SURROGATES

GROWTH = 1.25
"""`auto` compares the surrogates again once the results have grown by this factor."""

FEWEST = 5
"""With fewer results cross-validation tells nothing, and `auto` is the Gaussian process."""

PREFIX = "surrogate: "


def choose(
    model: str, points: Matrix, values: Vector, start: Mapping[str, float], rng: np.random.Generator
) -> tuple[Predictor | None, dict[str, float]]:
    """The fitted regressor, or None for the process, and the hyperparameters to store.

    For `auto`, those are its choice and the number of results that it was made on.
    """
    stored: dict[str, float] = {}
    if model == AUTO:
        before = [
            name
            for name in SURROGATES.available()
            if GROWTH * start.get(PREFIX + name, 0) > len(values)
        ]
        if before:
            model, count = before[0], start[PREFIX + before[0]]
        else:
            count = len(values)
            model = (
                next(iter(compare(points, values, rng))) if count >= FEWEST else GAUSSIAN_PROCESS
            )
        stored[PREFIX + model] = count
    return None if model == GAUSSIAN_PROCESS else fit_regressor(model, points, values, rng), stored
