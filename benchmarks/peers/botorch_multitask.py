"""BoTorch as a specialist would use it: a multi-task GP over the realizations, run one at a time.

After Swersky, Snoek and Adams (2013): the point has the greatest expected improvement of the mean
over the tasks, and the realization is the one that tells most about that mean there. The priors
are BoTorch's defaults. Its own `MultiTaskGP` would give all parts the same length scales.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction, LogExpectedImprovement, PosteriorMean
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.utils.gpytorch_modules import (
    get_covar_module_with_dim_scaled_prior,
    get_gaussian_likelihood_with_lognormal_prior,
)
from botorch.optim import optimize_acqf
from gpytorch.kernels import Kernel, LinearKernel, ScaleKernel
from gpytorch.means import ConstantMean
from gpytorch.mlls import ExactMarginalLogLikelihood
from scipy.stats import qmc

from benchmarks.peers.problem import Array, Ledger, Problem, Recommendation, Trace

DESIGN_ROUNDS = 2
"""The design has so many points for each realization."""


def optimize(problem: Problem, budget: int, seed: int, *, only_last: bool = False) -> Trace:
    """Each recommendation is charged one final check, which the search is not told of."""
    ensemble, trace = len(problem.realizations), Trace()
    for spent, point in _summits(Ledger(problem, budget), seed):
        is_last = spent + 2 * ensemble > budget
        if is_last or not only_last:
            check = Ledger(problem, ensemble)
            check.mean(point)
            trace.append(Recommendation(spent + ensemble, *check.trace[0][1:]))
        if is_last:
            break
    return trace


def _summits(ledger: Ledger, seed: int) -> Iterator[tuple[int, Array]]:
    """The model's best point after each ensemble's worth of runs, when it is also fitted again."""
    torch.manual_seed(seed)
    realizations, dimension = ledger.problem.realizations, ledger.dimension
    tasks = len(realizations)
    mixes = np.vstack([np.eye(tasks), np.full(tasks, 1 / tasks)])
    points = qmc.LatinHypercube(dimension, rng=seed).random(DESIGN_ROUNDS * tasks)
    ran = [index % tasks for index in range(len(points))]
    y = [
        ledger.simulate(point, realizations[task]) for point, task in zip(points, ran, strict=True)
    ]
    kernel, noise = _kernel(dimension, tasks), get_gaussian_likelihood_with_lognormal_prior()
    mean = ConstantMean()
    for step in count():
        if step % tasks == 0:
            centre, spread = np.mean(y), np.std(y)
        values = torch.from_numpy((np.array(y) - centre) / spread)[:, None]
        model = SingleTaskGP(
            _inputs(points, mixes[ran]),
            values,
            likelihood=noise,
            covar_module=kernel,
            mean_module=mean,
            outcome_transform=None,
        )
        if step % tasks == 0:
            fit_gpytorch_mll(ExactMarginalLogLikelihood(noise, model))
            yield len(y), _maximum(PosteriorMean(model), dimension, tasks)
        with torch.no_grad():
            best = model.posterior(_inputs(points, mixes[[-1] * len(y)])).mean.max()
        point = _maximum(LogExpectedImprovement(model, best), dimension, tasks)
        with torch.no_grad():
            there = model.posterior(_inputs(np.tile(point, (len(mixes), 1)), mixes))
            between = there.distribution.covariance_matrix
        ran.append(int((between[-1] ** 2 / between.diag())[:-1].argmax()))
        points = np.vstack([points, point])
        y.append(ledger.simulate(point, realizations[ran[-1]]))


def _inputs(points: Array, mixes: Array) -> torch.Tensor:
    """A task is a mix of realizations, so that their mean is a task too."""
    return torch.from_numpy(np.hstack([points, mixes]))


def _kernel(dimension: int, tasks: int) -> Kernel:
    """A part that the realizations share, and a level and a part of each one's own."""
    shared, own = (
        ScaleKernel(get_covar_module_with_dim_scaled_prior(dimension, active_dims=range(dimension)))
        for _ in range(2)
    )
    level, same = (LinearKernel(active_dims=range(dimension, dimension + tasks)) for _ in range(2))
    return shared + level + same * own


def _maximum(acquisition: AcquisitionFunction, dimension: int, tasks: int) -> Array:
    """For the mean of the realizations."""
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, dimension + tasks)
    average = dict.fromkeys(range(dimension, dimension + tasks), 1 / tasks)
    point, _ = optimize_acqf(
        acquisition, cube, q=1, num_restarts=10, raw_samples=512, fixed_features=average
    )
    return np.asarray(point[0, :dimension].numpy())
