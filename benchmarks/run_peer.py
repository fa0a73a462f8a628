"""Run a peer and store its traces in results/PROBLEM_PEER.csv.

python -m benchmarks.run_peer egg_emulator botorch
python -m benchmarks.run_peer egg_periods ropt --budget 200 --seeds 3

Seeds already stored at that budget or more are kept. Delete the file to run them again.
"""

import argparse
import time
from functools import partial
from importlib import import_module

from threadpoolctl import threadpool_limits

from benchmarks import egg_problems
from benchmarks.peers.traces import Run, read_runs, write_runs

PROBLEMS = {"egg_emulator": egg_problems.egg_emulator, "egg_periods": egg_problems.egg_periods}
PEERS = {
    "ropt": "ropt_gradients",
    "botorch": "botorch_logei",
    "botorch_multitask": "botorch_multitask",
    "optuna": "optuna_gp",
    "smt": "smt_ego",
}


def run_peer(name: str, peer: str, budget: int, seeds: int) -> None:
    # A peer is imported only when it is run, so that the others need not be installed.
    optimize = import_module(f"benchmarks.peers.{PEERS[peer]}").optimize
    if peer == "ropt":
        optimize = partial(
            optimize, settings=import_module("benchmarks.tune_ropt").best_settings(name)
        )
    problem, runs = PROBLEMS[name](), read_runs(name, peer)
    for seed in range(1, seeds + 1):
        if seed in runs and runs[seed].budget >= budget:
            continue
        start = time.process_time()
        with threadpool_limits(1):
            runs[seed] = Run(budget, optimize(problem, budget, seed))
        write_runs(name, peer, runs)
        value, seconds = runs[seed].trace[-1].value, time.process_time() - start
        print(f"{peer}, seed {seed}: {value:,.0f} in {seconds:.0f} s of its own CPU", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("--budget", type=int, default=500, help="simulations for each seed")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this")
    arguments = parser.parse_args()
    run_peer(arguments.problem, arguments.peer, arguments.budget, arguments.seeds)
