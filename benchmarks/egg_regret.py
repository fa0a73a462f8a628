"""Regret against simulations on the emulator of the coarse Egg: ours and the peers'.

    python -m benchmarks.egg_regret

The emulator is a Gaussian process, and our defaults were chosen partly on it, with other seeds.
The peers' traces are read from results/; `benchmarks.run_peer` makes them.
"""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks import figures
from benchmarks.egg_emulator import HIGHEST_RATE, LOWEST_RATE, MILLION, WELLS, EggEmulator
from benchmarks.ours import Simulate, at_budgets, changed, vector
from benchmarks.peers.traces import RESULTS, read_runs
from benchmarks.provenance import commit
from sbo_core import Study

SEEDS = range(21, 41)
SHOWN = (50, 100, 200, 500)
BUDGETS = (30, 40, 50, 60, 70, 80, 90, 100, 110, 130, 150, 200)
PEERS = {
    "botorch_multitask": "BoTorch multi-task",
    "ropt": "ropt",
    "botorch": "BoTorch LogEI",
    "optuna": "Optuna GP",
    "smt": "SMT EGO",
}
OUR_CURVE = RESULTS / "egg_emulator_ours.json"

STUDY = Study.model_validate(
    {
        "controls": [
            {"name": f"INJECT{well + 1}", "min": LOWEST_RATE, "max": HIGHEST_RATE}
            for well in range(WELLS)
        ],
        "realizations": "1-10",
        "simulators": [{"name": "coarse"}],
        "objective": {"maximize": "npv"},
    }
)


def emulated(emulator: EggEmulator) -> Simulate:
    return lambda request: emulator(vector(request.controls), request.realization or 0)


def our_curve(emulator: EggEmulator, batch: int, budgets: Sequence[int]) -> figures.Curve:
    curve = defaultdict(list)
    for seed in SEEDS:
        study = changed(STUDY, seed=seed, search={"batch": batch})
        for budget, optimizer in at_budgets(study, emulated(emulator), budgets).items():
            curve[budget].append((emulator.best - optimizer.result().value) / MILLION)
        print(
            f"batch {batch}, seed {seed}:",
            *(f"{n}: {r[-1]:.2f}" for n, r in curve.items()),
            flush=True,
        )
    return curve


def peer_curve(emulator: EggEmulator, peer: str) -> figures.Curve:
    runs = read_runs("egg_emulator", peer).values()
    budgets = range(BUDGETS[0], min(run.budget for run in runs) + 1, 10)
    return {
        budget: [(emulator.best - run.best_at(budget).value) / MILLION for run in runs]
        for budget in budgets
    }


def simulations_to(curve: figures.Curve, regret: float) -> list[float]:
    """For each seed, the least budget from which its answer is that near and stays so."""
    budgets = np.array(sorted(curve))
    outside = np.array([curve[budget] for budget in budgets]) > regret
    stays = ~np.logical_or.accumulate(outside[::-1])[::-1]
    return list(np.where(stays.any(axis=0), budgets[stays.argmax(axis=0)], np.inf))


def main() -> None:
    emulator = EggEmulator()
    one_percent = 0.01 * emulator.best / MILLION
    curves = {"prefect-sbo": our_curve(emulator, 1, BUDGETS)}
    OUR_CURVE.write_text(json.dumps({"commit": commit(), "regrets": curves["prefect-sbo"]}) + "\n")
    curves["prefect-sbo, batches of 10"] = our_curve(emulator, 10, BUDGETS)
    curves |= {name: peer_curve(emulator, peer) for peer, name in PEERS.items()}
    figures.table(
        ["Regret in M$ at", *SHOWN, "Simulations to 1%"],
        [
            [
                name,
                *(figures.quartiles(curve[each]) if each in curve else "" for each in SHOWN),
                figures.quartiles(simulations_to(curve, one_percent), 0),
            ]
            for name, curve in curves.items()
        ],
    )
    figures.plot(
        "egg-regret",
        {"Coarse Egg, 8 rates, 10 realizations (emulator)": curves},
        "simulations, final check included",
        "distance from the best NPV, M$",
        level=(one_percent, "1% of the NPV"),
        floor=0.002,
    )


if __name__ == "__main__":
    main()
