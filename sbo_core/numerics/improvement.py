"""The expected gain of a normal variable, in the log form that never goes flat."""

import numpy as np
from scipy.special import erfcx, ndtr

from sbo_core.numerics.arrays import Vector

FAR_BELOW = -1e4
"""Below this z, 1 + z Φ(z)/φ(z) cancels to rounding error, and 1/z² is exact enough."""

LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)


def log_improvement(gain: Vector, sd: Vector) -> tuple[Vector, Vector, Vector]:
    """log E[max(Y, 0)] for Y ~ N(gain, sd²), and its derivatives in `gain` and in log(sd).

    The expectation is sd (φ(z) + z Φ(z)) with z = gain / sd (Jones, Schonlau and Welch, 1998). For
    z < 0, φ is taken out before it underflows (Ament et al., 2023). All shapes are (n,).
    """
    z = gain / sd
    log_density = -(z**2) / 2 - LOG_ROOT_TWO_PI
    negative = z < 0
    # Φ, φ and the bracket, each divided by φ where z is negative.
    cumulative = np.where(negative, np.sqrt(np.pi / 2) * erfcx(np.abs(z) / np.sqrt(2)), ndtr(z))
    density = np.where(negative, 1.0, np.exp(log_density))
    bracket = np.where(z < FAR_BELOW, np.minimum(z, FAR_BELOW) ** -2, density + z * cumulative)
    value = np.log(sd * bracket) + np.where(negative, log_density, 0.0)
    return value, cumulative / (sd * bracket), density / bracket
