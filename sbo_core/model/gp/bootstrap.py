"""The covariance of a Gaussian process's errors, given that its hyperparameters were estimated.

The parametric bootstrap of den Hertog, Kleijnen and Siem (2006), as Queipo, Verde, Pintos and
Haftka use it.
"""

import numpy as np
from scipy.linalg import solve_triangular

from sbo_core.model.gp.fitting import fit
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.gp.prior import Prior
from sbo_core.numerics.arrays import Matrix

REFITS = 50


def bootstrap_covariance(
    process: GaussianProcess, prior: Prior, points: Matrix, rng: np.random.Generator
) -> Matrix:
    """Of the standardized objective at `points`, for a process that was fitted under `prior`.

    Results are drawn from the process and fitted afresh. The error of each new fit is the error
    that the true hyperparameters would make, whose covariance is the analytical one, plus an
    independent part: the difference between the two predictions. Only that part is sampled.
    """
    prediction, differences = process.predict(points), []
    for whitened in rng.standard_normal((REFITS, len(process.sources))):
        drawn = solve_triangular(process.whitener, whitened, lower=True)
        results = process.scale * drawn
        refitted, _ = fit(prior, process.inputs.points, process.sources, results, {})
        mean = refitted.centre + refitted.scale * refitted.predict(points, prediction.sources).mean
        differences.append(mean / process.scale - prediction.whitened @ whitened)
    sampled = np.array(differences)
    return np.asarray(prediction.joint(prediction) + sampled.T @ sampled / REFITS)
