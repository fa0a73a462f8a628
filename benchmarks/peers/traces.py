"""The peers' traces in benchmarks/results. Reading them needs none of the peers."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.peers.problem import Recommendation, Trace

RESULTS = Path(__file__).parents[1] / "results"


class Run(NamedTuple):
    """One seed's trace. It says nothing about the peer beyond `budget` simulations."""

    budget: int
    trace: Trace

    def best_at(self, simulations: int) -> Recommendation:
        if not self.trace[0].simulations <= simulations <= self.budget:
            raise ValueError(f"this run has no recommendation at {simulations} simulations")
        return [step for step in self.trace if step.simulations <= simulations][-1]


def read_runs(problem: str, peer: str) -> dict[int, Run]:
    """The stored runs by seed; none if the peer has not been run."""
    runs: dict[int, Run] = {}
    if (path := RESULTS / f"{problem}_{peer}.csv").exists():
        for seed, budget, simulations, value, *controls in np.loadtxt(
            path, delimiter=",", skiprows=1, ndmin=2
        ):
            run = runs.setdefault(int(seed), Run(int(budget), []))
            run.trace.append(Recommendation(int(simulations), float(value), np.array(controls)))
    return runs


def write_runs(problem: str, peer: str, runs: dict[int, Run]) -> None:
    rows = [
        [seed, run.budget, step.simulations, round(step.value), *step.controls.round(4)]
        for seed, run in sorted(runs.items())
        for step in run.trace
    ]
    header = ["seed", "budget", "simulations", "value"]
    header += [f"control{number + 1}" for number in range(len(rows[0]) - len(header))]
    with (RESULTS / f"{problem}_{peer}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
