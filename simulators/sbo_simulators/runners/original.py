"""Run a user's untouched deck as if where it lies, and write nothing there.

The copy of its main file stands in a mirror of its folder, made of links. So the simulator finds
every other file by its own rules, and not by ours.
"""

import os
import shutil
from pathlib import Path

from sbo_core.errors import SboError
from sbo_core.study.loading import StudyFile
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.keywords import Keyword, walk
from sbo_simulators.deck.schedule import phases
from sbo_simulators.results.comparison import TOTALS, is_total
from sbo_simulators.results.summary import Summary, read_summary
from sbo_simulators.run_folder.finding import files_to_bring
from sbo_simulators.run_folder.layout import LOG, runs_e300
from sbo_simulators.runners.kind import kind_of
from sbo_simulators.runners.processes import Runner, SimulationInterruptedError
from sbo_simulators.runners.programs import command_line, environment
from sbo_simulators.runners.simulation import log_tail, raise_if_refused

_CASE = "SBO_ORIGINAL"
"""No output of a case of this name can fall on a link to one of the user's files."""
_FINISHED = "finished"
_PHASES = {"O": "OIL", "W": "WATER", "G": "GAS", "C": "POLYMER"}


def run_original(file: StudyFile, simulator: Simulator, deck: Path, folder: Path) -> Summary:
    """The deck's totals. It runs in `folder`, unless it has finished there. Raises SboError."""
    deck = deck.resolve()  # as Flow does
    case = _mirrored(deck.parent, folder) / _CASE
    if not (folder / _FINISHED).exists():
        shutil.rmtree(folder, ignore_errors=True)
        case.parent.mkdir(parents=True)
        keywords = list(walk(deck, e300=runs_e300(simulator)))
        for keyword in keywords:
            if keyword.file and not Path(keyword.file).is_absolute():
                _link(deck.parent, keyword, folder)
        case.with_suffix(".DATA").write_bytes(_asking_for_totals(deck, keywords))
        _run(file, simulator.model_copy(update={"template": f"{_CASE}.DATA"}), case)
        (folder / _FINISHED).touch()
    return read_summary(case, is_total)


def totals_of(keywords: list[Keyword]) -> list[str]:
    """The summary keywords for the totals of a deck's field and wells."""
    present = phases(keywords)
    return [owner + total for total in TOTALS if _PHASES[total[0]] in present for owner in "FW"]


def _run(file: StudyFile, simulator: Simulator, case: Path) -> None:
    log, variables = case.parent / LOG, environment(simulator, case.parent)
    try:
        with Runner() as runner:
            runner.run(command_line(file, simulator, ()), log, variables, simulator.timeout)
        kind_of(simulator).review(case)
        if not any(map(is_total, read_summary(case, is_total).series)):
            raise SboError("its summary has no total, such as FOPT")
    except SimulationInterruptedError:
        raise
    except SboError as error:
        raise_if_refused(simulator, case.parent)
        last_words = log_tail(log).splitlines()[-1:] if log.exists() else []
        raise SboError(": ".join([str(error), *last_words])) from None


def _mirrored(path: Path, folder: Path) -> Path:
    return folder / path.relative_to(path.anchor)


def _link(home: Path, keyword: Keyword, folder: Path) -> None:
    """Link the first part of a path that leads off the way from the root to `home`."""
    target = Path(os.path.normpath(home / keyword.file))
    branches = (each for each in [*target.parents[::-1], target] if not home.is_relative_to(each))
    branch = next(branches, None)
    if branch and branch.parent.is_dir():
        for source in files_to_bring(keyword, target) if branch == target else [branch]:
            if source.exists() and not (link := _mirrored(source, folder)).exists():
                link.symlink_to(source)


def _asking_for_totals(deck: Path, keywords: list[Keyword]) -> bytes:
    """The main file, with those added if its SUMMARY or SCHEDULE keyword stands there."""
    lines = deck.read_bytes().split(b"\n")
    own = {each.name: each.line for each in reversed(keywords) if each.path == deck}
    added = [f"{name}\n/" if name[0] == "W" else name for name in totals_of(keywords)]
    if "SUMMARY" in own:
        lines.insert(own["SUMMARY"], "\n".join(added).encode())
    elif "SCHEDULE" in own:
        section = [] if any(each.name == "SUMMARY" for each in keywords) else ["SUMMARY"]
        lines.insert(own["SCHEDULE"] - 1, "\n".join([*section, *added]).encode())
    return b"\n".join(lines)
