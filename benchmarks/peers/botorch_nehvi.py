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


def minimize(
    values: Callable[[Array], Array],
    dimensions: int,
    reference: Sequence[float],
    budget: int,
    seed: int,
) -> Array:
    """The values at all the points that it tries in the unit cube. It is told the `reference`."""
    torch.manual_seed(seed)
    x = qmc.Sobol(dimensions, rng=seed).random(64)[: 2 * (dimensions + 1)]
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, dimensions)
    while len(x) < budget:
        tried, y = torch.from_numpy(x), torch.from_numpy(-values(x))
        model = SingleTaskGP(tried, y, NOISE * y.var(dim=0).expand_as(y))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        sampler = SobolQMCNormalSampler(torch.Size([128]))
        gain = qLogNoisyExpectedHypervolumeImprovement(
            model, [-each for each in reference], tried, sampler, prune_baseline=True
        )
        point, _ = optimize_acqf(gain, cube, 1, 10, 512, options={"maxiter": 200})
        x = np.vstack([x, point.numpy()])
    return values(x)
