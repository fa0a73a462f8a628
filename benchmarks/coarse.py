"""Coarse models that the product builds, on real OPM Flow. All times are CPU times.

    python -m benchmarks.coarse egg            against 8 full runs that it was not tuned on
    python -m benchmarks.coarse spe1           the same
    python -m benchmarks.coarse drogon         the untuned model at the plan, against known values
    python -m benchmarks.coarse search SEED    the whole Egg study, for the cost of 15 full runs

Full runs and the state of a search are cached, so one that is interrupted goes on. Each result is
added to results/coarse.jsonl with the commit that made it.
"""

import argparse
import hashlib
import json
import os
import pickle
import resource
import subprocess
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import coarse_problems
from sbo_core import Optimizer
from sbo_core.data.records import Request, Simulation
from sbo_core.search.budget import Budget
from sbo_core.study.loading import StudyFile, load_study
from sbo_core.study.stop import Stop
from sbo_simulators.coarsening.checking import keep_full_run
from sbo_simulators.coarsening.library import Library
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.simulation import simulate

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("SBO_CACHE", HERE / "cache")) / "coarse"
SHARED = Path(os.environ.get("SBO_SHARED", HERE.parents[1] / "shared"))
RESULTS = HERE / "results/coarse.jsonl"

EGG_BEST_KNOWN = 91.68e6
EGG_REALIZATION = 6
"""The method's settings were chosen on realization 1."""
DROGON_AT_THE_PLAN = {0: 3913.93e6, 1: 4072.23e6, 2: 4106.11e6, 3: 3437.78e6, 4: 4302.82e6}
"""Full runs with the template's flags on Flow 2022.10, which take 4 to 5 minutes each."""


def agreement(problem: str, realization: int | None) -> dict[str, object]:
    """The first of nine random controls checks the model, and may tune it. The rest judge it."""
    with TemporaryDirectory() as scratch:
        file, folder = _study(problem, Path(scratch)), Path(scratch) / "run"
        points = coarse_problems.random_controls(file.study, 9, seed=2)
        first, *full = (_full_run(problem, Request(x, realization, "full")) for x in points)
        render(file, first.request, folder)
        keep_full_run(file, replace(first, folder=str(folder)))
        twin, *coarse = (_timed(file, Request(x, realization, "coarse"), folder) for x in points)
        library = Library(file.results, file.study.simulator("coarse"))
        (check,) = library.checks(model := library.current())
    theirs, own = (np.array([run.outputs["npv"] for run in runs]) for runs in (full, coarse))
    full_seconds = np.mean([run.seconds for run in full])
    return {
        "full_cells": check.full_cells,
        "cells": check.cells,
        "tuned_on": model.tuned_on,
        "r": np.corrcoef(theirs, own)[0, 1],
        "mean_error": np.mean(own / theirs - 1),
        "full_seconds": full_seconds,
        "speedup": full_seconds / np.mean([run.seconds for run in coarse]),
        "building_in_full_runs": twin.seconds / full_seconds,
        "full": theirs.tolist(),
        "coarse": own.tolist(),
    }


def drogon() -> dict[str, object]:
    with TemporaryDirectory() as scratch:
        file, folder = _study("drogon", Path(scratch)), Path(scratch) / "run"
        plan = file.study.typed(file.study.design.points[0])
        runs = [_timed(file, Request(plan, n, "coarse"), folder) for n in DROGON_AT_THE_PLAN]
        again = _timed(file, runs[1].request, folder)
    own = np.array([run.outputs["npv"] for run in runs])
    return {
        "errors": (own / [*DROGON_AT_THE_PLAN.values()] - 1).tolist(),
        "seconds_with_building": [run.seconds for run in runs],
        "seconds": again.seconds,
    }


def search(seed: int, full_runs: int) -> dict[str, object]:
    home = CACHE / f"search-{_commit()}-{seed}-{full_runs}"
    file, state = _study("egg", home), home / "state.pickle"
    stop = Stop(max_cost=full_runs * file.study.reference.cost)
    study = file.study.model_copy(update={"seed": seed, "stop": stop})
    optimizer = Optimizer(study, *(pickle.loads(state.read_bytes()) if state.exists() else ()))
    while requests := optimizer.ask():
        for request in requests:
            optimizer.record(replace(_timed(file, request, home / "run"), series={}))
            _save(state, (optimizer.cycles, optimizer.simulations))
    result, runs = optimizer.result(), optimizer.simulations
    full = [run.seconds for run in runs if run.request.simulator == "full"]
    return {
        "seed": seed,
        "budget": full_runs,
        "cost": sum(run.seconds for run in runs) / np.mean(full),
        "charged": Budget.spent(study, runs, 0).cost / study.reference.cost,
        "runs": Counter(run.request.simulator for run in runs),
        "npv": result.value,
        "estimated": result.estimated,
        "below_best_known": 1 - result.value / EGG_BEST_KNOWN,
    }


def _study(problem: str, results: Path) -> StudyFile:
    path = getattr(coarse_problems, problem)(CACHE / problem, SHARED)
    return replace(load_study(path), output=results)


def _full_run(problem: str, request: Request) -> Simulation:
    """It depends on the deck and on Flow alone, so it outlasts changes to the product."""
    key = json.dumps([request.controls, request.realization], sort_keys=True)
    path = CACHE / f"{problem}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.pickle"
    if not path.exists():
        with TemporaryDirectory() as scratch:
            _save(path, _timed(_study(problem, Path(scratch)), request, Path(scratch) / "run"))
    return pickle.loads(path.read_bytes())


def _timed(file: StudyFile, request: Request, folder: Path) -> Simulation:
    """Rendering, building and reading are in its time, as well as Flow."""

    def used() -> float:
        whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        return sum(sum(resource.getrusage(each)[:2]) for each in whose)

    start, run = used(), simulate(file, request, folder)
    if not run.succeeded:
        print(f"{request} failed: {run.error}\n{run.log_tail}", flush=True)
    return replace(run, seconds=used() - start)


def _save(path: Path, value: object) -> None:
    path.with_suffix(".draft").write_bytes(pickle.dumps(value))
    path.with_suffix(".draft").replace(path)


def _commit() -> str:
    command = ["git", "describe", "--always", "--dirty", "--exclude=*"]
    return subprocess.check_output(command, cwd=HERE, text=True).strip()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("case", choices=["egg", "spe1", "drogon", "search"])
    parser.add_argument("seed", type=int, nargs="?", default=1)
    parser.add_argument("--full-runs", type=int, default=15, help="the budget of `search`")
    arguments = parser.parse_args()
    cases = {
        "egg": lambda: agreement("egg", EGG_REALIZATION),
        "spe1": lambda: agreement("spe1", None),
        "drogon": drogon,
        "search": lambda: search(arguments.seed, arguments.full_runs),
    }
    line = json.dumps({"case": arguments.case, "commit": _commit()} | cases[arguments.case]())
    with RESULTS.open("a") as stream:
        print(line, file=stream)
    print(line)
