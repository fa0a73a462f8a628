"""Queipo, Pintos and Nava's estimates of the optimum, and our 90% interval around them.

    python -m benchmarks.queipo_targets

The paper minimizes, so its families and errors are those of the lower bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.stats import qmc

from benchmarks import figures
from benchmarks.problems import Array
from benchmarks.queipo_functions import PROBLEMS, Problem
from sbo_core.search.targets import estimate_optimum
from sbo_core.search.targets.beta_families import FAMILIES, fit_family

PAPER = {
    "F2": ((1, 1), 2.0, {15: 3.1, 20: 1.3, 40: 0.8}),
    "Hartmann-6": ((5, 1), 3.3224, {30: 6.2, 60: 6.5, 120: 0.3}),
    "Griewank-10": ((5, 5), 900.0, {120: 2.2, 150: 1.5, 300: 1.3}),
}
"""Its best family (Table 3), the function's range, and the error in % by sample size (Table 4)."""

NOISES = (0.0, 0.1, 0.2)
HYPERCUBES = 100
INTERVAL_SEEDS = 10
PENALTY = 2 / 0.1
"""Of the interval score at 90%, for each unit by which an interval misses."""


@dataclass(frozen=True)
class Trial:
    """Distances beyond the best value of the sample, in ranges of the sample."""

    name: str
    noise: float
    truth: float
    estimate: float
    paper: float
    low: float
    high: float


def sample(problem: Problem, size: int, noise: float, seed: int) -> tuple[Array, Array]:
    """A Latin hypercube, with the paper's noise: F (1 + α (U - 1/2))."""  # noqa: RUF002
    rng = np.random.default_rng([seed, size, problem.dimensions])
    points = qmc.LatinHypercube(problem.dimensions, rng=rng).random(size)
    return points, problem(points) * (1 + noise * (rng.random(size) - 0.5))


def reproduce() -> None:
    """The paper takes the family of least median distance over all its hypercubes."""
    rows = []
    for name, (stated, span, errors) in PAPER.items():
        for size, error in errors.items():
            problem, families, medians, singles = PROBLEMS[name], [], [], []
            for noise in NOISES:
                samples = [sample(problem, size, noise, seed)[1] for seed in range(HYPERCUBES)]
                fits = [[fit_family(values, each) for each in FAMILIES] for values in samples]
                distances = np.array([[fit.distance for fit in row] for row in fits])
                lower = np.array([[fit.lower for fit in row] for row in fits])
                misses = 100 * (lower - problem.minimum) / span
                best = np.median(distances, axis=0).argmin()
                families.append(FAMILIES[best])
                medians.append(abs(np.median(misses[:, best])))
                singles.append(np.median(np.abs(misses[range(HYPERCUBES), distances.argmin(1)])))
            found = " / ".join(map(str, dict.fromkeys(families)))
            ours = [" / ".join(f"{each:.1f}" for each in column) for column in (medians, singles)]
            rows.append([name, size, stated, found, error, *ours])
    header = ["Function", "Points", "Paper's family", "Ours", "Paper's error, %"]
    figures.table([*header, "Ours: of the median estimate", "Ours: of one sample"], rows)


def trials() -> Iterator[Trial]:
    for name, problem in PROBLEMS.items():
        sizes = [max(10, per * problem.dimensions) for per in (5, 10, 25)]
        sizes = list(PAPER[name][2]) if name in PAPER else sizes
        for size, seed in product(sizes, range(INTERVAL_SEEDS)):
            for noise in NOISES if name in PAPER else NOISES[:1]:
                points, values = sample(problem, size, noise, seed)
                found = estimate_optimum(points, -values, np.random.default_rng(seed))
                paper = fit_family(-values, found.family).upper
                ends = np.array([-problem.minimum, found.estimate, paper, found.low, found.high])
                yield Trial(name, noise, *(ends + values.min()) / np.ptp(values))


def interval_score(low: Array | float, high: Array | float, truth: Array) -> float:
    """The width plus a penalty for a miss (Gneiting and Raftery, 2007). Less is better."""
    miss = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
    return float(np.mean(high - low + PENALTY * miss))


def summary(label: str, group: list[Trial], fixed: tuple[float, float]) -> list[object]:
    truth, estimate, paper, low, high = np.transpose(
        [(each.truth, each.estimate, each.paper, each.low, each.high) for each in group]
    )
    numbers = [
        np.median(high - low),
        interval_score(low, high, truth),
        interval_score(*fixed, truth),
        np.median(np.abs(estimate - truth)),
        np.median(np.abs(paper - truth)),
    ]
    held = np.mean((low <= truth) & (truth <= high))
    return [label, len(group), f"{held:.0%}", *(f"{each:.3f}" for each in numbers)]


def intervals() -> None:
    every = list(trials())
    # These quantiles minimize the pooled score, so no other fixed multiples do better.
    truths = [each.truth for each in every]
    low, high = np.quantile(truths, [0.05, 0.95], method="inverted_cdf")
    print(f"The best fixed interval, in hindsight: from {low:.3f} to {high:.3f} ranges.\n")
    groups = {name: [t for t in every if t.name == name and not t.noise] for name in PROBLEMS}
    groups |= {
        f"{name}, with noise": [t for t in every if t.name == name and t.noise] for name in PAPER
    }
    rows = [summary(name, group, (low, high)) for name, group in (groups | {"All": every}).items()]
    header = ["Function", "Samples", "Holds", "Width", "Score", "Fixed interval's score"]
    figures.table([*header, "Estimate's error", "Beta fit's error"], rows)
    print(f"Noise put the best value past the optimum in {np.sum(np.less(truths, 0))} samples.")


if __name__ == "__main__":
    reproduce()
    intervals()
