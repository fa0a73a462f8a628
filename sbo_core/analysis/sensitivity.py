"""Sobol' indices: how much of a surrogate's variance over the unit cube each control explains."""

from collections.abc import Sequence

import numpy as np

from sbo_core.model.gp.fitting import FLAT
from sbo_core.model.surrogates.regressors import Predictor
from sbo_core.numerics.arrays import Vector
from sbo_core.search.designs.sequences import sobol

PREDICTIONS = 2**16
"""About this many in all, unless that would leave an index fewer than `LEAST_SAMPLES`."""

LEAST_SAMPLES, MOST_SAMPLES = 2**9, 2**13


def sobol_indices(
    predict: Predictor,
    dimensions: int,
    rng: np.random.Generator,
    groups: Sequence[Sequence[int]] | None = None,
) -> tuple[Vector, Vector]:
    """The first-order and the total index of each group of coordinates; by default, of each one.

    The first is the share of the variance that the group explains alone, and the total includes
    its interactions. The estimators are those that Saltelli et al. (2010) recommend: for samples
    A and B, and C being A with the group taken from B, E[f(B) (f(C) - f(A))] and Jansen's
    E[(f(C) - f(A))²] / 2. A surrogate that is flat has indices of 0.
    """
    groups = [[axis] for axis in range(dimensions)] if groups is None else groups
    power_of_two = 1 << (PREDICTIONS // (len(groups) + 2)).bit_length() - 1
    samples = min(max(power_of_two, LEAST_SAMPLES), MOST_SAMPLES)
    base, donor = np.hsplit(sobol(samples, 2 * dimensions, rng), 2)
    at_base, at_donor = predict(base), predict(donor)
    centre, spread = np.mean([at_base, at_donor]), np.std([at_base, at_donor])
    first, total = np.zeros(len(groups)), np.zeros(len(groups))
    if spread <= FLAT * abs(centre):
        return first, total
    for index, group in enumerate(groups):
        mixed = np.where(np.isin(np.arange(dimensions), group), donor, base)
        change = (predict(mixed) - at_base) / spread
        first[index] = np.mean((at_donor - centre) / spread * change)
        total[index] = np.mean(change**2) / 2
    # Sampling error may break 0 ≤ first ≤ total ≤ 1, which the true indices obey.
    total = total.clip(0, 1)
    return first.clip(0, total), total
