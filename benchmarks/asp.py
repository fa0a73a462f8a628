"""The ASP flood of Queipo et al.: after 41 runs, how good may it get, and is a cycle worth it?

    python -m benchmarks.asp

Starts the `asp` template's study for several seeds. Simulations are kept in results/asp.csv and
not repeated; delete that file after a change to the deck or the simulator.
"""

import csv
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

import sbo_templates
from benchmarks import figures
from benchmarks.ours import changed
from sbo_core import Optimizer
from sbo_core.analysis.track_record import binomial_test
from sbo_core.data.records import Request
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Matrix, Vector
from sbo_core.search.stopping.outlook import chances
from sbo_core.search.targets import Optimum, optimum_of
from sbo_core.study.loading import StudyFile, load_study
from sbo_simulators.runners.simulation import simulate

SEEDS = (1, 2, 3, 4)
FOLLOWED = (1, 2)
"""The seeds whose next cycle is simulated too."""
RUNS = Path(__file__).parent / "results" / "asp.csv"
PAPERS_SET = 10
"""The paper judges sets of this many prediction points."""


class Pilot:
    """The recovery for a request: from the file of runs, or else simulated and added to it."""

    def __init__(self, file: StudyFile, scratch: Path) -> None:
        self.file, self._scratch = file, scratch
        self.names = [control.name for control in file.study.controls]
        if not RUNS.exists():
            RUNS.write_text(",".join([*self.names, "FOE"]) + "\n")
        _, *rows = csv.reader(RUNS.read_text().splitlines())
        self.known = {tuple(row[:-1]): float(row[-1]) for row in rows}

    def __call__(self, request: Request) -> float:
        key = tuple(f"{request.controls[name]:.6g}" for name in self.names)
        if key not in self.known:
            simulation = simulate(self.file, request, self._scratch / "run")
            if not simulation.outputs:
                raise SystemExit(simulation.error)
            self.known[key] = simulation.outputs["FOE"]
            with RUNS.open("a") as stream:
                print(*key, self.known[key], sep=",", file=stream)
        return self.known[key]


@dataclass(frozen=True)
class Trial:
    """What one study knew after its design, and what came of it."""

    posterior: Posterior
    optimum: Optimum
    design: tuple[Matrix, Vector]  # points and results
    next_cycle: Matrix
    gave: float | None  # the best result of that cycle

    def chances(self, targets: Vector, points: Matrix | None = None) -> Vector:
        points = self.next_cycle if points is None else points
        return chances(self.posterior, points, targets, np.random.default_rng(0))


def run(pilot: Pilot, seed: int) -> Trial:
    optimizer = Optimizer(changed(pilot.file.study, seed=seed))
    for request in optimizer.ask():
        optimizer.tell(request, pilot(request))
    data = optimizer.aggregate()
    design = data.encoded, np.array([data.value(point) for point in data.points])
    posterior = optimizer.refit(data)
    requests = optimizer.decide(posterior).requests
    points = data.encode([data.point(request.controls) for request in requests])
    gave = max(map(pilot, requests)) if seed in FOLLOWED else None
    return Trial(posterior, optimum_of(data), design, points, gave)


def percent(share: float) -> str:
    return f"{100 * share:.2f}"


def print_targets(trials: dict[int, Trial], best: float, worst: float) -> None:
    rows = []
    for seed, trial in trials.items():
        optimum, start = trial.optimum, trial.design[1].max()
        errors = (abs(value - best) / (best - worst) for value in (start, optimum.estimate))
        rows.append(
            [
                seed,
                percent(start),
                f"{percent(optimum.estimate)} ({percent(optimum.low)} to {percent(optimum.high)})",
                optimum.family,
                ", ".join(f"{error:.0%}" for error in errors),
                ", ".join(f"{p:.2f}" for p in trial.chances(np.array([start, optimum.estimate]))),
                percent(trial.gave) if trial.gave else "not run",
            ]
        )
    header = ["Seed", "Best of 41", "Estimated optimum (90% interval)", "Beta family"]
    figures.table([*header, "Error of each", "Chance of beating each", "The next cycle gave"], rows)


def print_papers_test(trials: dict[int, Trial]) -> None:
    """The paper's Tables 8 and 9. One seed's design gives the prediction points for another's."""
    stated, beaten = [], []
    for trial, other in permutations(trials.values(), 2):
        target, (points, results) = trial.design[1].max(keepdims=True), other.design
        for first in range(0, len(points) - PAPERS_SET + 1, PAPERS_SET):
            chosen = slice(first, first + PAPERS_SET)
            stated.append(trial.chances(target, points[chosen])[0])
            beaten.append(results[chosen].max() > target[0])
    test = binomial_test(stated, beaten)
    expected = f"{test.expected:.1f} ± {test.sd:.1f}"
    figures.table(
        ["Sets of ten random points", "Expected to beat the best of 41", "Did", "p-value"],
        [[test.trials, expected, test.observed, f"{test.p_value:.2f}"]],
    )


def plot(trials: dict[int, Trial], best: float) -> None:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    low = min(trial.design[1].max() for trial in trials.values())
    high = max(best, *(trial.optimum.high for trial in trials.values()))
    targets = np.linspace(low - (high - low) / 10, high + (high - low) / 10, 100)
    ours, (red, orange, _, grey) = figures.OUR_COLOURS[0], figures.OTHER_COLOURS
    panels = figure.subplots(1, len(trials), sharey=True)
    for axes, (seed, trial) in zip(panels, trials.items(), strict=True):
        optimum = trial.optimum
        axes.plot(
            100 * targets, trial.chances(targets), color=ours, label="the next cycle's chance"
        )
        axes.axvline(100 * trial.design[1].max(), color=grey, linestyle="--", label="best of 41")
        axes.axvline(100 * optimum.estimate, color=orange, label="estimated optimum")
        interval = 100 * optimum.low, 100 * optimum.high
        axes.axvspan(*interval, color=orange, alpha=0.13, linewidth=0, label="its 90% interval")
        gave = 100 * (trial.gave or np.nan)
        axes.plot(gave, 0, "^", color=red, clip_on=False, zorder=3, label="the next cycle gave")
        axes.axvline(100 * best, color="black", linewidth=0.8, linestyle=":", label="best known")
        axes.set(title=f"seed {seed}", xlabel="target, % of the oil in place", ylim=(0, 1.02))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("probability of improvement")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(figures.IMAGES / "asp.png", dpi=110)


def main() -> None:
    with TemporaryDirectory() as scratch:
        sbo_templates.write("asp", Path(scratch) / "study")
        pilot = Pilot(load_study(Path(scratch) / "study" / "study.yaml"), Path(scratch))
        trials = {seed: run(pilot, seed) for seed in SEEDS}
    best, worst = max(pilot.known.values()), min(pilot.known.values())
    print(f"{len(pilot.known)} simulations recover {percent(worst)}% to {percent(best)}%.\n")
    print_targets(trials, best, worst)
    print_papers_test(trials)
    plot(trials, best)


if __name__ == "__main__":
    main()
