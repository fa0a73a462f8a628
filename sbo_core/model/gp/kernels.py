"""Correlation as a function of the squared distance s = r², measured in length scales.

Each kernel returns the correlation and its slope in s. See Rasmussen and Williams (2006), 4.2.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sbo_core.numerics.arrays import Matrix

Kernel: TypeAlias = Callable[[Matrix, float], tuple[Matrix, Matrix]]
"""Its second argument is the exponent, which only the power-exponential kernel has."""

COINCIDENT = 1e-18
"""Below this squared distance two points are one, and a kernel with a cusp is given slope 0."""


def matern52(squared: Matrix, _: float) -> tuple[Matrix, Matrix]:
    """(1 + t + t²/3) exp(-t) for t = √(5 s). In place, for the time goes into fresh memory."""
    slope = np.sqrt(squared)
    slope *= -np.sqrt(5)
    correlation = np.exp(slope)
    np.subtract(1, slope, out=slope)
    slope *= correlation
    correlation *= squared
    correlation *= 5 / 3
    correlation += slope
    slope *= -5 / 6
    return correlation, slope


def matern32(squared: Matrix, _: float) -> tuple[Matrix, Matrix]:
    scaled = np.sqrt(3 * squared)
    decay = np.exp(-scaled)
    return (1 + scaled) * decay, -1.5 * decay


def gaussian(squared: Matrix, _: float) -> tuple[Matrix, Matrix]:
    correlation = np.exp(-squared / 2)
    return correlation, -correlation / 2


def exponential(squared: Matrix, _: float) -> tuple[Matrix, Matrix]:
    return power_exponential(squared, 1.0)


def power_exponential(squared: Matrix, exponent: float) -> tuple[Matrix, Matrix]:
    powered = squared ** (exponent / 2)
    correlation = np.exp(-powered)
    slope = -exponent / 2 * correlation * powered / squared.clip(min=COINCIDENT)
    return correlation, np.where(squared > COINCIDENT, slope, 0.0)


KERNELS: dict[str, Kernel] = {
    kernel.__name__: kernel
    for kernel in (matern52, matern32, gaussian, exponential, power_exponential)
}
