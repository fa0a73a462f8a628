"""CVaR of 20 realizations: single simulations against whole-ensemble expected improvement.

    python -m benchmarks.risk [--seeds 10]

The objective is the mean of the worst four. The whole-ensemble search gets a larger budget.
"""

import argparse

import numpy as np

from benchmarks import figures
from benchmarks.ensembles import hills, published, surfaces
from benchmarks.ours import finish
from sbo_core import Optimizer

REALIZATIONS, BUDGET, MULTIPLES = 20, 120, (2, 4)
OBJECTIVE = {"maximize": "value", "risk": {"cvar": 0.2}}
SINGLE = {"method": "value_of_information", "batch": 4}
WHOLE = {"method": "expected_improvement", "batch": 1}
KINDS = (hills, surfaces, published)


def leads(seed: int) -> list[float]:
    """Of our answer over the whole-ensemble search's, in standard deviations of random results."""
    rng = np.random.default_rng(seed)
    ensemble, values = KINDS[seed % len(KINDS)](rng, REALIZATIONS), []
    for search, multiple in [(SINGLE, 1), *((WHOLE, each) for each in MULTIPLES)]:
        stop = {"max_simulations": multiple * BUDGET}
        study = ensemble.study(seed=seed, objective=OBJECTIVE, search=search, stop=stop)
        values.append(finish(Optimizer(study), ensemble.simulate).result().value)
    sd = np.std([ensemble.results(point) for point in rng.random((20, ensemble.dimensions))])
    return [(values[0] - value) / sd for value in values[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    results = np.transpose([leads(seed) for seed in range(1, parser.parse_args().seeds + 1)])
    figures.table(
        [f"{BUDGET} single simulations against", "Better in", "Lead"],
        [
            [multiple * BUDGET, f"{np.sum(each > 0)} of {len(each)}", figures.quartiles(each)]
            for multiple, each in zip(MULTIPLES, results, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
