"""Where buying single simulations could go wrong, against whole-ensemble expected improvement.

    python -m benchmarks.hard_cases

Four controls and eight realizations; each seed is another problem. Regret is a share of the gap
between the objective's optimum and its mean over the cube.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks import figures
from benchmarks.ensembles import hills_around
from benchmarks.ours import box_study, finish, vector
from benchmarks.problems import Array, Function, maximum
from sbo_core import Optimizer
from sbo_core.data.records import Request

SEEDS = range(1, 21)
DIMENSIONS, REALIZATIONS = 4, 8
BUDGETS = (40, 80)
"""In runs of the reference."""
METHODS = {
    "prefect-sbo": ("value_of_information", None),
    "whole-ensemble EI": ("expected_improvement", None),
    "prefect-sbo, reference alone": ("value_of_information", 1),
}
"""Each one's search, and how many of the simulators it is given."""


@dataclass(frozen=True)
class Case:
    costs: dict[str, float]
    hills: dict[str, list[Function]]

    def simulate(self, request: Request) -> float:
        return self.hills[request.simulator][(request.realization or 0) - 1](
            vector(request.controls)
        )

    def objective(self, point: Array) -> float:
        return float(np.mean([hill(point) for hill in self.hills["reference"]]))


def _hills(centre: Array, scatter: float, rng: np.random.Generator) -> list[Function]:
    return hills_around(centre, scatter, REALIZATIONS, rng)


def disagreeing(rng: np.random.Generator) -> Case:
    """The realizations' optima are scattered as widely as random points of the cube."""
    centre = rng.uniform(0.3, 0.7, DIMENSIONS)
    return Case({"reference": 1}, {"reference": _hills(centre, 0.3, rng)})


def misleading(rng: np.random.Generator) -> Case:
    """The cheap simulator's optimum is on the far side of the cube from the true one."""
    centre = 0.5 + rng.choice([-1, 1], DIMENSIONS) * rng.uniform(0.15, 0.3, DIMENSIONS)
    hills = {"reference": _hills(centre, 0.08, rng), "cheap": _hills(1 - centre, 0.08, rng)}
    return Case({"reference": 1, "cheap": 0.1}, hills)


def curves(make: Callable[[np.random.Generator], Case]) -> dict[str, figures.Curve]:
    regrets = defaultdict(lambda: defaultdict(list))
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        case = make(rng)
        best = maximum(case.objective, DIMENSIONS)
        gap = best - np.mean([case.objective(x) for x in rng.random((500, DIMENSIONS))])
        simulators = [{"name": name, "cost": cost} for name, cost in case.costs.items()]
        for label, (method, given) in METHODS.items():
            if given == len(simulators):
                continue
            for budget in BUDGETS:
                study = box_study(
                    DIMENSIONS,
                    seed=seed,
                    realizations=f"1-{REALIZATIONS}",
                    simulators=simulators[:given],
                    search={"method": method},
                    stop={"max_cost": budget},
                )
                value = finish(Optimizer(study), case.simulate).result().value
                regrets[label][budget].append(100 * (best - value) / gap)
    return dict(regrets)


def main() -> None:
    panels = {
        "The realizations disagree": curves(disagreeing),
        "The cheap simulator misleads": curves(misleading),
    }
    figures.table(
        ["Regret in % at a cost of", *BUDGETS],
        [
            [
                f"{title}: {label}",
                *(figures.quartiles(curve[budget], 1) for budget in BUDGETS),
            ]
            for title, panel in panels.items()
            for label, curve in panel.items()
        ],
    )
    figures.plot("hard-cases", panels, "cost, in runs of the reference", "regret, %", floor=0.01)


if __name__ == "__main__":
    main()
