"""CVaR of 20 realizations: single simulations against whole-ensemble expected improvement.

    python -m benchmarks.risk [--seeds 15]

The objective is the mean of the worst four. The whole-ensemble search gets ever larger budgets,
until its answer is as good as ours.
"""

import argparse
from collections.abc import Mapping

import numpy as np

from benchmarks import figures
from benchmarks.ensembles import hills, published, surfaces
from benchmarks.ours import finish
from sbo_core import Optimizer

REALIZATIONS, BUDGET, MULTIPLES = 20, 120, (1, 2, 3, 4, 6, 8)
OBJECTIVE = {"maximize": "value", "risk": {"cvar": 0.2}}
SINGLE = {"method": "value_of_information", "batch": 4}
WHOLE = {"method": "expected_improvement", "batch": 1}
KINDS = (hills, surfaces, published)


def multiple_needed(seed: int) -> float:
    """Infinite if none of `MULTIPLES` is enough."""
    ensemble = KINDS[seed % len(KINDS)](np.random.default_rng(seed), REALIZATIONS)

    def answer(search: Mapping[str, object], budget: int) -> float:
        stop = {"max_simulations": budget}
        study = ensemble.study(seed=seed, objective=OBJECTIVE, search=search, stop=stop)
        return finish(Optimizer(study), ensemble.simulate).result().value

    ours = answer(SINGLE, BUDGET)
    return next((each for each in MULTIPLES if answer(WHOLE, each * BUDGET) >= ours), np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=15)
    needed = np.array([multiple_needed(seed) for seed in range(1, parser.parse_args().seeds + 1)])
    figures.table(
        ["Its budget over ours", *MULTIPLES],
        [["Problems where it has caught up", *(np.sum(needed <= each) for each in MULTIPLES)]],
    )


if __name__ == "__main__":
    main()
