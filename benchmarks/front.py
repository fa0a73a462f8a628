"""Several objectives on public test functions: hypervolume, as a share of the true front's.

    python -m benchmarks.front [--seeds 10] [--problems zdt1] [--methods botorch] [--ensemble]

It runs only what results/front.jsonl lacks for today's code, so it may be stopped and resumed.

Each method gets 60 evaluations. The functions are Branin-Currin (Belakaria
et al., 2019), ZDT1 (Zitzler et al., 2000) and DTLZ2 (Deb et al., 2005), all minimized, with the
reference points that BoTorch gives them but for ZDT1, whose (11, 11) flatters any method. The
search is not told those points, but BoTorch is.

With `--ensemble`, each of 10 realizations adds a plane of its own to each function. The planes
average to 0, so the true front stays. All get 150 simulations, which are 15 points of the design.
The search reports five points, and so cannot reach 100%.
"""

import argparse
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import pi
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from benchmarks import figures
from benchmarks.provenance import commit
from sbo_core import Optimizer, Study
from sbo_core.numerics.arrays import Matrix

STORED = Path(__file__).parent / "results" / "front.jsonl"
BUDGET = 60
ENSEMBLE, ENSEMBLE_BUDGET = 10, 150
TILT = 0.2
"""The sd of a plane's offset and slopes, as a share of the reference point."""


@dataclass(frozen=True)
class Problem:
    values: Callable[[Matrix], Matrix]
    dimensions: int
    reference: tuple[float, ...]
    true_volume: float


def branin_currin(x: Matrix) -> Matrix:
    a, b = x.T
    u, v = 15 * a - 5, 15 * b
    branin = (v - 5.1 * u**2 / (4 * pi**2) + 5 * u / pi - 6) ** 2
    branin += 10 * (1 - 1 / (8 * pi)) * np.cos(u) + 10
    ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return np.column_stack([branin, (1 - np.exp(-0.5 / np.maximum(b, 1e-9))) * ratio])


def zdt1(x: Matrix) -> Matrix:
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])


def dtlz2(x: Matrix) -> Matrix:
    radius, angle = 1 + ((x[:, 1:] - 0.5) ** 2).sum(axis=1), pi / 2 * x[:, 0]
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


PROBLEMS = {
    "branin_currin": Problem(branin_currin, 2, (18, 6), 59.36),  # as BoTorch states it
    "zdt1": Problem(zdt1, 4, (1.1, 1.1), 1.1**2 - 1 / 3),
    "dtlz2": Problem(dtlz2, 6, (1.1, 1.1), 1.1**2 - pi / 4),
}


def hypervolume(values: Matrix, reference: tuple[float, ...]) -> float:
    """Of values to be minimized. By strips, and so by other code than the search's."""
    right, top = reference
    first, second = np.minimum(values, reference)[np.argsort(values[:, 0])].T
    return float(np.diff(first, append=right) @ (top - np.minimum.accumulate(second)))


def searched(problem: Problem, seed: int, ensemble: bool) -> Matrix:
    shape = (ENSEMBLE if ensemble else 1, 1 + problem.dimensions, 2)
    planes = TILT * np.random.default_rng(seed).standard_normal(shape) * problem.reference
    planes -= planes.mean(axis=0)
    settings = {
        "seed": seed,
        "controls": [{"name": f"x{n}", "min": 0, "max": 1} for n in range(problem.dimensions)],
        "simulators": [{"name": "model"}],
        "objective": [{"minimize": "f"}, {"minimize": "g"}],
        "realizations": f"0-{ENSEMBLE - 1}" if ensemble else None,
        "stop": {"max_simulations": ENSEMBLE_BUDGET if ensemble else BUDGET},
    }
    optimizer = Optimizer(Study.model_validate(settings))
    while requests := optimizer.ask():
        for request in requests:
            x = np.array(list(request.controls.values()))
            f, g = problem.values(x[None])[0] + np.append(1, x) @ planes[request.realization or 0]
            optimizer.tell(request, {"f": f, "g": g})
    return np.array([list(point.values.values()) for point in optimizer.result().front])


def blind(problem: Problem, seed: int, ensemble: bool) -> Matrix:
    size = ENSEMBLE_BUDGET // ENSEMBLE if ensemble else BUDGET
    return problem.values(qmc.Sobol(problem.dimensions, rng=seed).random(64)[:size])


def botorch(problem: Problem, seed: int, ensemble: bool) -> Matrix:
    """With an ensemble, it runs each point on every realization."""
    from benchmarks.peers.botorch_nehvi import minimize

    size = ENSEMBLE_BUDGET // ENSEMBLE if ensemble else BUDGET
    return minimize(problem.values, problem.dimensions, problem.reference, size, seed)


METHODS = {"ours": searched, "sobol": blind, "botorch": botorch}


def result(name: str, method: str, seed: int, ensemble: bool) -> dict[str, float]:
    """From the stored results, to which it is added if they lack it."""
    key = {"function": name, "method": method, "seed": seed, "ensemble": ensemble}
    if method == "ours":
        key["commit"] = commit()
    STORED.touch()
    for stored in map(json.loads, STORED.read_text().splitlines()):
        if key.items() <= stored.items():
            return dict(stored)
    began, problem = time.process_time(), PROBLEMS[name]
    volume = hypervolume(METHODS[method](problem, seed, ensemble), problem.reference)
    percent = 100 * volume / problem.true_volume
    found = {"percent": round(percent, 2), "seconds": round(time.process_time() - began, 1)}
    with STORED.open("a") as stream:
        print(json.dumps(key | found), file=stream)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["ours", "sobol"])
    parser.add_argument("--ensemble", action="store_true")
    given = parser.parse_args()
    runs = {key: list[dict[str, float]]() for key in product(given.problems, given.methods)}
    for seed in range(1, given.seeds + 1):
        for (name, method), done in runs.items():
            done.append(result(name, method, seed, given.ensemble))
    figures.table(
        ["Function", "Method", "Hypervolume, %", "CPU seconds a study"],
        [
            [*key, *(figures.quartiles([e[part] for e in done]) for part in ("percent", "seconds"))]
            for key, done in runs.items()
        ],
    )


if __name__ == "__main__":
    main()
