"""NPV against produced water on the coarse Egg, with ten realizations on real OPM Flow.

    python -m benchmarks.egg_front botorch 400      run it until it has had so many simulations
    python -m benchmarks.egg_front ours 100         and say how many it needs for the same volume

BoTorch runs each point on every realization, and all its points count. Ours are the few that the
study reports. Both are stored in results/, and a run that is interrupted goes on.
"""

import argparse
from itertools import combinations

import numpy as np

from benchmarks import figures
from benchmarks.by_seed import SEEDS
from benchmarks.egg_emulator import HIGHEST_RATE, LOWEST_RATE, MILLION, WELLS
from benchmarks.egg_flow import EggFlow, name_rates
from benchmarks.front import hypervolume
from benchmarks.ours import changed
from benchmarks.peers.problem import Array
from benchmarks.peers.traces import RESULTS
from benchmarks.provenance import commit
from sbo_core import Optimizer
from sbo_core.study.loading import load_study

ENSEMBLE = range(1, 11)
REFERENCE = (-25.0, 0.5)
"""Minus the NPV in M$, and the water in million m3: about a tenth beyond the front's ends, which
are the least rates and the best known NPV."""
THEIRS = RESULTS / "egg_front_botorch.csv"
OURS = RESULTS / "egg_front_ours.csv"


def _losses(outputs: dict[str, float]) -> Array:
    return np.array([-outputs["npv"], outputs["FWPT"]]) / MILLION


def their_points(seed: int) -> Array:
    """A row for each, in turn: both losses, and the place in the unit cube."""
    rows = (
        np.loadtxt(THEIRS, delimiter=",", ndmin=2) if THEIRS.exists() else np.empty((0, 3 + WELLS))
    )
    return rows[rows[:, 0] == seed, 1:]


def botorch(flow: EggFlow, seed: int, budget: int) -> None:
    import torch

    from benchmarks.peers.botorch_nehvi import suggest

    while len(ENSEMBLE) * len(rows := their_points(seed)) < budget:
        torch.manual_seed(1000 * seed + len(rows))
        point = suggest(rows[:, 2:], rows[:, :2], REFERENCE, seed).round(5)
        rates = name_rates(np.interp(point, (0, 1), (LOWEST_RATE, HIGHEST_RATE)))
        losses = np.mean([_losses(flow.outputs(rates, each)) for each in ENSEMBLE], axis=0)
        with THEIRS.open("a") as stream:
            print(seed, *losses.round(5), *point, sep=",", file=stream)


def ours(flow: EggFlow, seed: int, budget: int) -> Array:
    key, lines = f"{commit()},{budget},{seed},", OURS.read_text().split() if OURS.exists() else []
    if stored := [line.removeprefix(key) for line in lines if line.startswith(key)]:
        return np.loadtxt(stored, delimiter=",", ndmin=2)
    study = load_study(flow.folder / "coarse.yaml").study
    objectives = [{"maximize": "npv"}, {"minimize": "FWPT"}]
    stop = {"max_simulations": budget}
    optimizer = Optimizer(changed(study, seed=seed, objective=objectives, stop=stop))
    while requests := optimizer.ask():
        for each in requests:
            optimizer.tell(each, flow.outputs(each.controls, each.realization or 0))
    front = np.array([_losses(point.values) for point in optimizer.result().front]).round(5)
    with OURS.open("a") as stream:
        stream.writelines(f"{key}{npv},{water}\n" for npv, water in front)
    return front


def simulations_to(volume: float, losses: Array, size: int | None = None) -> float:
    """When the best `size` of their points, or all, first have that volume. Infinity if never."""
    for count in range(1, len(losses) + 1):
        tried = losses[:count]
        front = tried[~(tried[:, None] > tried).all(axis=2).any(axis=1)]
        subsets = combinations(front, min(size or count, len(front)))
        if max(hypervolume(np.array(each), REFERENCE) for each in subsets) >= volume:
            return count * len(ENSEMBLE)
    return np.inf


def compare(flow: EggFlow, budget: int) -> None:
    rows = []
    for seed in SEEDS:
        front, theirs = ours(flow, seed, budget), their_points(seed)[:, :2]
        volume = hypervolume(front, REFERENCE)
        needed = (simulations_to(volume, theirs, size) for size in (None, len(front)))
        rows.append([volume, -front[:, 0].min(), len(theirs) * len(ENSEMBLE), *needed])
    figures.table(
        ["Our volume", "Our best NPV", "BoTorch ran", "It needed", "With as many points as ours"],
        [*np.round(rows, 2), [figures.quartiles(column) for column in np.transpose(rows)]],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("method", choices=["ours", "botorch"])
    parser.add_argument("budget", type=int)
    given = parser.parse_args()
    if given.method == "ours":
        compare(EggFlow(), given.budget)
    else:
        for seed in SEEDS:
            botorch(EggFlow(), seed, given.budget)
