"""BoTorch: its default GP and log expected improvement, on the whole ensemble."""

import numpy as np
import torch
from botorch.acquisition import LogExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import qmc

from benchmarks.peers.problem import STARTING_POINTS, Array, Ledger, Problem, Trace


def suggest(x: Array, y: Array, seed: int = 0) -> Array:
    torch.manual_seed(seed)
    # The model standardizes its outputs, but the search's tolerances are absolute.
    values = torch.from_numpy((y - y.mean()) / y.std())[:, None]
    model = SingleTaskGP(torch.from_numpy(x), values)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, x.shape[1])
    improvement = LogExpectedImprovement(model, best_f=values.max())
    point, _ = optimize_acqf(improvement, cube, q=1, num_restarts=10, raw_samples=512)
    return np.asarray(point[0].numpy())


def optimize(problem: Problem, budget: int, seed: int) -> Trace:
    ledger = Ledger(problem, budget)
    random = np.random.default_rng(seed)
    x = qmc.LatinHypercube(ledger.dimension, rng=random).random(STARTING_POINTS)
    y = [ledger.mean(point) for point in x]
    while len(y) < ledger.affordable_points:
        x = np.vstack([x, suggest(x, np.array(y), int(random.integers(2**31)))])
        y.append(ledger.mean(x[-1]))
    return ledger.trace
