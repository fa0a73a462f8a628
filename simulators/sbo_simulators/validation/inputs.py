"""The files that a study's results depend on, so that it can tell when one has changed."""

import ast
import hashlib
import os
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from sbo_core.data.records import Request
from sbo_core.errors import InputError, SboError
from sbo_core.io.text import read_text
from sbo_core.store.contents import Digests, grouped, ungrouped
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.keywords import THINNING
from sbo_simulators.run_folder.dry_run import read_decks, realizations_of, rehearse
from sbo_simulators.run_folder.layout import placed_files, template_of
from sbo_simulators.run_folder.templating import MAX_MEGABYTES, Template
from sbo_simulators.runners.programs import is_script, own_programs, python_function


def input_digests(file: StudyFile) -> Digests:
    """The SHA-256 of each input, for each simulator and realization."""
    entry = cache(lambda path: (_key(file, path), _digest(path)))  # most files are shared
    digests = {}
    try:
        for simulator in file.study.simulators:
            template = _rehearsed(file, simulator)
            files = _files(file, simulator, template)
            digests[simulator.name] = grouped(
                {
                    number: dict(map(entry, paths)) | _texts(file, template, number)
                    for number, paths in files.items()
                }
            )
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    return digests


class InputChangedError(SboError):
    """A file of the model has changed under a running study."""


class Inputs:
    """The model's files as they were when a run began."""

    def __init__(self, file: StudyFile, digests: Digests, templates: Collection[str]) -> None:
        self._folder, self._templates = file.directory, templates
        self._digests = {name: ungrouped(groups) for name, groups in digests.items()}
        self._seen: dict[str, tuple[int, int, int]] = {}
        """How each file looked when its digest was last found to be right."""

    def check(self, request: Request, *, templates: bool = True) -> None:
        """Raise InputChangedError unless the files of this request are as they were."""
        files = self._digests[request.simulator].get(request.realization, {})
        for key, digest in files.items():
            if (templates or key not in self._templates) and not self._is_unchanged(key, digest):
                raise InputChangedError(f"{shown(self._folder / key)} has changed during this run.")

    def _is_unchanged(self, key: str, digest: str) -> bool:
        path = self._folder / key
        try:
            with path.open("rb") as stream:  # over NFS, only opening it gives its present state
                status = os.fstat(stream.fileno())
            look = status.st_ino, status.st_size, status.st_mtime_ns
            if self._seen.get(key) != look and _digest(path, key in self._templates) != digest:
                return False
        except (OSError, InputError):
            return False
        self._seen[key] = look
        return True


def thinned_simulators(file: StudyFile) -> set[str]:
    """Those whose decks ask for fewer rows in the summary than there are time steps."""
    return {
        simulator.name
        for simulator in file.study.simulators
        if simulator.writes_summary and (template := template_of(file, simulator))
        if any(deck.names & {*THINNING} for deck in read_decks(file, simulator, template).values())
    }


def templates(file: StudyFile) -> dict[str, str]:
    """The text of every template and of those it includes, by path from the study file."""
    return {
        _key(file, path): text
        for simulator in file.study.simulators
        if (template := _rehearsed(file, simulator))
        for path, text in template.sources.items()
    }


def _texts(file: StudyFile, template: Template | None, realization: int | None) -> dict[str, str]:
    sources = template.sources_of(realization) if template else {}
    return {_key(file, p): hashlib.sha256(text.encode()).hexdigest() for p, text in sources.items()}


def _key(file: StudyFile, path: Path) -> str:
    return os.path.relpath(path, file.directory)


def _rehearsed(file: StudyFile, simulator: Simulator) -> Template | None:
    if template := template_of(file, simulator):
        rehearse(file.study, simulator, template)
    return template


def _files(
    file: StudyFile, simulator: Simulator, template: Template | None
) -> dict[int | None, set[Path]]:
    files: dict[int | None, set[Path]] = {}
    for realization in realizations_of(file.study, simulator):
        placed = placed_files(file, simulator, realization)
        files[realization] = {path for path in placed.values() if path.is_file()}
    if template and simulator.writes_summary:
        for realization, deck in read_decks(file, simulator, template).items():
            files[realization] |= deck.outside
    code = _code(file, simulator, placed)
    return {key: paths | code for key, paths in files.items()}


def _code(file: StudyFile, simulator: Simulator, placed: Collection[str]) -> set[Path]:
    # A program that is installed elsewhere may differ from one machine to the next.
    code = [
        path
        for path in own_programs(file, simulator, placed).values()
        if is_script(path) or path.resolve().is_relative_to(file.directory)
    ]
    if simulator.function:
        code.append(python_function(file, simulator)[0])
    return {*code, *(each for path in code if path.suffix == ".py" for each in _with_imports(path))}


def _digest(path: Path, is_text: bool = False) -> str:
    if is_text or path.suffix == ".py":
        return hashlib.sha256(read_text(path, MAX_MEGABYTES).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _with_imports(script: Path) -> set[Path]:
    """A Python file, and the modules that it imports from its own folder at any depth."""
    modules = [script]
    for module in modules:
        modules += {path for path in _imports(module, script.parent) if path not in modules}
    return set(modules)


def _imports(module: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(module.read_bytes())
    except (SyntaxError, ValueError):
        return  # it may be meant for another version of Python
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start, package = root, ""
        if isinstance(node, ast.ImportFrom):
            start = module.parents[: node.level][-1] if node.level else root
            package = node.module or ""
        for alias in node.names:
            path = start
            for part in filter(None, f"{package}.{alias.name}".split(".")):
                path /= part
                yield from filter(Path.is_file, [path.with_suffix(".py"), path / "__init__.py"])
