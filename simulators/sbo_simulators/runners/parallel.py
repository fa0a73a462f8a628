"""The processes that a simulator starts by itself, because its deck has PARALLEL."""

from contextlib import suppress
from itertools import takewhile

from sbo_core.errors import SboError
from sbo_core.study.loading import StudyFile
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.deck.schedule import domains
from sbo_simulators.run_folder.dry_run import trial_folder
from sbo_simulators.run_folder.layout import deck_name, runs_e300
from sbo_simulators.runners.kind import kind_of


def with_processes(file: StudyFile, simulator: Simulator) -> Simulator:
    """With `processes` as its first realization's deck asks, unless the study says otherwise."""
    if simulator.processes or simulator.ranks > 1 or not kind_of(simulator).obeys_parallel:
        return simulator
    with (
        suppress(SboError),  # `check_study` tells what is wrong with the deck, and where
        trial_folder(file, simulator, next(iter(file.study.weights))) as folder,
    ):
        keywords = read_keywords(folder / deck_name(simulator), e300=runs_e300(simulator))
        count = domains(takewhile(lambda keyword: keyword.name != "GRID", keywords))
        return simulator.model_copy(update={"processes": count}) if count > 1 else simulator
    return simulator
