"""Optuna's GP sampler, told that the objective is deterministic, on the whole ensemble."""

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution

from benchmarks.peers.problem import STARTING_POINTS, Array, Ledger, Problem, Trace

optuna.logging.set_verbosity(optuna.logging.WARNING)


def new_study(seed: int, direction: str = "maximize") -> optuna.Study:
    sampler = optuna.samplers.GPSampler(
        seed=seed, n_startup_trials=STARTING_POINTS, deterministic_objective=True
    )
    return optuna.create_study(direction=direction, sampler=sampler)


def _create_study(dimension: int, seed: int) -> tuple[optuna.Study, dict[str, BaseDistribution]]:
    cube: dict[str, BaseDistribution] = {f"x{i}": FloatDistribution(0, 1) for i in range(dimension)}
    return new_study(seed), cube


def suggest(x: Array, y: Array, seed: int = 0) -> Array:
    study, cube = _create_study(x.shape[1], seed)
    for point, value in zip(x.tolist(), y.tolist(), strict=True):
        params = dict(zip(cube, point, strict=True))
        study.add_trial(optuna.create_trial(params=params, distributions=cube, value=value))
    trial = study.ask(cube)
    return np.array([trial.params[name] for name in cube])


def optimize(problem: Problem, budget: int, seed: int) -> Trace:
    ledger = Ledger(problem, budget)
    study, cube = _create_study(ledger.dimension, seed)
    for _ in range(ledger.affordable_points):
        trial = study.ask(cube)
        study.tell(trial, ledger.mean(np.array([trial.params[name] for name in cube])))
    return ledger.trace
