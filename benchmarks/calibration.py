"""Whether the default stop rule's probabilities come true, and what it leaves when it stops.

    python -m benchmarks.calibration

Each study runs with the default search until the rule has fired both with the Gaussian process's
own probability and with the calibrated one. The search does not depend on either.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from benchmarks import figures
from benchmarks.ours import box_study, vector
from benchmarks.problems import Array, Function, maximum, random_surface
from benchmarks.queipo_functions import PROBLEMS
from sbo_core import Optimizer
from sbo_core.data.records import Outlook
from sbo_core.model.posterior import Posterior
from sbo_core.search.purchase import Purchase
from sbo_core.search.stopping.outlook import outlook_of, rivals
from sbo_core.search.stopping.rules import first_to_fire
from sbo_core.study.stop import ProbabilityRule, Stop

STUDIES, TABLES = 240, 600
"""Problems that are searched to the end, and further ones that are judged after a design alone."""

MAX_SIMULATIONS = 150
BATCHES = (1, 1, 2, 3, 5, 10)
RULES = {"plug-in": ProbabilityRule(covariance="analytical"), "calibrated": ProbabilityRule()}
STOP = Stop(value_of_information=True, probability_of_improvement=ProbabilityRule())
FUNCTIONS = [problem for problem in PROBLEMS.values() if problem.dimensions <= 8]
FIFTHS = ("0 to 0.2", "0.2 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 1")


@dataclass(frozen=True)
class Landscape:
    """A function to maximize. Each realization sees it shifted, and at a level of its own."""

    function: Function
    shifts: Array
    levels: Array

    def result(self, point: Array, realization: int) -> float:
        moved = (point + self.shifts[realization]).clip(0, 1)
        return self.function(moved) + self.levels[realization]

    def __call__(self, point: Array) -> float:
        return float(np.mean([self.result(point, each) for each in range(len(self.levels))]))


@dataclass(frozen=True)
class Case:
    """One cycle, as it was foreseen by each rule and as it turned out."""

    outlooks: dict[str, Outlook]
    improved: bool
    simulations: int
    incumbent: float
    batch: int
    is_ensemble: bool


Draw = Callable[[int, np.random.Generator], tuple[Function, int]]
"""From a problem's number, a function and its dimensions."""


def judging(number: int, rng: np.random.Generator) -> tuple[Function, int]:
    """A random window on a published function, or, one time in four, a random surface."""
    if number % 4:
        problem = FUNCTIONS[rng.integers(len(FUNCTIONS))]
        dimensions = problem.dimensions
        lower, upper = rng.uniform(0, 0.15, dimensions), rng.uniform(0.85, 1, dimensions)

        def function(point: Array) -> float:
            return -float(problem(lower + (upper - lower) * point[None])[0])
    else:
        dimensions = int(rng.integers(1, 9))
        roughness = np.exp(rng.uniform(1.5, 4, dimensions)) / dimensions
        function = random_surface(1.0, roughness, rng)
    return function, dimensions


def landscape(
    function: Function, dimensions: int, rng: np.random.Generator, realizations: int
) -> Landscape:
    spread = np.std([function(point) for point in rng.random((50, dimensions))])
    varies = realizations > 1
    shifts = varies * rng.normal(0, 0.05, (realizations, dimensions))
    return Landscape(function, shifts, varies * rng.normal(0, spread / 2, realizations))


def follow(number: int, *, searched: bool, draw: Draw = judging) -> tuple[Landscape, list[Case]]:
    rng = np.random.default_rng([2024, number])
    realizations = int(rng.integers(3, 11)) if searched and number % 7 == 0 else 1
    truth, batch = landscape(*draw(number, rng), rng, realizations), int(rng.choice(BATCHES))
    dimensions = truth.shifts.shape[1]
    study = box_study(
        dimensions,
        seed=number,
        realizations=f"1-{realizations}" if realizations > 1 else None,
        design={"size": None if searched else max(6, int(dimensions * rng.uniform(3, 15)))},
        search={"batch": batch},
        stop={"value_of_information": True},
    )
    cases: list[Case] = []

    def watch(
        bought: Sequence[Purchase], posterior: Posterior, rng: np.random.Generator
    ) -> Outlook:
        outlooks = {name: outlook_of(bought, posterior, rng, rule) for name, rule in RULES.items()}
        incumbent = truth(posterior.incumbent_point)
        # The target follows the incumbent, whose value an ensemble's search only estimates.
        error = incumbent - posterior.best_so_far()[0]
        target = outlooks["calibrated"].target + (error if realizations > 1 else 0)
        improved = max(map(truth, rivals(bought, posterior))) > target
        count = len(posterior.data.simulations)
        cases.append(Case(outlooks, improved, count, incumbent, batch, realizations > 1))
        return outlooks["calibrated"]

    optimizer = Optimizer(study)
    with patch("sbo_core.search.decision.outlook_of", watch):
        while requests := optimizer.ask():
            if cases and (not searched or all(stop_of(cases, name) is not None for name in RULES)):
                break
            for each in requests:
                value = truth.result(vector(each.controls), (each.realization or 1) - 1)
                optimizer.tell(each, value)
    return truth, cases


def stop_of(cases: Sequence[Case], name: str) -> int | None:
    """The cycle at which the default rules, or else the benchmark's budget, end the study."""
    outlooks = [case.outlooks[name] for case in cases]
    for index, case in enumerate(cases):
        if first_to_fire(STOP, outlooks[: index + 1]) or case.simulations >= MAX_SIMULATIONS:
            return index
    return None


def until_stopped(cases: list[Case], name: str) -> list[Case]:
    index = stop_of(cases, name)
    return cases if index is None else cases[: index + 1]


def fifths(cases: Sequence[Case], name: str) -> list[tuple[float, float, int]]:
    """The mean probability, the frequency and the number of cases in each fifth."""
    stated = np.array([case.outlooks[name].probability_of_improvement for case in cases])
    improved, fifth = np.array([case.improved for case in cases]), np.minimum(stated // 0.2, 4)
    return [
        (stated[rows].mean(), improved[rows].mean(), rows.sum()) if rows.any() else (np.nan,) * 3
        for rows in (fifth == index for index in range(5))
    ]


def calibration(studies: list[list[Case]], tables: list[Case]) -> None:
    searched = {n: [c for cases in studies for c in until_stopped(cases, n)] for n in RULES}
    ours = searched["calibrated"]
    groups = {("Whole studies", name): cases for name, cases in searched.items()}
    groups |= {("After a design", name): tables for name in RULES}
    parts = {
        "From 30 simulations on": [c for c in ours if c.simulations >= 30 and not c.is_ensemble],
        "Batches of 1": [case for case in ours if case.batch == 1],
        "Batches of 5 and 10": [case for case in ours if case.batch >= 5],
        "Ensembles": [case for case in ours if case.is_ensemble],
    }
    parts = {(label, "calibrated"): cases for label, cases in parts.items()}
    rows = [
        [f"{label}, {name}", *(f"{p:.2f}, {seen:.2f} ({n})" for p, seen, n in fifths(cases, name))]
        for (label, name), cases in (groups | parts).items()
    ]
    figures.table(["Stated, observed (cycles)", *FIFTHS], rows)
    plot(groups)


def plot(groups: dict[tuple[str, str], list[Case]]) -> None:
    figure = Figure(figsize=(8.4, 4.2), layout="constrained")
    labels = dict.fromkeys(label for label, _ in groups)
    colours = {"plug-in": figures.OTHER_COLOURS[0], "calibrated": figures.OUR_COLOURS[0]}
    for axes, label in zip(figure.subplots(1, len(labels)), labels, strict=True):
        axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.92", label="within 0.1")
        for name, colour in colours.items():
            stated, seen, _ = np.transpose(fifths(groups[label, name], name))
            axes.plot(stated, seen, marker="o", color=colour, label=name)
        axes.set(title=label, xlabel="stated probability", ylabel="observed frequency")
        axes.set(xlim=(0, 1), ylim=(0, 1))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(figures.IMAGES / "calibration.png", dpi=110)


def regrets(studies: list[tuple[Landscape, list[Case]]]) -> None:
    """In percent of the way from the function's median to its maximum."""
    scales = []
    for truth, cases in studies:
        dimensions = truth.shifts.shape[1]
        best = max(maximum(truth, dimensions), *(case.incumbent for case in cases))
        anywhere = np.random.default_rng(0).random((200, dimensions))
        scales.append((best, best - np.median([truth(point) for point in anywhere])))
    rows = []
    for name in RULES:
        last = [until_stopped(cases, name)[-1] for _, cases in studies]
        counts = np.array([case.simulations for case in last])
        best, span = np.transpose(scales)
        left = 100 * (best - [case.incumbent for case in last]) / span
        shares = [np.mean(left <= 1), np.mean(left > 10), np.mean(counts >= MAX_SIMULATIONS)]
        simulations = [figures.quartiles(counts, 0), f"{counts.mean():.0f}"]
        regret = [figures.quartiles(left), f"{left.mean():.1f}"]
        rows.append([name, *simulations, *regret, *(f"{share:.0%}" for share in shares)])
    header = ["Probability", "Simulations", "Mean", "Regret, %", "Mean", "Within 1%", "Past 10%"]
    figures.table([*header, f"Still going at {MAX_SIMULATIONS}"], rows)


def main() -> None:
    studies = [follow(number, searched=True) for number in range(STUDIES)]
    tables = [follow(STUDIES + number, searched=False)[1][0] for number in range(TABLES)]
    calibration([cases for _, cases in studies], tables)
    regrets(studies)


if __name__ == "__main__":
    main()
