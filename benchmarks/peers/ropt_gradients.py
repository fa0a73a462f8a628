"""ropt, the optimizer inside Everest: ensemble gradients with one perturbation per realization."""

from contextlib import chdir
from dataclasses import dataclass
from itertools import count
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from ropt import simple
from ropt.components.evaluators import EvaluationFunctionContext
from ropt.components.event_handlers import HistoryHandler
from ropt.results import GradientResults

from benchmarks.peers.problem import Array, Ledger, Problem, Trace


@dataclass(frozen=True)
class Settings:
    """The defaults follow the Egg case of Everest's tutorials: OPT++, perturbed by a tenth.

    `perturbation` is a standard deviation and `step` the root mean square of the first step, both
    as shares of a control's range. With `merge`, one regression over all realizations gives the
    gradient; without it, each realization has its own. `method` is one of ropt's, or `trust_region`
    for OPT++'s bcq_newton with steps no longer than the first. q_nips ignores `step`.
    """

    method: str = "q_nips"
    perturbation: float | tuple[float, ...] = 0.1
    step: float = 0.1
    merge: bool = False


def _configure(ledger: Ledger, settings: Settings, seed: tuple[int, int]) -> dict[str, Any]:
    backend: dict[str, Any] = {"method": settings.method}
    if settings.method == "trust_region":
        radius = settings.step * ledger.dimension**0.5
        options = {"search_method": "trust_region", "max_step": radius}
        backend = {"method": "bcq_newton", "options": options}
    return {
        "variables": {
            "variable_count": ledger.dimension,
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": settings.perturbation,
            "seed": seed,
        },
        "realizations": {"weights": [1.0] * len(ledger.problem.realizations)},
        "gradient": {"number_of_perturbations": 1, "merge_realizations": settings.merge},
        "backend": backend,
    }


def _descend(ledger: Ledger, settings: Settings, seed: tuple[int, int]) -> None:
    """One optimization from the best point so far, until it converges or the budget is spent."""
    config, start, scale = _configure(ledger, settings, seed), ledger.best_point, 1.0
    level = ledger.mean(start)

    def loss(point: Array, context: EvaluationFunctionContext) -> float:
        realization = ledger.problem.realizations[context.realization]
        return (level - ledger.simulate(point.clip(0, 1), realization)) / scale

    def is_spent(_: object) -> bool:
        return ledger.spent >= ledger.budget

    # A quasi-Newton method's first step is the gradient itself, so the objective's scale sets its
    # length. Measuring the gradient is free: the run proper asks for the same simulations.
    history = HistoryHandler()
    probe = {"backend": {"method": "slsqp"}, "optimizer": {"max_batches": 2}}
    simple.optimize(config | probe, start, loss, handlers=[history])
    first = next(result for result in history["results"] if isinstance(result, GradientResults))
    scale = float(np.sqrt(np.mean(first.gradients.objectives**2))) / settings.step
    if scale:  # perturbed priorities may all give the same order
        simple.optimize(config, start, loss, report=is_spent)


def optimize(problem: Problem, budget: int, seed: int, settings: Settings | None = None) -> Trace:
    """Start at mid-range. A noisy gradient often ends a run early, so restart from its best."""
    ledger = Ledger(problem, budget)
    restarts = count()
    # OPT++ writes a file in the working directory.
    with TemporaryDirectory() as folder, chdir(folder):
        while ledger.spent < budget:
            _descend(ledger, settings or Settings(), (seed, next(restarts)))
    return ledger.trace
