"""One simulation, from its controls to its outputs: render, run, read, price."""

import json
import os
import re
import time
from dataclasses import replace
from pathlib import Path

from sbo_core.data.records import Request, Simulation
from sbo_core.errors import SboError
from sbo_core.study import Study
from sbo_core.study.loading import StudyFile
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.deck.schedule import last_day, well_names
from sbo_simulators.results.outputs import checked_outputs, derive_outputs, vectors_to_keep
from sbo_simulators.results.print_file import read_print_file
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import TIME_ROUNDING, case_files, read_summary
from sbo_simulators.results.vectors import Vectors, calls_brine_oil
from sbo_simulators.run_folder.layout import (
    LOG,
    PYTHON_REQUEST,
    deck_name,
    placed_files,
    runs_e300,
)
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.runners.kind import kind_of
from sbo_simulators.runners.licence import refusal_in
from sbo_simulators.runners.processes import (
    LicenceUnavailableError,
    Runner,
    SimulationInterruptedError,
)
from sbo_simulators.runners.programs import command_line, environment

TAIL_LINES = 20
TAIL_BYTES = 4000

_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f]")


def simulate(
    file: StudyFile, request: Request, folder: Path, *, rendered: bool = False
) -> Simulation:
    """Run a request in `folder` until it succeeds or has no retries left.

    A failure is returned, not raised. If the folder is `rendered`, the first attempt takes it as it
    is. Raises SimulationInterruptedError as `processes.interrupted_when` says, and
    LicenceUnavailableError.
    """
    simulator = file.study.simulator(request.simulator)
    folder = folder.absolute()
    start = time.monotonic()
    with Runner() as runner:
        for attempt in range(1, simulator.retries + 2):
            try:
                if attempt > 1 or not rendered:
                    render(file, request, folder)
                simulation = _attempt(runner, file, request, folder)
                break
            except SimulationInterruptedError:
                raise
            except (SboError, OSError) as error:
                raise_if_refused(simulator, folder)
                tail = _log_tails(simulator, folder)
                simulation = Simulation(request, None, error=str(error), log_tail=tail)
    seconds = time.monotonic() - start
    return replace(simulation, seconds=seconds, attempts=attempt, folder=str(folder))


def raise_if_refused(simulator: Simulator, folder: Path) -> None:
    """Raise LicenceUnavailableError if that is why the run in `folder` has failed."""
    case = _case(simulator, folder)
    try:
        # Eclipse reads on after an error, so its last lines need not hold the first.
        told = [[error] for error in read_print_file(case).errors]
        told += [log_tail(path).splitlines() for path in (folder / LOG, *case_files(case, "PRT"))]
    except OSError:
        return
    for refusal in filter(None, map(refusal_in, told)):
        raise LicenceUnavailableError(refusal)


def log_tail(path: Path) -> str:
    """The last lines of a log of any size, as plain text."""
    with path.open("rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - TAIL_BYTES, 0))
        text = _TERMINAL_CODES.sub("", stream.read(TAIL_BYTES).decode(errors="replace"))
    return "\n".join([line.rstrip() for line in text.splitlines() if line.strip()][-TAIL_LINES:])


def _case(simulator: Simulator, folder: Path) -> Path:
    return folder / (Path(deck_name(simulator)).stem or simulator.kind)


def _attempt(runner: Runner, file: StudyFile, request: Request, folder: Path) -> Simulation:
    simulator = file.study.simulator(request.simulator)
    kind = kind_of(simulator)
    if kind.reads_request:
        arguments = {"controls": request.controls, "realization": request.realization}
        (folder / PYTHON_REQUEST).write_text(json.dumps(arguments))
    command = command_line(file, simulator, placed_files(file, simulator, request.realization))
    runner.run(command, folder / LOG, environment(simulator, folder), simulator.timeout)
    warnings = kind.review(_case(simulator, folder))
    return replace(_read(file.study, request, folder), log_tail="\n".join(warnings))


def _read(study: Study, request: Request, folder: Path) -> Simulation:
    simulator = study.simulator(request.simulator)
    if not simulator.writes_summary:
        try:
            return Simulation(request, checked_outputs(study, kind_of(simulator).outputs(folder)))
        except (ValueError, LookupError) as error:  # a kind's reader has met a file cut short
            raise SboError(f"its outputs cannot be read: {error!r}") from None
    deck = folder / deck_name(simulator)
    summary = read_summary(deck.with_suffix(""), vectors_to_keep(study))
    keywords = list(read_keywords(deck, e300=runs_e300(simulator)))
    # A simulator that gives up may still exit with status 0.
    first = summary.restart_day or restart_day(keywords, folder)
    reached, end = summary.series["TIME"][-1], last_day(keywords, first)
    if reached < end * (1 - TIME_ROUNDING):
        raise SboError(f"stopped at day {reached:.7g} of {end:.7g}")
    vectors = Vectors(summary.series, summary.units).knowing(well_names(keywords))
    vectors = vectors.begun_on(first) if first else vectors
    vectors = (
        vectors.with_brine_as_oil()
        if calls_brine_oil({each.name for each in keywords})
        else vectors
    )
    outputs = derive_outputs(study, vectors.series, vectors.units, request.controls)
    return Simulation(request, outputs, series=vectors.series, units=vectors.units)


def _log_tails(simulator: Simulator, folder: Path) -> str:
    """The end of the PRT file, if there is one, and of what else the program printed."""
    try:
        printed = log_tail(folder / LOG)
        reports = case_files(_case(simulator, folder), "PRT")
        if not (reports and (report := log_tail(reports[0]))):
            return printed
    except OSError:
        return ""
    # A crash, a licence fault or a launcher's complaint never reaches the PRT file.
    known = set(report.splitlines())
    last_words = [line for line in printed.splitlines()[-TAIL_LINES // 4 :] if line not in known]
    return "\n".join([report, *last_words])
