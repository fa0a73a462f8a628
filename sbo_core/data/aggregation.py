"""From the results of the realizations to one value of the objective."""

from collections.abc import Mapping

import numpy as np

from sbo_core.study.ensemble import Objective


def aggregate(
    objective: Objective, values: Mapping[int | None, float], weights: Mapping[int | None, float]
) -> float:
    """The weighted mean, or the objective's risk measure. Over the realizations that have a value.

    CVaR at level q is the mean of the worst share q of the weight, a realization on the edge
    counting in part (Rockafellar and Uryasev's definition for discrete outcomes).
    """
    present = [realization for realization in weights if realization in values]
    gains = objective.sign * np.array([values[realization] for realization in present])
    shares = np.array([weights[realization] for realization in present])
    if len(present) < len(weights):
        shares /= shares.sum()
    value, risk = shares @ gains, objective.risk
    if risk and risk.worst_case:
        value = gains.min()
    elif risk and risk.cvar:
        order = np.argsort(gains)
        tail = np.diff(np.minimum(np.cumsum(shares[order]), risk.cvar), prepend=0.0)
        value = tail @ gains[order] / risk.cvar
    elif risk and risk.standard_deviations:
        value -= risk.standard_deviations * np.sqrt(shares @ (gains - value) ** 2)
    return objective.sign * float(value)
