"""A Gaussian process's forecast for a chosen batch, corrected by what its own results show.

The process takes its hyperparameters for the truth, and the function for as rough at the summit as
anywhere. The search then picks the points at which those errors flatter it most.
"""

import numpy as np

from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.model.posterior import CURSE, CURSE_WIDENING
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.search.stopping.probability import Forecast

DEGREES = 4.0
"""Of Student's t. The errors' scale is itself uncertain, and the same for the whole batch."""

MEMORY = 0.8
"""The weight of a result's error, against that of the result after it."""

LEADERS = 4

LEAST_SHARE = 0.02
"""Added to a share before its logarithm is taken, so that ties leave some hope."""

LEAST_SQUARE = 0.05
"""A mean squared standardized error below this is luck, or a polynomial."""

# Fitted by maximum likelihood, to none of the problems that judge them.
# `python -m benchmarks.queipo_constants` fits them again.
WIDENING, WIDENING_POWER = 1.7, 0.26
SHIFT, HEADROOM, CROWDING, MISFIT = -0.08, 0.63, 1.0, -0.5


def calibrated(forecast: Forecast, process: GaussianProcess, results: Vector) -> Forecast:
    """With heavy tails, a wider spread and, as a rule, a lower mean.

    `results` are standardized, and belong to the first rows of `process`.
    """
    if not np.ptp(results):
        return forecast
    widening, shift = correction(signs_of(forecast, process, results))
    covariance = np.outer(widening, widening) * forecast.covariance
    return Forecast(forecast.mean + shift * forecast.sd, covariance, DEGREES)


def allowing_for_curse(forecast: Forecast) -> Forecast:
    """As the best so far is corrected. Single results bear no signs of the objective's shape."""
    return Forecast(forecast.mean - CURSE * forecast.sd, CURSE_WIDENING**2 * forecast.covariance)


def signs_of(forecast: Forecast, process: GaussianProcess, results: Vector) -> Matrix:
    """Four signs that the process is not to be trusted at each point, shape (4, points):

    - recent, the errors made in predicting the latest results from those before them;
    - headroom, the share of the results' range that lies above their median. With little of it the
      function has a ceiling, which a normal distribution does not know of;
    - crowding: the best results differ far less than the process thinks that this point might;
    - misfit, the mean square of the standardized leave-one-out errors.
    """
    count, ordered = len(results), np.sort(results)
    whitener, in_turn = process.whitener[:count, :count], process.whitened[:count]
    recent = np.average(in_turn**2, weights=MEMORY ** np.arange(count)[::-1])
    headroom = (ordered[-1] - np.median(ordered)) / np.ptp(ordered)
    lead = np.ptp(ordered[-LEADERS:])
    misfit = np.mean((in_turn @ whitener) ** 2 / np.einsum("ij,ij->j", whitener, whitener))
    return np.array(
        np.broadcast_arrays(
            max(recent, LEAST_SQUARE),
            LEAST_SHARE + headroom,
            LEAST_SHARE + lead / (lead + forecast.sd),
            max(misfit, LEAST_SQUARE),
        )
    )


def correction(signs: Matrix) -> tuple[Vector, Vector]:
    """The factor on each standard deviation, and by how many of those each mean moves."""
    headroom, crowding, misfit = np.log(signs[1:])
    shift = SHIFT + HEADROOM * headroom + CROWDING * crowding + MISFIT * misfit
    return WIDENING * signs[0] ** WIDENING_POWER, shift
