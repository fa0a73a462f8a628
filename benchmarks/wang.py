"""Wang et al. on Hartmann-6: surrogates, sampling rules, designs and their sizes, and SCE-UA.

    python -m benchmarks.wang [--seeds N] [PART ...]

Runs are kept in results/wang.jsonl, with the commit that made them, so a rerun adds only the seeds
that are missing for today's code.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks import figures
from benchmarks.ours import box_study, vector
from benchmarks.peers.sce_ua import sce_ua
from benchmarks.peers.traces import RESULTS
from benchmarks.problems import HARTMANN_MAXIMUM, hartmann
from benchmarks.provenance import commit
from sbo_core import Optimizer
from sbo_core.model.surrogates.cross_validation import held_out
from sbo_core.search.designs.sequences import sobol
from sbo_core.study.parts import DESIGNS, SURROGATES

RUNS = RESULTS / "wang.jsonl"
DIMENSIONS = 6
NEAR = 0.001
BUDGET = 300
AFTER_DESIGN = 80
PAPERS_BEST = 127
SCE_BUDGET = 5000
RULES = (
    "surrogate_optimum",
    "expected_improvement",
    "probability_of_improvement",
    "confidence_bound",
    "thompson_sampling",
)
PAPER = {
    ("surrogate_optimum", "sobol", 50): "over 230",
    ("surrogate_optimum", "halton", 50): "over 180",
    ("surrogate_optimum", "sobol", 100): "127",
    ("surrogate_optimum", "halton", 100): "152",
    ("surrogate_optimum", "sobol", 150): "165",
    ("surrogate_optimum", "halton", 150): "165",
    ("surrogate_optimum", "sobol", 300): "328",
    ("expected_improvement", "sobol", 100): "stalls at 155",
    ("expected_improvement", "sobol", 300): "stalls at 428",
}
"""Its evaluations to come within `NEAR`, from one run each, by rule, design and size."""


@dataclass(frozen=True)
class Descent:
    """A run's regret, as (evaluations, regret) each time that it fell."""

    steps: list[tuple[int, float]]

    @property
    def evaluations(self) -> float:
        """To come within `NEAR`; infinite if it never did."""
        return next((count for count, regret in self.steps if regret < NEAR), np.inf)

    def regret(self, evaluations: float = np.inf) -> float:
        return min(regret for count, regret in self.steps if count <= evaluations)


def kept(case: str, seeds: int, measure: Callable[[int], Any]) -> list[Any]:
    """What `measure` gives for each seed, measuring only those that are not on file."""
    case = case if case.startswith("SCE-UA") else f"{commit()} {case}"
    lines = map(json.loads, RUNS.read_text().splitlines() if RUNS.exists() else [])
    results = {seed: result for name, seed, result in lines if name == case}
    for seed in sorted(set(range(seeds)) - results.keys()):
        results[seed] = measure(seed)
        with RUNS.open("a") as file:
            print(json.dumps([case, seed, results[seed]], separators=(",", ":")), file=file)
    return [results[seed] for seed in range(seeds)]


def descents(case: str, seeds: int, values: Callable[[int], Iterator[float]]) -> list[Descent]:
    """Each run is followed until it is within `NEAR`, or ends."""

    def measure(seed: int) -> list[tuple[int, float]]:
        steps, least = [], np.inf
        for count, value in enumerate(values(seed), start=1):
            if (regret := float(f"{HARTMANN_MAXIMUM[DIMENSIONS] - value:.3g}")) < least:
                steps.append((count, least := regret))
            if least < NEAR:
                break
        return steps

    return [Descent(steps) for steps in kept(case, seeds, measure)]


def ours(seeds: int, budget: int = BUDGET, **settings: Any) -> list[Descent]:
    def values(seed: int) -> Iterator[float]:
        study = box_study(DIMENSIONS, seed=seed, stop={"max_simulations": budget}, **settings)
        optimizer = Optimizer(study)
        while requests := optimizer.ask():
            for request in requests:
                optimizer.tell(request, value := hartmann(vector(request.controls)))
                yield value

    choices = [f"{value}" for section in settings.values() for value in section.values()]
    return descents(" ".join([*choices, f"to {budget}"]), seeds, values)


def shuffled(seeds: int, complexes: int) -> list[Descent]:
    def values(seed: int) -> Iterator[float]:
        box = np.zeros(DIMENSIONS), np.ones(DIMENSIONS)
        return iter(-sce_ua(lambda point: -hartmann(point), *box, SCE_BUDGET, seed, complexes))

    return descents(f"SCE-UA {complexes}", seeds, values)


def papers_way(seeds: int, rule: str, design: str, size: int) -> list[Descent]:
    settings = {"design": {"method": design, "size": size}, "search": {"method": rule}}
    return ours(seeds, size + AFTER_DESIGN, **settings)


def share(runs: list[Descent], evaluations: float) -> str:
    return f"{sum(run.evaluations <= evaluations for run in runs)} of {len(runs)}"


def summary(runs: list[Descent]) -> list[str]:
    """The evaluations to come near, and how many runs ever did."""
    return [figures.quartiles([run.evaluations for run in runs], 0), share(runs, SCE_BUDGET)]


def validation_error(name: str, size: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    points = sobol(size, DIMENSIONS, rng)
    values = np.array([hartmann(point) for point in points])
    errors = held_out(name, points, values, rng, folds=10) - values
    return round(float(np.sqrt(np.mean(errors**2))), 4)


def cross_validation(seeds: int = 10) -> None:
    def errors(name: str, size: int) -> str:
        measure = partial(validation_error, name, size)
        return figures.quartiles(kept(f"cross-validation {name} {size}", seeds, measure), 3)

    figures.table(
        ["Error of 10-fold cross-validation", "100 points", "300 points"],
        [[f"`{name}`", errors(name, 100), errors(name, 300)] for name in SURROGATES.names],
    )


def surrogates(seeds: int = 5) -> None:
    settings = {"design": {"method": "sobol", "size": 100}, "search": {"method": RULES[0]}}
    rows = []
    for name in (*SURROGATES.names, "auto"):
        runs = ours(seeds, PAPERS_BEST, surrogate={"model": name}, **settings)
        rows.append([f"`{name}`", figures.quartiles([run.regret() for run in runs], 3)])
    rows.append(["the design alone", figures.quartiles([run.regret(100) for run in runs], 3)])
    figures.table(["Surrogate", f"Regret after {PAPERS_BEST}"], rows)


def rules(seeds: int = 10) -> None:
    cases = [(rule, "sobol", 100) for rule in RULES] + [(rule, "sobol", 300) for rule in RULES[:2]]
    figures.table(
        ["Rule", "Design size", "Paper", "Ours", "Get there"],
        [
            [f"`{case[0]}`", case[2], PAPER.get(case, ""), *summary(papers_way(seeds, *case))]
            for case in cases
        ],
    )


def sizes(seeds: int = 10) -> None:
    cases = [(RULES[0], name, n) for n in (50, 100, 150) for name in ("sobol", "halton", "lhs")]
    figures.table(
        ["Design", "Size", "Paper", "Ours", "Get there"],
        [
            [f"`{case[1]}`", case[2], PAPER.get(case, ""), *summary(papers_way(seeds, *case))]
            for case in cases
        ],
    )


def every_design(seeds: int = 10) -> None:
    """Each at its default size, with the default search."""
    rows = []
    for name in DESIGNS.names:
        size = box_study(DIMENSIONS, design={"method": name}).resolved().design.size
        rows.append(
            [f"`{name}`", size, *summary(ours(seeds, PAPERS_BEST, design={"method": name}))]
        )
    figures.table(["Design", "Size", "Evaluations", f"Within {PAPERS_BEST}"], rows)


def defaults(seeds: int = 50) -> None:
    methods = {
        "prefect-sbo, defaults": ours(seeds),
        "SCE-UA, 2 complexes": shuffled(seeds, 2),
        "SCE-UA, 4 complexes": shuffled(seeds, 4),
        "SCE-UA, 7 complexes": shuffled(seeds, 7),
    }
    figures.table(
        ["Method", "Evaluations", "Get there", f"Within {PAPERS_BEST}"],
        [[name, *summary(runs), share(runs, PAPERS_BEST)] for name, runs in methods.items()],
    )
    curves = {
        name: curve(runs, BUDGET if name.startswith("prefect-sbo") else SCE_BUDGET)
        for name, runs in methods.items()
    }
    figures.plot(
        "wang", {"Hartmann-6": curves}, "evaluations", "distance from the optimum", floor=NEAR
    )


def curve(runs: list[Descent], budget: int) -> Mapping[float, list[float]]:
    counts = np.unique(np.geomspace(10, budget, 120).round())
    return {count: [run.regret(count) for run in runs] for count in counts}


PARTS = {
    part.__name__: part
    for part in (defaults, cross_validation, surrogates, rules, sizes, every_design)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, help="in place of each part's own number")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        PARTS[name](*[arguments.seeds] if arguments.seeds else [])


if __name__ == "__main__":
    main()
