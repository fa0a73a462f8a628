"""The peers on the full Egg, on real OPM Flow: alone, or with the coarse model that we build.

    python -m benchmarks.coarse_peers botorch_multitask SEED --full-runs 150
    python -m benchmarks.coarse_peers ropt SEED --coarse-runs 140

With the coarse model, a peer searches on that alone, and its answer runs in full on every
realization. Results join those of `benchmarks.coarse`, whose cache of full runs they share.
"""

import argparse
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import coarse, egg_problems
from benchmarks.egg_emulator import HIGHEST_RATE, LOWEST_RATE, REALIZATIONS, WELLS
from benchmarks.egg_flow import name_rates
from benchmarks.peers import botorch_multitask, ropt_gradients
from benchmarks.peers.problem import Array, Problem
from benchmarks.tune_ropt import best_settings
from sbo_core.data.records import Request

PEERS = {
    "botorch_multitask": partial(botorch_multitask.optimize, only_last=True),
    "ropt": partial(ropt_gradients.optimize, settings=best_settings("egg_emulator")),
}


def search(peer: str, seed: int, runs: int, simulator: str) -> dict[str, object]:
    with TemporaryDirectory() as scratch, threadpool_limits(1):
        file = coarse.study_file("egg", Path(scratch))

        def npv(name: str, rates: Array, realization: int) -> float:
            request = Request(name_rates(rates.round(4)), realization, name)
            return coarse.simulated("egg", file, request, Path(scratch) / "run").outputs["npv"]

        if simulator == "coarse":  # checked on one full run, as ours is
            for name in ("full", "coarse"):
                npv(name, np.full(WELLS, (LOWEST_RATE + HIGHEST_RATE) / 2), REALIZATIONS[0])
            # Its own final check, which the full runs replace, is not charged.
            runs += len(REALIZATIONS) * (peer == "botorch_multitask")
        problem = Problem(*egg_problems.bounds(WELLS), REALIZATIONS, partial(npv, simulator))
        rates = PEERS[peer](problem, runs, seed)[-1].controls
        value = np.mean([npv("full", rates, each) for each in REALIZATIONS])
    return {
        "npv": value,
        "over_reference": value / coarse.REFERENCES["egg"] - 1,
        "controls": name_rates(rates.round(4)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("seed", type=int)
    budget = parser.add_mutually_exclusive_group(required=True)
    budget.add_argument("--full-runs", type=int)
    budget.add_argument("--coarse-runs", type=int)
    given = parser.parse_args()
    kind, count = ("full", given.full_runs) if given.full_runs else ("coarse", given.coarse_runs)
    found = search(given.peer, given.seed, count, kind)
    coarse.record(given.peer, "egg", {"seed": given.seed, "runs": {kind: count}} | found)
