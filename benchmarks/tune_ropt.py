"""Choose ropt's settings for a problem, on seeds that the comparison does not use.

python -m benchmarks.tune_ropt egg_emulator
python -m benchmarks.tune_ropt egg_periods

The table goes to results/PROBLEM_ropt_settings.csv, best first: the median value at each budget.
"""

import argparse
import csv
from dataclasses import astuple, fields
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import egg_problems
from benchmarks.peers.ropt_gradients import Settings, optimize
from benchmarks.peers.traces import RESULTS, Run

# Everest's OPT++ methods, ropt's default, and SciPy's other quasi-Newton method with bounds.
METHODS = ("q_nips", "bcq_newton", "trust_region", "slsqp", "l-bfgs-b")
GRID = [
    Settings(*choice)
    for choice in product(METHODS, (0.005, 0.03, 0.1), (0.05, 0.1, 0.2), (False, True))
    if choice[0] != "q_nips" or choice[2] == Settings.step
]
SHORTLIST = [
    Settings(),
    *(Settings("trust_region", *each) for each in product((0.03, 0.1), (0.2, 0.4))),
    Settings("trust_region", 0.03, 0.2, merge=True),
]
"""For real Flow: Everest's own, and those around the best on the emulator."""

# Each problem's settings, the budgets that count, and the seeds.
TRIALS = {
    "egg_emulator": (GRID, (50, 100, 200, 500), range(101, 111)),
    "egg_periods": (SHORTLIST, (100, 150), range(101, 102)),
}


def _table(problem: str) -> Path:
    return RESULTS / f"{problem}_ropt_settings.csv"


def best_settings(problem: str) -> Settings:
    with _table(problem).open(newline="") as file:
        row = next(csv.DictReader(file))
    return Settings(
        row["method"], float(row["perturbation"]), float(row["step"]), row["merge"] == "True"
    )


def tune(name: str) -> None:
    """Rank the settings by their median value, averaged over the budgets."""
    candidates, budgets, seeds = TRIALS[name]
    problem, medians = getattr(egg_problems, name)(), {}
    budget = budgets[-1]
    for settings in candidates:
        runs = [Run(budget, optimize(problem, budget, seed, settings)) for seed in seeds]
        medians[settings] = [
            round(np.median([run.best_at(spent).value for run in runs])) for spent in budgets
        ]
    with _table(name).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([field.name for field in fields(Settings)] + [f"at_{b}" for b in budgets])
        for settings in sorted(medians, key=lambda settings: -sum(medians[settings])):
            writer.writerow([*astuple(settings), *medians[settings]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("problem", choices=TRIALS)
    problem_name = parser.parse_args().problem
    tune(problem_name)
    print(best_settings(problem_name))
