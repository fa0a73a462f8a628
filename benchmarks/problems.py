"""Test functions on the unit cube, all to be maximized."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

Array = NDArray[np.float64]
Function = Callable[[Array], float]

# Dixon and Szegö's constants, as Moore (2012, section 5.2) gives them.
_HEIGHTS = np.array([1.0, 1.2, 3.0, 3.2])
_WIDTHS = {
    3: np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    6: np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    ),
}
_CENTRES = {
    3: 1e-4
    * np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]]),
    6: 1e-4
    * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    ),
}
HARTMANN_MAXIMUM = {3: 3.86278, 6: 3.32237}
WAVES = 500


def hartmann(point: Array) -> float:
    """In three or six dimensions."""
    squares = _WIDTHS[len(point)] * (point - _CENTRES[len(point)]) ** 2
    return float(_HEIGHTS @ np.exp(-squares.sum(axis=1)))


def random_surface(variance: float, roughness: Array, rng: np.random.Generator) -> Function:
    """A draw of the Gaussian process with correlation exp(-sum of θ d²), as random waves."""
    frequencies = np.sqrt(2 * roughness) * rng.standard_normal((WAVES, len(roughness)))
    phases = rng.uniform(0, 2 * np.pi, WAVES)
    amplitudes = np.sqrt(2 * variance / WAVES) * rng.standard_normal(WAVES)
    return lambda point: float(amplitudes @ np.cos(frequencies @ point + phases))


def maximum(function: Function, dimensions: int) -> float:
    """By local searches from the best of many random points."""
    points = np.random.default_rng(0).random((500 * dimensions, dimensions))
    starts = sorted(points, key=function)[-8:]
    bounds = [(0, 1)] * dimensions
    return max(-minimize(lambda x: -function(x), start, bounds=bounds).fun for start in starts)
