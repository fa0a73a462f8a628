"""Stopping by value of information, against the best fixed budget chosen in hindsight.

    python -m benchmarks.stopping

On the emulator of the coarse Egg. The loss is the regret plus the cost of all simulations.
The fixed budgets are those that `benchmarks.egg_regret` last stored.
"""

import json

import numpy as np

from benchmarks import figures
from benchmarks.egg_emulator import MILLION, EggEmulator
from benchmarks.egg_regret import OUR_CURVE, SEEDS, STUDY, emulated
from benchmarks.ours import changed, finish
from sbo_core import Optimizer

COSTS = (1_000, 10_000, 100_000)


def main() -> None:
    emulator = EggEmulator()
    stored = json.loads(OUR_CURVE.read_text())
    print(f"The fixed budgets are those of commit {stored['commit']}.")
    fixed = {int(budget): regrets for budget, regrets in stored["regrets"].items()}
    rows, panels = [], {}
    for cost in COSTS:
        losses = {n: np.array(regrets) + n * cost / MILLION for n, regrets in fixed.items()}
        hindsight = min(losses, key=lambda budget: losses[budget].mean())
        counts, ours = [], []
        for seed in SEEDS:
            simulators, stop = [{"name": "coarse", "cost": cost}], {"value_of_information": True}
            study = changed(STUDY, seed=seed, simulators=simulators, stop=stop)
            done = finish(Optimizer(study), emulated(emulator))
            counts.append(len(done.simulations))
            ours.append((emulator.best - done.result().value + cost * counts[-1]) / MILLION)
        best = losses[hindsight].mean()
        rows.append(
            [
                f"{cost:,}",
                figures.quartiles(counts, 0),
                f"{np.mean(ours):.2f}",
                hindsight,
                f"{best:.2f}",
                f"{np.mean(ours) / best:.2f}",
            ]
        )
        panels[f"{cost:,} $ a simulation"] = {
            "prefect-sbo, stopping by value": {np.median(counts): ours},
            "a fixed budget": losses,
        }
    header = ["$ a simulation", "Simulations", "Mean loss, M$", "Best budget", "Its loss", "Ratio"]
    figures.table(header, rows)
    figures.plot("stopping", panels, "simulations", "regret plus cost, M$", floor=0.01)


if __name__ == "__main__":
    main()
