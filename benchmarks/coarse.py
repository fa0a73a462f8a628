"""Coarse models that the product builds, on real OPM Flow. All times are CPU times.

    python -m benchmarks.coarse agreement egg       against 8 full runs that it was not tuned on
    python -m benchmarks.coarse search egg SEED     the whole study, for the cost of 15 full runs
    python -m benchmarks.coarse alone drogon        the same without a coarse model
    python -m benchmarks.coarse orders drogon_wells the plan's order and Everest's, in full

Full runs and the state of a search are cached, so one that is interrupted goes on. Each result is
added to results/coarse.jsonl with the commit that made it.
"""

import argparse
import hashlib
import json
import os
import pickle
import resource
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import coarse_problems
from benchmarks.provenance import commit
from sbo_core import Optimizer, Study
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

REFERENCES = {"egg": 91.68e6, "drogon": 3966.57e6, "drogon_wells": 3938.39e6}
"""The Egg's best known NPV, and that of Drogon's plan without and with the cost of its wells."""
ORDERS = {"plan": "A1 A2 A3 A4 A5 A6", "everest": "A1 A4 A5 A2 A3 A6"}
"""The second is the best in Everest's tutorial, on another forecast of Drogon."""
EGG_REALIZATION = 6
"""The method's settings were chosen on realization 1."""
COMPARED = 8


def agreement(problem: str) -> dict[str, object]:
    """The first runs check the model, and may tune it. Eight other controls judge it."""
    with TemporaryDirectory() as scratch:
        file, folder = study_file(problem, Path(scratch)), Path(scratch) / "run"
        first, others = _requests(problem, file.study)
        for each in first:
            simulated(problem, file, each, folder)
        twins = [_timed(file, replace(each, simulator="coarse"), folder) for each in first]
        full = [_full_run(problem, each) for each in others]
        coarse = [_timed(file, replace(each, simulator="coarse"), folder) for each in others]
        library = Library(file.results, file.study.simulator("coarse"))
        check, *_ = library.checks(model := library.current())
        # Realizations differ by more than controls do, which would flatter the correlation.
        levels = {
            (each.realization, name): (
                simulated(problem, file, replace(each, simulator=name), folder).outputs["npv"]
            )
            for each in first
            for name in ("full", "coarse")
        }
    theirs, own = (np.array([run.outputs["npv"] for run in runs]) for runs in (full, coarse))
    gains = [
        values - [levels[each.realization, name] for each in others]
        for name, values in (("full", theirs), ("coarse", own))
    ]
    full_seconds = np.mean([run.seconds for run in full])
    return {
        "full_cells": check.full_cells,
        "cells": check.cells,
        "tuned_on": model.tuned_on,
        "r": np.corrcoef(*gains)[0, 1],
        "mean_error": np.mean(own / theirs - 1),
        "full_seconds": full_seconds,
        "speedup": full_seconds / np.mean([run.seconds for run in coarse]),
        "building_in_full_runs": sum(run.seconds for run in twins) / full_seconds,
        "full": theirs.tolist(),
        "coarse": own.tolist(),
    }


def _requests(problem: str, study: Study) -> tuple[list[Request], list[Request]]:
    """Drogon's are its plan and its design, which its searches need too."""
    if problem == "drogon":
        asked = Optimizer(_without_coarse_model(study, Stop(max_cycles=0))).ask()
        return asked[: len(study.weights)], asked[len(study.weights) :][:COMPARED]
    realization = EGG_REALIZATION if problem == "egg" else None
    points = coarse_problems.random_controls(study, 1 + COMPARED, seed=2)
    first, *others = (Request(each, realization, "full") for each in points)
    return [first], others


def search(problem: str, seed: int, budget: int, *, alone: bool) -> dict[str, object]:
    home = CACHE / f"{'alone' if alone else 'search'}-{problem}-{commit()}-{seed}-{budget}"
    file, state = study_file(problem, home), home / "state.pickle"
    home.mkdir(exist_ok=True)
    stop = Stop(max_cost=budget * file.study.reference.cost)
    study = file.study.model_copy(update={"seed": seed, "stop": stop})
    study = _without_coarse_model(study, stop) if alone else study
    optimizer = Optimizer(study, *(pickle.loads(state.read_bytes()) if state.exists() else ()))
    while requests := optimizer.ask():
        for request in requests:
            optimizer.record(replace(simulated(problem, file, request, home / "run"), series={}))
            _save(state, (optimizer.cycles, optimizer.simulations))
    result, runs = optimizer.result(), optimizer.simulations
    full = [run.seconds for run in runs if run.request.simulator == "full"]
    return {
        "seed": seed,
        "budget": budget,
        "cost": sum(run.seconds for run in runs) / np.mean(full),
        "charged": Budget.spent(study, runs, 0).cost / study.reference.cost,
        "runs": Counter(run.request.simulator for run in runs),
        "npv": result.value,
        "over_reference": result.value / REFERENCES[problem] - 1,
        "controls": result.controls,
    }


def orders(problem: str) -> dict[str, object]:
    """Their NPV on each realization."""
    ensemble = study_file(problem, CACHE).study.weights
    return {
        name: [
            _full_run(problem, Request({"WELL_ORDER": order.split()}, each, "full")).outputs["npv"]
            for each in ensemble
        ]
        for name, order in ORDERS.items()
    }


def _without_coarse_model(study: Study, stop: Stop) -> Study:
    return study.model_copy(update={"simulators": study.simulators[:1], "stop": stop})


def simulated(problem: str, file: StudyFile, request: Request, folder: Path) -> Simulation:
    if request.simulator != "full":
        return _timed(file, request, folder)
    run = replace(_full_run(problem, request), request=request, folder=str(folder))
    render(file, request, folder)
    if run.succeeded:
        keep_full_run(file, run)
    return run


def study_file(problem: str, results: Path) -> StudyFile:
    path = getattr(coarse_problems, problem)(CACHE / problem, SHARED)
    return replace(load_study(path), output=results)


def _full_run(problem: str, request: Request) -> Simulation:
    """It depends on the deck and on Flow alone, so it outlasts changes to the product."""
    key = json.dumps([request.controls, request.realization], sort_keys=True)
    path = CACHE / f"{problem}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.pickle"
    if not path.exists():
        with TemporaryDirectory() as scratch:
            _save(path, _timed(study_file(problem, Path(scratch)), request, Path(scratch) / "run"))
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


def record(case: str, problem: str, found: dict[str, object]) -> None:
    line = json.dumps({"case": case, "problem": problem, "commit": commit()} | found)
    with RESULTS.open("a") as stream:
        print(line, file=stream)
    print(line)


def _save(path: Path, value: object) -> None:
    path.with_suffix(".draft").write_bytes(pickle.dumps(value))
    path.with_suffix(".draft").replace(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("case", choices=["agreement", "search", "alone", "orders"])
    parser.add_argument("problem", choices=["egg", "spe1", "drogon", "drogon_wells"])
    parser.add_argument("seed", type=int, nargs="?", default=1)
    parser.add_argument("--full-runs", type=int, default=15, help="the budget of a search")
    given = parser.parse_args()
    if given.case == "agreement":
        found = agreement(given.problem)
    elif given.case == "orders":
        found = orders(given.problem)
    elif given.problem in REFERENCES:
        found = search(given.problem, given.seed, given.full_runs, alone=given.case == "alone")
    else:
        parser.error(f"{given.problem} has no value to hold a search against")
    record(given.case, given.problem, found)
