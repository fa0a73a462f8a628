"""The experiments of Moore, Value-Based Global Optimization (2012), chapter 5.

    python -m benchmarks.moore

Her problems were random draws that she did not publish; these are drawn as she describes. She
gives no roughness for the inadequacies, so theirs is drawn like the truth's. Values are in M$.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binomtest

from benchmarks import figures
from benchmarks.ours import box_study, cost, finish, vector
from benchmarks.problems import HARTMANN_MAXIMUM, Function, hartmann, maximum, random_surface
from sbo_core import Optimizer
from sbo_core.data.records import Phase

PROBLEMS = range(1, 21)
SEEDS = range(1, 11)
STARTING_SAMPLES = (10, 20, 30)
EGO_THRESHOLDS = (1e-3, 1e-2)
ROUGHNESS, VARIANCE = (0.01, 30), (0.01, 10)


class Model(NamedTuple):
    name: str
    cost: float
    inadequacy: float


SUITE_MODELS = (Model("high", 800e-6, 0.0008), Model("low", 2.5e-6, 0.05))
HARTMANN_MODELS = (Model("high", 0.0004, 0.001), Model("low", 0.000025, 0.1))
HARTMANN_RUNS = {3: (40, 3.8141, 0.0205), 6: (120, 3.312, 0.005575)}
"""Her starting samples, and the truth and the cost that her one run ended with."""


class Outcome(NamedTuple):
    truth: float
    cost: float
    searched: Counter[str]

    @property
    def utility(self) -> float:
        return self.truth - self.cost


@dataclass(frozen=True)
class Problem:
    dimensions: int
    truth: Function
    models: Sequence[Model]
    seed: int

    def vgo(self, size: int) -> Outcome:
        simulators = [model._asdict() for model in self.models]
        return self._solve(simulators, size, {"value_of_information": True})

    def ego(self, size: int, threshold: float) -> Outcome:
        """Expected improvement on the best model, which it takes for the truth."""
        simulators = [{"name": self.models[0].name, "cost": self.models[0].cost}]
        return self._solve(simulators, size, {"expected_improvement": {"below": threshold}})

    def _solve(self, simulators: list[dict[str, Any]], size: int, stop: dict[str, Any]) -> Outcome:
        rng = np.random.default_rng([self.seed, 1])
        errors = {
            model.name: random_surface(
                model.inadequacy, rng.uniform(*ROUGHNESS, self.dimensions), rng
            )
            for model in self.models
        }
        study = box_study(
            self.dimensions, seed=self.seed, simulators=simulators, design={"size": size}, stop=stop
        )
        done = finish(
            Optimizer(study),
            lambda r: self.truth(vector(r.controls)) + errors[r.simulator](vector(r.controls)),
        )
        searched = [
            r for cycle in done.cycles if cycle.phase is Phase.SEARCH for r in cycle.requests
        ]
        truth = self.truth(vector(done.result().controls))
        return Outcome(truth, cost(done), Counter(request.simulator for request in searched))


def _surface(seed: int, variance: float | None = None) -> Function:
    rng = np.random.default_rng(seed)
    return random_surface(variance or rng.uniform(*VARIANCE), rng.uniform(*ROUGHNESS, 2), rng)


def suite() -> None:
    problems = [Problem(2, _surface(seed), SUITE_MODELS, seed) for seed in PROBLEMS]
    best = np.array([maximum(problem.truth, 2) for problem in problems])
    rows, curves = [], {"prefect-sbo": {}, "EGO, stopped at 1e-3": {}}
    for size in STARTING_SAMPLES:
        vgo = [problem.vgo(size) for problem in problems]
        for threshold in EGO_THRESHOLDS:
            ego = [problem.ego(size, threshold) for problem in problems]
            lead = [ours.utility - theirs.utility for ours, theirs in zip(vgo, ego, strict=True)]
            wins = sum(each > 0 for each in lead)
            chance = binomtest(wins, len(lead), alternative="greater").pvalue
            ratio = sum(each.cost for each in ego) / sum(each.cost for each in vgo)
            rows.append(
                [size, threshold, wins, f"{chance:.1g}", figures.quartiles(lead, 4), f"{ratio:.1f}"]
            )
            if threshold == EGO_THRESHOLDS[0]:
                for curve, outcomes in zip(curves.values(), (vgo, ego), strict=True):
                    spent = 1e6 * np.mean([each.cost for each in outcomes])
                    curve[spent] = 1e6 * (best - [each.truth for each in outcomes])
    header = ["Starting samples", "EGO stops at", "Wins of 20", "p", "Lead in utility, M$"]
    figures.table([*header, "EGO's cost over ours"], rows)
    title = "Moore's suite, from 10, 20 and 30 starting samples"
    figures.plot("moore", {title: curves}, "mean cost of a study, $", "regret, $")


def hartmanns() -> None:
    rows = []
    for dimensions, (size, her_truth, her_cost) in HARTMANN_RUNS.items():
        runs = [Problem(dimensions, hartmann, HARTMANN_MODELS, seed).vgo(size) for seed in SEEDS]
        truths, costs = [run.truth for run in runs], [run.cost for run in runs]
        rows.append(
            [
                f"Hartmann-{dimensions}",
                HARTMANN_MAXIMUM[dimensions],
                her_truth,
                figures.quartiles(truths, 3),
                her_cost,
                figures.quartiles(costs, 4),
            ]
        )
    figures.table(["", "Maximum", "Her answer", "Ours", "Her cost", "Ours"], rows)


def screen() -> None:
    """Section 5.3: in how many problems is a second, better model worth running at all?"""
    variances, low = (0.03, 0.001), Model("low", 1e-4, 0.05)
    rows = []
    for price in (0.001, 0.03, 0.4):
        used = [
            sum(
                Problem(2, _surface(seed, 1.0), (Model("high", price, variance), low), seed)
                .vgo(20)
                .searched["high"]
                > 0
                for seed in PROBLEMS
            )
            for variance in variances
        ]
        rows.append([price, *used])
    figures.table(["Its cost", *(f"Used, at variance {each}" for each in variances)], rows)


if __name__ == "__main__":
    suite()
    hartmanns()
    screen()
