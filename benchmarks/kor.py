"""Kor, Hong and Bratvold: the one-dimensional example, and PSO and GA on the Egg emulator.

    python -m benchmarks.kor

Our defaults' row is read from results/; `benchmarks.egg_regret` makes it.
"""

from collections import defaultdict
from importlib.resources import files
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from benchmarks import figures
from benchmarks.egg_emulator import MILLION, REALIZATIONS, EggEmulator
from benchmarks.egg_problems import egg_emulator
from benchmarks.egg_regret import BUDGETS, STUDY, emulated, our_curve
from benchmarks.ours import box_study, changed, finish, vector
from benchmarks.peers import pymoo_populations
from benchmarks.peers.traces import Run
from sbo_core import Optimizer

SEEDS = range(1, 31)
PROTOCOL = YAML(typ="safe").load((files("sbo_templates") / "egg" / "kor.yaml").read_text())
OURS = "prefect-sbo, Kor's protocol"

TOY_START = (0.05, 0.2, 0.5, 0.6, 0.95)
TOY_BEST = 1.01779
TOY_BUDGET = 15
TOY_NEAR = 0.001

ENSEMBLE = len(REALIZATIONS)
FEW, MANY = 50 * ENSEMBLE, 250 * ENSEMBLE
"""In simulations. The paper counts evaluations, each of which is one for every realization."""

PAPER = {OURS: 36.848, "PSO": 36.894, "GA": 36.429}
"""Its NPV in M$, the median of three runs: its own method's after 50, the others' after 250."""


def toy(u: float) -> float:
    return float(1 - (np.sin(12 * u) / (1 + u) + 2 * np.cos(7 * u) * u**5 + 0.7) / 2)


def toy_points(**settings: Any) -> list[float]:
    """Where a study of the example runs, in order."""
    study = box_study(1, stop={"max_simulations": TOY_BUDGET}, **settings)
    optimizer = finish(Optimizer(study), lambda request: toy(*vector(request.controls)))
    return [float(*vector(each.request.controls)) for each in optimizer.simulations]


def evaluations_to_top(points: list[float]) -> float:
    near = (count for count, u in enumerate(points, start=1) if toy(u) > TOY_BEST - TOY_NEAR)
    return next(near, np.inf)


def one_dimension() -> None:
    start = {"size": 0, "points": [{"x0": u} for u in TOY_START]}
    rows = [["The paper", "0.46, 0.385", f"{toy(0.385):.4f}", 7, ""]]
    for name, search in {"Kor's margin of 0.1": PROTOCOL["search"], "No margin": {}}.items():
        points = toy_points(design=start, search=search)
        counts = [
            evaluations_to_top(toy_points(seed=seed, design={"size": 5}, search=search))
            for seed in SEEDS
        ]
        rows.append(
            [
                name,
                ", ".join(f"{u:.3f}" for u in points[5:8]),
                f"{max(map(toy, points[:7])):.4f}",
                evaluations_to_top(points),
                f"{figures.quartiles(counts, 0)}, {np.isfinite(counts).sum()} of {len(SEEDS)}",
            ]
        )
    figures.table(
        ["", "Next points", "Best of 7", f"Evaluations to {TOY_NEAR}", "From random starts"], rows
    )


def protocol_curve(emulator: EggEmulator, **changes: Any) -> figures.Curve:
    """The regret of the best point so far, by simulations."""
    sections = {key: PROTOCOL[key] for key in ("design", "surrogate", "search", "stop")}
    sections["search"] = sections["search"] | changes
    curve = defaultdict(list)
    for seed in SEEDS:
        optimizer = finish(Optimizer(changed(STUDY, seed=seed, **sections)), emulated(emulator))
        results = [each.outputs["npv"] for each in optimizer.simulations]
        best = np.maximum.accumulate(np.reshape(results, (-1, ENSEMBLE)).mean(axis=1))
        for count, value in enumerate(best, start=1):
            curve[count * ENSEMBLE].append((emulator.best - value) / MILLION)
    return curve


def peer_curve(emulator: EggEmulator, algorithm: str) -> figures.Curve:
    problem = egg_emulator()
    runs = [Run(MANY, pymoo_populations.optimize(problem, MANY, seed, algorithm)) for seed in SEEDS]
    return {
        budget: [(emulator.best - run.best_at(budget).value) / MILLION for run in runs]
        for budget in range(ENSEMBLE, MANY + 1, ENSEMBLE)
    }


def egg() -> None:
    emulator = EggEmulator()
    curves = {
        OURS: protocol_curve(emulator),
        f"{OURS}, no margin": protocol_curve(emulator, margin=0),
        "prefect-sbo, defaults": our_curve(emulator, 1, (*BUDGETS, FEW)),
    }
    curves |= {name: peer_curve(emulator, name) for name in pymoo_populations.ALGORITHMS}

    def lead(name: str) -> list[str]:
        """Over Kor's protocol at 50, in % of its median NPV: ours, then the paper's."""
        if MANY not in curves[name]:
            return ["", ""]
        npv, ours = (
            emulator.best / MILLION - np.median(regrets)
            for regrets in (curves[name][MANY], curves[OURS][FEW])
        )
        paper = f"{100 * (PAPER[name] / PAPER[OURS] - 1):+.1f}" if name in PAPER else ""
        return [f"{100 * (npv / ours - 1):+.1f}", paper]

    figures.table(
        ["Regret in M$ after", "50 evaluations", "250", "Lead at 250, %", "In the paper"],
        [
            [
                name,
                *(figures.quartiles(curve[n]) if n in curve else "" for n in (FEW, MANY)),
                *lead(name),
            ]
            for name, curve in curves.items()
        ],
    )
    shown = (OURS, "prefect-sbo, defaults", "PSO", "GA")
    figures.plot(
        "kor",
        {"Coarse Egg, 8 rates, 10 realizations (emulator)": {name: curves[name] for name in shown}},
        "simulations, 10 to an evaluation",
        "distance from the best NPV, M$",
        floor=0.01,
    )


if __name__ == "__main__":
    one_dimension()
    egg()
