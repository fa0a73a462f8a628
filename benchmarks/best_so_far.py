"""Whether a search of single simulations is honest about its best so far, and about its chances.

    python -m benchmarks.best_so_far [--seeds 20]

Each study runs for 80 simulations, in batches of 1, 2 or 4, on each kind of ensemble. It is judged
after every fourth simulation. The constants in use were fitted to seeds from 1000 up.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from scipy.special import ndtri

from benchmarks import figures
from benchmarks.ensembles import KINDS
from sbo_core import Optimizer
from sbo_core.data.records import Outlook
from sbo_core.model.posterior import Posterior
from sbo_core.search.purchase import Purchase
from sbo_core.search.stopping.outlook import outlook_of, rivals

SIMULATIONS, BATCHES, EVERY = 80, (2, 4, 1, 4), 4
BAND = ndtri(0.95)
THIRDS = ("0 to 1/3", "1/3 to 2/3", "2/3 to 1")


@dataclass(frozen=True)
class Case:
    simulations: int
    holds: bool
    width: float
    """Of the 90% band, in ranges of the design's results."""
    chance: float
    improved: bool


def follow(kind: str, seed: int) -> list[Case]:
    ensemble, cases = KINDS[kind](np.random.default_rng(seed)), []

    def watch(batch: Sequence[Purchase], posterior: Posterior, rng: np.random.Generator) -> Outlook:
        outlook, count = outlook_of(batch, posterior, rng), len(posterior.data.simulations)
        if count % EVERY == 0:
            (value, sd), truth = posterior.best_so_far(), ensemble.mean(posterior.incumbent_point)
            holds, width = abs(value - truth) < BAND * sd, 2 * BAND * sd / posterior.data.spread()
            lead = max(map(ensemble.mean, rivals(batch, posterior))) - truth
            chance = outlook.probability_of_improvement
            cases.append(Case(count, holds, width, chance, lead > outlook.target - value))
        return outlook

    search, stop = {"batch": BATCHES[seed % len(BATCHES)]}, {"max_simulations": 5 * SIMULATIONS}
    optimizer = Optimizer(ensemble.study(seed=seed, search=search, stop=stop))
    with patch("sbo_core.search.decision.outlook_of", watch):
        while (requests := optimizer.ask()) and len(optimizer.simulations) < SIMULATIONS:
            for request in requests:
                optimizer.tell(request, ensemble.simulate(request))
    return cases


def quarters(cases: list[Case]) -> list[str]:
    groups = ([c for c in cases if 4 * (c.simulations - 1) // SIMULATIONS == q] for q in range(4))
    return [
        f"{np.mean([c.holds for c in each]):.0%}, {np.median([c.width for c in each]):.2f}"
        for each in groups
    ]


def thirds(cases: list[Case]) -> list[str]:
    stated, observed = np.transpose([(case.chance, case.improved) for case in cases])
    groups = (np.minimum(3 * stated // 1, 2) == third for third in range(3))
    return [
        f"{stated[rows].mean():.2f}, {observed[rows].mean():.2f} ({rows.sum()})"
        if rows.any()
        else ""
        for rows in groups
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(1, parser.parse_args().seeds + 1)
    kinds = {kind: [case for seed in seeds for case in follow(kind, seed)] for kind in KINDS}
    header = ["Band holds, median width", *(f"quarter {q + 1}" for q in range(4))]
    figures.table(header, [[kind, *quarters(cases)] for kind, cases in kinds.items()])
    header = ["Stated, observed (cycles)", *THIRDS]
    figures.table(header, [[kind, *thirds(cases)] for kind, cases in kinds.items()])


if __name__ == "__main__":
    main()
