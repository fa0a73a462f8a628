"""Simulate a request with any simulator of a study, be it the user's own or a coarse model."""

from pathlib import Path

from sbo_core.data.records import Request, Simulation
from sbo_core.study.loading import StudyFile
from sbo_simulators.runners import simulation as as_given
from sbo_simulators.validation.proof import simulate_and_prove


def simulate(
    file: StudyFile, request: Request, folder: Path, *, rendered: bool = False, prove: bool = False
) -> Simulation:
    """As `runners.simulation.simulate`, or with `prove` as `simulate_and_prove`.

    Coarse models are kept in the study's results folder. Their solvers take a while to import,
    which other studies are spared.
    """
    study = file.study
    if study.simulator(request.simulator).coarsens:
        from sbo_simulators.coarsening.checking import simulate_coarse

        return simulate_coarse(file, request, folder)
    if prove:
        simulation = simulate_and_prove(file, request, folder)
    else:
        simulation = as_given.simulate(file, request, folder, rendered=rendered)
    if simulation.succeeded and any(e.coarsens == request.simulator for e in study.simulators):
        from sbo_simulators.coarsening.checking import keep_full_run

        keep_full_run(file, simulation)
    return simulation
