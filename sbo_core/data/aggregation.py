"""From the results of the realizations to one value of the objective."""

from collections.abc import Mapping

import numpy as np

from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.study.ensemble import Objective, Risk


def aggregate(
    objective: Objective, values: Mapping[int | None, float], weights: Mapping[int | None, float]
) -> float:
    """The weighted mean, or the objective's risk measure, of the realizations with a value."""
    if len(weights) == 1 == len(values) and values.keys() == weights.keys():
        return float(*values.values())
    present = [realization for realization in weights if realization in values]
    gains = objective.sign * np.array([values[realization] for realization in present])
    shares = np.array([weights[realization] for realization in present])
    if len(present) < len(weights):
        shares /= shares.sum()
    if objective.risk:
        shares = risk_weights(objective.risk, gains, shares)
    return objective.sign * float(shares @ gains) or 0.0  # never -0.0


def risk_weights(risk: Risk, gains: Matrix, shares: Vector) -> Matrix:
    """The weights that make the measure a sum of the gains, along their last axis.

    They add up to 1, and are also the measure's gradient. CVaR at level q is the mean of the worst
    share q of the weight, a realization on the edge counting in part (Rockafellar and Uryasev's
    definition for discrete outcomes).
    """
    if risk.worst_case:
        return np.asarray(np.arange(len(shares)) == gains.argmin(axis=-1)[..., None], dtype=float)
    if risk.cvar:
        order, weights = np.argsort(gains), np.empty(gains.shape)
        tail = np.diff(np.minimum(np.cumsum(shares[order], axis=-1), risk.cvar), prepend=0.0)
        np.put_along_axis(weights, order, tail / risk.cvar, axis=-1)
        return weights
    deviations = gains - gains[..., :1]  # or the rounding of equal gains would pass for a spread
    deviations = deviations - (deviations @ shares)[..., None]
    sd = np.sqrt(deviations**2 @ shares)[..., None]
    lean = (risk.standard_deviations or 0.0) * deviations / np.where(sd > 0, sd, 1.0)
    return np.asarray(shares * (1 - lean))
