"""Build, tune and check a study's coarse models ahead of its run: `sbo coarsen`.

These are the study's own first simulations, so `sbo run` goes on from them.
"""

from contextlib import closing
from pathlib import Path

from numpy.random import default_rng

from prefect_sbo.execution.evaluation import licences_of, run_requests
from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.execution.placement import Connect
from prefect_sbo.results.failures import failure_report
from sbo_core.data.records import Phase, Request
from sbo_core.errors import InputError, SboError
from sbo_core.search import coarse_checks
from sbo_core.store.journal import result_file, write_result


def coarsen(study: OpenStudy, connect: Connect) -> None:
    """Run one full simulation, its twin, and the initial design on the coarse model."""
    settings, optimizer = study.file.study, study.optimizer
    if not settings.single_simulations:
        raise InputError(f"a search by {settings.method} runs {settings.reference.name} alone")
    if not optimizer.cycles:
        study.add(optimizer.draw_design())
    while not optimizer.finished and not (data := optimizer.aggregate()).given_up:
        if requests := _needed(study):
            _run(study, requests, connect)
            continue
        is_owed = coarse_checks.owed(data, default_rng(0))
        cycle = optimizer.decide(optimizer.refit(data)) if is_owed else None
        if not cycle or cycle.phase is not Phase.DESIGN:  # the budget has no room for them
            return
        study.add(cycle)


def _needed(study: OpenStudy) -> list[Request]:
    """Of the pending requests. The plan's other realizations are left for `sbo run`."""
    pending, reference = study.optimizer.pending(), study.file.study.reference.name
    if not study.store.contents.is_proven:
        return pending[:1]
    return [each for each in pending if each.simulator != reference]


def _run(study: OpenStudy, requests: list[Request], connect: Connect) -> None:
    file, store = study.file, study.store
    size, licences = min(study.workers, len(requests)), licences_of(file.study.simulators, connect)
    results = run_requests(file, requests, store.folder, size, licences, store.new_run_folder)
    with closing(results):
        for simulation in results:
            if not result_file(folder := Path(simulation.folder)).exists():
                write_result(folder, simulation)  # the worker could not
            study.collect(folder)
    if not store.contents.is_proven:
        raise SboError(failure_report(simulation, store.folder))
