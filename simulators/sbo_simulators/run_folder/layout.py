"""What lies in a run folder, under which name, and where it comes from."""

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePath

from sbo_core.errors import InputError
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.simulators import Simulator
from sbo_simulators.run_folder.templating import Template, render_path

LOG = "sbo.log"
GATHERED = "sbo-files"
"""The folder for what a deck names from its template's folder, and `files` does not list."""
PYTHON_REQUEST = "sbo-request.json"
PYTHON_RESULTS = "sbo-results.json"

_DECK_OUTPUT = re.compile(
    r"\.(F?(SMSPEC|UNSMRY|UNRST|E?GRID|INIT|RFT|INSPEC|RSSPEC)|[AFSX]\d{4}"
    r"|PRT|DBG|LOG|MSG|RSM|ESMRY|ECLEND|INFOSTEP|INFOITER)",
    re.IGNORECASE,
)
_EXPRESSION = re.compile(r"[-_]?\{\{.*?\}\}")
_NOT_INPUTS = {"__pycache__", ".git"}


def locate(file: StudyFile, name: str) -> Path:
    """A path that the study file gives, perhaps as Windows spells it."""
    return Path(os.path.normpath(file.directory / name.replace("\\", "/")))


def template_of(file: StudyFile, simulator: Simulator) -> Template | None:
    if simulator.template is None:
        if simulator.writes_summary:
            raise InputError(f"the kind {simulator.kind} needs `template`")
        return None
    path = partial(_own, file, simulator.template)
    return Template(path, is_deck=simulator.writes_summary, drilling=file.study.drilling)


def paths_from(file: StudyFile, simulator: Simulator, realization: int | None) -> Path | None:
    """The folder that the simulator's key of this name gives."""
    if not simulator.paths_from:
        return None
    if not (folder := _own(file, simulator.paths_from, realization)).is_dir():
        raise InputError(f"`paths_from` must be a folder, and {shown(folder)} is a file")
    return folder.resolve()


def deck_name(simulator: Simulator) -> str:
    """The name of the rendered template, which is the same for every realization."""
    name = PurePath(_EXPRESSION.sub("\0", simulator.template or "").replace("\\", "/")).name
    name = re.sub(r"^\0+[-_]?(?=\w)", "", name)
    name = re.sub(r"^\0", "CASE", name).replace("\0", "")
    return re.sub(r"(?<=.)\.j2$", "", name, flags=re.IGNORECASE)


def runs_e300(simulator: Simulator) -> bool:
    """Whether its command names Eclipse 300, as in `eclrun e300` and `@e300`."""
    return any(re.match(r"@?e300", PurePath(word).name.lower()) for word in simulator.command or ())


def placed_files(file: StudyFile, simulator: Simulator, realization: int | None) -> dict[str, Path]:
    """All of `files`: the source of each, by its path in the run folder."""
    placed: dict[str, Path] = {}
    for pattern in simulator.files:
        add_entry(placed, file, simulator, locate(file, render_path(pattern, realization)))
    return placed


def add_entry(placed: dict[str, Path], file: StudyFile, simulator: Simulator, entry: Path) -> None:
    """Add a file, or all that a folder holds, under its base name."""
    if file.path.is_relative_to(_existing(entry).resolve()) and entry.is_dir():
        raise InputError(f"{entry} holds the study itself; list the files that the simulator needs")
    for source in _contents(entry, ()):
        name = str(source.relative_to(entry.parent))
        if _is_written(simulator, name):
            cause = "has the name of a file that the simulation writes; rename it or leave it out"
            raise InputError(f"{shown(source)} {cause}")
        if placed.setdefault(name, source) != source:
            raise InputError(f"{shown(placed[name])} and {shown(source)} would both become {name}")


def _is_written(simulator: Simulator, name: str) -> bool:
    deck, path = PurePath(deck_name(simulator)), PurePath(name)
    if path.parts[0] in (deck.name, LOG, GATHERED, PYTHON_REQUEST, PYTHON_RESULTS):
        return True
    if simulator.writes_summary:
        is_of_case = str(path.with_suffix("")).upper() == deck.stem.upper()
        return is_of_case and bool(_DECK_OUTPUT.fullmatch(path.suffix))
    return path == PurePath(simulator.results or "")


def _contents(path: Path, parents: tuple[Path, ...]) -> Iterator[Path]:
    """A file; or a folder and then all that is in it."""
    if path.resolve() in parents:
        raise InputError(f"{shown(path)} is a link to a folder that holds it")
    yield path
    if path.is_dir():
        for child in sorted(path.iterdir()):
            if child.name not in _NOT_INPUTS and child.exists():
                yield from _contents(child, (*parents, path.resolve()))


def _own(file: StudyFile, pattern: str, realization: int | None) -> Path:
    return _existing(locate(file, render_path(pattern, realization)))


def _existing(path: Path) -> Path:
    if os.access(path, os.R_OK):
        return path
    if os.path.lexists(path):
        raise InputError(f"{shown(path)} cannot be read")
    siblings = path.parent.iterdir() if os.access(path.parent, os.R_OK | os.X_OK) else ()
    alike = [each.name for each in siblings if each.name.lower() == path.name.lower()]
    hint = f"; did you mean {alike[0]}?" if alike else ""
    raise InputError(f"{shown(path)} does not exist{hint}")
