"""Run a given coarse model in a run folder, building the realization's network if need be."""

import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.study.loading import StudyFile
from sbo_core.study.simulators import Simulator
from sbo_simulators.coarsening.fine_grid import (
    FineGrid,
    built_in_grid,
    first_arrays,
    read_fine_grid,
)
from sbo_simulators.coarsening.full_deck import CannotCoarsenError, FullDeck
from sbo_simulators.coarsening.library import Library, Model, load_network, saving_network
from sbo_simulators.coarsening.network import Size, build_network
from sbo_simulators.coarsening.restarts import RestartStep
from sbo_simulators.coarsening.writing import coarse_text, probe_text
from sbo_simulators.deck.editing import write_lines
from sbo_simulators.results.summary import DAMAGE
from sbo_simulators.run_folder.layout import LOG, deck_name, placed_files
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.runners.kind import kind_of
from sbo_simulators.runners.opm_flow import OpmFlow
from sbo_simulators.runners.processes import (
    LicenceUnavailableError,
    Runner,
    SimulationInterruptedError,
)
from sbo_simulators.runners.programs import command_line, environment
from sbo_simulators.runners.simulation import log_tail, raise_if_refused, simulate
from sbo_simulators.runners.waterflood import Waterflood

FLOW_FLAGS = {
    "--linear-solver": "ilu0",
    "--enable-tuning": "false",
    "--initial-time-step-in-days": "10",
    "--solver-max-growth": "10",
    "--tolerance-cnv": "0.1",
    "--tolerance-mb": "1e-5",
    "--enable-async-ecl-output": "false",
    "--threads-per-process": "1",
}
"""They replace the reference's, which are set for a fine grid's small cells and large matrix."""

_RESTART_CASE = "SBO-COARSE"


class CoarseRun(NamedTuple):
    simulation: Simulation
    """Its `seconds` leave out the building of the network."""
    deck: str = ""
    """The digest of the full deck."""
    cells: int = 0
    """0 if no network could be built."""
    full_cells: int = 0


class CoarseRunner:
    """All its runs take place in one folder, which is left with the last."""

    def __init__(self, file: StudyFile, name: str, folder: Path) -> None:
        self.study, self.simulator = file.study, file.study.simulator(name)
        self.library = Library(file.results, self.simulator)
        self.runs = 0
        self._hurries = _may_hurry(self.simulator, self.study.reference)
        alone = self.simulator.on_one_process().model_copy(update={"retries": 0})
        self._simulator = _with_flow_flags(alone) if self._hurries else alone
        simulators = (self.study.reference, self._simulator)
        self._file = replace(file, study=self.study.model_copy(update={"simulators": simulators}))
        self._folder = folder.absolute()
        self._fine: dict[str, tuple[FineGrid, RestartStep | None]] = {}

    def run(self, model: Model, request: Request) -> CoarseRun:
        """A failure is returned. Raises CannotCoarsenError if no retry or other run would help."""
        for _ in range(self.simulator.retries + 1):
            if (run := self._attempt(model, request)).simulation.succeeded:
                break
        return run._replace(simulation=replace(run.simulation, coarse_model=model.fingerprint))

    def _attempt(self, model: Model, request: Request) -> CoarseRun:
        start, digest = time.monotonic(), ""
        try:
            deck = self.render(request)
            digest = deck.digest
            place = self.library.grid_folder(deck.reservoir_digest, model.size)
            if not place.is_dir():
                self._build(deck, request, model.size, place)
                start, deck = time.monotonic(), self.render(request)
            network = load_network(place)
            text = coarse_text(
                deck, network, model.tuning, _RESTART_CASE, fewer_steps=self._hurries
            )
            write_lines(deck.path, {1: text})
        except (CannotCoarsenError, LicenceUnavailableError, SimulationInterruptedError):
            raise
        except SboError as error:
            return CoarseRun(Simulation(request, None, error=str(error)), digest)
        except (*DAMAGE, ArithmeticError, MemoryError) as error:  # the study must outlive this
            raise CannotCoarsenError(f"merging the deck's cells failed with {error!r}") from None
        for state in place.glob(f"{_RESTART_CASE}.*"):
            (self._folder / state.name).symlink_to(state)
        self.runs += 1
        simulation = simulate(self._file, request, self._folder, rendered=True)
        simulation = replace(simulation, seconds=time.monotonic() - start)
        return CoarseRun(simulation, digest, len(network.cell), network.full_cells)

    def render(self, request: Request) -> FullDeck:
        """The full deck, in the run folder."""
        render(self._file, request, self._folder)
        deck = FullDeck(self._folder / deck_name(self._simulator))
        deck.refuse_what_would_be_lost()
        return deck

    def _build(self, deck: FullDeck, request: Request, size: Size, place: Path) -> None:
        if deck.reservoir_digest not in self._fine:
            self._fine[deck.reservoir_digest] = self._probe(deck, request)
        grid, restart = self._fine[deck.reservoir_digest]
        network, block = build_network(deck, grid, size, restart.wells() if restart else {})
        with saving_network(place, network) as draft:
            if restart:
                restart.write(draft / _RESTART_CASE, grid, block)

    def _probe(self, deck: FullDeck, request: Request) -> tuple[FineGrid, RestartStep | None]:
        simulator, folder = self._simulator, self._folder
        if isinstance(kind_of(simulator), Waterflood):
            return built_in_grid(deck.path), None
        restart = next((RestartStep(each, folder) for each in deck.find("RESTART")), None)
        write_lines(deck.path, {1: probe_text(deck)})
        placed = placed_files(self._file, simulator, request.realization)
        command = command_line(self._file, simulator, placed)
        try:
            with Runner() as runner:
                runner.run(command, folder / LOG, environment(simulator, folder), simulator.timeout)
        except SimulationInterruptedError:
            raise
        except SboError as error:
            raise_if_refused(simulator, folder)
            last = " ".join(log_tail(folder / LOG).splitlines()[-3:])
            raise SboError(f"the run that writes the deck's grid {error} ({last})") from None
        case = deck.path.with_suffix("")
        state = dict(restart.arrays) if restart else first_arrays(case, "F?UNRST|[XF]0000")
        return read_fine_grid(case, state), restart


def _may_hurry(simulator: Simulator, reference: Simulator) -> bool:
    """Flow alone does; not with a `command` of its own, nor by a script that may lose its flags."""
    kind = kind_of(simulator)
    is_flow = any(Path(word).name == "flow" for word in simulator.command or kind.program)
    return isinstance(kind, OpmFlow) and is_flow and simulator.command == reference.command


def _with_flow_flags(simulator: Simulator) -> Simulator:
    words = simulator.command or kind_of(simulator).program
    kept = [word for word in words if word.partition("=")[0] not in FLOW_FLAGS]
    flags = [f"{name}={value}" for name, value in FLOW_FLAGS.items()]
    return simulator.model_copy(update={"command": (*kept, *flags)})
