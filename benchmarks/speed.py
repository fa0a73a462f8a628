"""CPU time for one fit from cold and one suggestion: ours and the peers', in the same run.

    python -m benchmarks.speed [PEER ...]

Hartmann-6 on one thread. Needs benchmarks/requirements.txt.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks import figures
from benchmarks.ours import box_study, vector
from benchmarks.problems import HARTMANN_MAXIMUM, Array, hartmann
from sbo_core import Optimizer
from sbo_core.data.records import Cycle, Phase, Request, Simulation

SEEDS = range(1, 21)
SIZES = (50, 200)
STEPS = 5
"""Suggestions in a row, each from cold, after which the regret is taken."""
PEERS = {"Optuna GP": "optuna_gp", "BoTorch LogEI": "botorch_logei", "SMT EGO": "smt_ego"}

Suggest = Callable[[Array, Array, int], Array]


def suggest(x: Array, y: Array, seed: int) -> Array:
    """All that `ask` does, from the study's settings to the stop rules."""
    study = box_study(x.shape[1], seed=seed, stop={"max_simulations": len(x) + 1})
    names = [control.name for control in study.controls]
    requests = tuple(
        Request(dict(zip(names, point, strict=True)), None, "model", number)
        for number, point in enumerate(x.tolist(), start=1)
    )
    results = [Simulation(each, {"value": value}) for each, value in zip(requests, y, strict=True)]
    (request,) = Optimizer(study, [Cycle(0, Phase.DESIGN, requests, "")], results).ask()
    return vector(request.controls)


def trial(method: Suggest, size: int, seed: int) -> tuple[float, float]:
    """The median milliseconds for a suggestion, and the regret after the last."""
    x, milliseconds = qmc.LatinHypercube(6, rng=seed).random(size), []
    for _ in range(STEPS):
        y = np.array([hartmann(point) for point in x])
        start = time.process_time()
        x = np.vstack([x, method(x, y, seed)])
        milliseconds.append(1000 * (time.process_time() - start))
    return float(np.median(milliseconds)), HARTMANN_MAXIMUM[6] - max(map(hartmann, x))


def main() -> None:
    methods = {"prefect-sbo": suggest} | {
        name: import_module(f"benchmarks.peers.{module}").suggest
        for name, module in PEERS.items()
        if module in (sys.argv[1:] or [module])
    }
    trials = defaultdict(list)
    with threadpool_limits(1):
        for size in SIZES:
            for seed in SEEDS:
                for name, method in methods.items():
                    # At seconds a suggestion, SMT is in no race for the fastest.
                    if name != "SMT EGO" or (size == SIZES[0] and seed <= 3):
                        trials[name, size].append(trial(method, size, seed))
    rows = []
    for (name, size), results in trials.items():
        milliseconds, regrets = np.transpose(results)
        ratio = np.median(milliseconds) / np.median(np.transpose(trials["prefect-sbo", size])[0])
        row = figures.quartiles(milliseconds, 0), f"{ratio:.1f}", figures.quartiles(regrets)
        rows.append([size, name, *row])
    figures.table(["Points", "", "CPU ms", "Over ours", f"Regret {STEPS} points later"], rows)


if __name__ == "__main__":
    main()
