"""Cycles that overlap against cycles that wait, on the Egg emulator and by a simulated clock.

    python -m benchmarks.overlap [--seeds 1 20]

16 workers. Run times are lognormal with a median of 1 and sigma 0.6, and 3% take ten times as long.
A study is there once its best so far is truly within 1% of the optimum. The emulator is a Gaussian
process, and our defaults were tuned on it. Deciding takes no time on this clock.
"""

import argparse
import heapq
import math

import numpy as np

from benchmarks import figures
from benchmarks.egg_emulator import EggEmulator
from benchmarks.egg_regret import STUDY, emulated
from benchmarks.ours import changed, vector
from sbo_core import Optimizer

WORKERS, BUDGET = 16, 400
WITHIN = 0.01


def run_time(rng: np.random.Generator, median: float = 1.0) -> float:
    return float(median * rng.lognormal(0, 0.6) * (10 if rng.random() < 0.03 else 1))


def until_there(emulator: EggEmulator, seed: int, overlap: bool) -> tuple[float, float]:
    """The time, and the simulations that have been started, the running ones included."""
    search = {"overlap": True} if overlap else {"batch": WORKERS}
    study = changed(STUDY, seed=seed, search=search, stop={"max_simulations": BUDGET})
    optimizer, simulate = Optimizer(study.resolved(WORKERS)), emulated(emulator)
    rng, clock, started, running, judged = np.random.default_rng(seed), 0.0, 0, [], 0
    while not optimizer.finished:
        requests = optimizer.ask(WORKERS - len(running))
        # Both are judged as often: by the best so far that each new cycle states.
        if len(optimizer.cycles) > judged and (best := optimizer.cycles[-1].best):
            judged = len(optimizer.cycles)
            if emulator.mean(vector(best.controls)) >= (1 - WITHIN) * emulator.best:
                return clock, started
        for request in requests:
            heapq.heappush(running, (clock + run_time(rng), request.number, request))
        started += len(requests)
        if running:
            clock, _, request = heapq.heappop(running)
            optimizer.tell(request, simulate(request))
    return math.inf, math.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 20])
    first, last = parser.parse_args().seeds
    emulator, found = EggEmulator(), {False: [], True: []}
    for seed in range(first, last + 1):
        for overlap, results in found.items():
            results.append(until_there(emulator, seed, overlap))
        print(seed, *(f"{t:.1f} {n}" for t, n in (each[-1] for each in found.values())), flush=True)
    waiting, overlapping = (np.transpose(results) for results in found.values())
    rows = [
        [
            label,
            figures.quartiles(a, 1),
            figures.quartiles(b, 1),
            f"{np.median(a) / np.median(b):.2f}",
        ]
        for label, a, b in zip(("Time", "Simulations"), waiting, overlapping, strict=True)
    ]
    figures.table(["To within 1%", "Cycles of 16 that wait", "No barrier", "Ratio"], rows)


if __name__ == "__main__":
    main()
