"""BoTorch's qLogNEHVI, with the settings of its tutorial on several objectives."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import qmc

from benchmarks.peers.problem import Array

NOISE = 1e-6
"""As a share of each objective's variance: the functions are exact."""


def suggest(x: Array, y: Array, reference: Sequence[float], seed: int) -> Array:
    """The next point of the unit cube, to minimize each column of `y`."""
    count, dimensions = x.shape
    if count < 2 * (dimensions + 1):
        return qmc.Sobol(dimensions, rng=seed).random(64)[count]
    tried, values = torch.from_numpy(x), torch.from_numpy(-y)
    model = SingleTaskGP(tried, values, NOISE * values.var(dim=0).expand_as(values))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    sampler = SobolQMCNormalSampler(torch.Size([128]))
    gain = qLogNoisyExpectedHypervolumeImprovement(
        model, [-each for each in reference], tried, sampler, prune_baseline=True
    )
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, dimensions)
    point, _ = optimize_acqf(gain, cube, 1, 10, 512, options={"maxiter": 200})
    return point.numpy()[0]


def minimize(
    values: Callable[[Array], Array],
    dimensions: int,
    reference: Sequence[float],
    budget: int,
    seed: int,
) -> Array:
    """The values at all the points that it tries."""
    torch.manual_seed(seed)
    x = np.empty((0, dimensions))
    while len(x) < budget:
        x = np.vstack([x, suggest(x, values(x), reference, seed)])
    return values(x)
