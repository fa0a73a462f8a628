"""Cross-validation of a fitted Gaussian process, in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.numerics.arrays import Vector


@dataclass(frozen=True)
class HeldOut:
    """Each result, and its prediction from the others, in the unit of the results."""

    results: Vector
    mean: Vector
    sd: Vector


def hold_out_each_point(process: GaussianProcess, count: int) -> HeldOut:
    """Predict the first `count` results of a process, each from those at the other points.

    All results at a point are held out together, or one realization would give the next away.
    For those rows B, the errors are (K⁻¹[B, B])⁻¹ (K⁻¹ y)[B], and that inverse is their covariance
    (Dubrule, 1983). The hyperparameters stay as they were fitted.
    """
    whitener, whitened = process.whitener[:count, :count], process.whitened[:count]
    results, coefficients = solve_triangular(whitener, whitened, lower=True), whitened @ whitener
    points = np.unique(process.inputs.points[:count], axis=0, return_inverse=True)[1].ravel()
    errors, variances = np.empty(count), np.empty(count)
    for point in range(points.max() + 1):
        rows = np.flatnonzero(points == point)
        covariance = np.linalg.pinv(whitener[:, rows].T @ whitener[:, rows], hermitian=True)
        errors[rows], variances[rows] = covariance @ coefficients[rows], covariance.diagonal()
    results = process.centre + process.scale * results
    return HeldOut(results, results - process.scale * errors, process.scale * np.sqrt(variances))
