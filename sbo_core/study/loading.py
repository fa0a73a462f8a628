"""Read a study file, and say where in it a fault lies."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from sbo_core.errors import InputError
from sbo_core.io.text import UNKNOWN_CODE_PAGE, is_garbled, read_bytes, text_of
from sbo_core.study.controls import MAX_VARIABLES
from sbo_core.study.document import DocumentError, Node, parse
from sbo_core.study.ensemble import MAX_REALIZATIONS
from sbo_core.study.faults import faults_of
from sbo_core.study.section import Fault
from sbo_core.study.spelling import respelt
from sbo_core.study.study import Study

DEFAULT_OUTPUT = "results"
"""The output folder, beside the study file, where none is given."""

MAX_MEGABYTES = 2
MAX_FAULTS_SHOWN = 50

_LONGEST = {"controls": MAX_VARIABLES, "realizations": MAX_REALIZATIONS}
"""The models have these limits too, but would see a long list only once it was all parsed."""


@dataclass(frozen=True)
class StudyFile:
    """A study, and the file that it came from."""

    study: Study
    path: Path
    text: str = field(repr=False)
    output: Path | None = None

    @property
    def results(self) -> Path:
        """The folder that holds what the study has done so far."""
        return self.output or self.directory / DEFAULT_OUTPUT

    @property
    def directory(self) -> Path:
        """The folder that the study's paths are relative to."""
        return self.path.parent

    def error(self, faults: Iterable[Fault]) -> InputError:
        """An error that lists the faults in the order of the file, each with its line and key."""
        return _error(self.path, _tree(self.text)[0], faults)


def load_study(path: Path) -> StudyFile:
    """Read and validate a study file. An InputError lists all that is wrong with it."""
    data = read_bytes(path, MAX_MEGABYTES)
    text = text_of(path, data)
    path = path.parent.resolve() / path.name
    try:
        root, faults = _tree(text)
    except DocumentError as error:
        raise InputError(f"{shown(path)}:{error.line}: {error.cause}") from None
    if is_garbled(data) and (lines := [line for line, word in root.words() if not word.isascii()]):
        raise InputError(f"{shown(path)}:{lines[0]}: {UNKNOWN_CODE_PAGE}")
    if not isinstance(root.value, dict):
        cause = "is empty" if root.value is None else "is not a study file"
        needs = "a study needs the keys `controls`, `simulators` and `objective`"
        raise InputError(f"{shown(path)}:{root.line}: {cause}; {needs}")
    try:
        study = Study.model_validate(root.plain(), context=path.parent)
    except ValidationError as error:
        raise _error(path, root, [*faults, *faults_of(error)]) from None
    if faults:
        raise _error(path, root, faults)
    return StudyFile(study, path, text)


def shown(path: Path) -> Path:
    """A path as short as it can be for someone in the working directory."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _tree(text: str) -> tuple[Node, list[Fault]]:
    typed, repeated = parse(text, _LONGEST)
    root, respelt_alike = respelt(typed, Study)
    return root, [*repeated, *respelt_alike]


def _error(path: Path, root: Node, faults: Iterable[Fault]) -> InputError:
    located = sorted((_locate(root, fault) for fault in dict.fromkeys(faults)), key=lambda f: f[0])
    lines = [f"{shown(path)}:{line}: {text}" for line, text in located[:MAX_FAULTS_SHOWN]]
    if len(located) > len(lines):
        lines.append(f"and {len(located) - len(lines)} more")
    return InputError("\n".join(lines))


def _locate(root: Node, fault: Fault) -> tuple[int, str]:
    """A fault's line, and its text: `controls[2] (INJECT3): min 100 is above max 5`."""
    place, cause = fault
    nodes = root.along(place)
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    for part, node in zip(place, nodes, strict=False):
        if isinstance(part, int) and (name := node.along(["name"])) and name[0].value:
            key += f" ({name[0].value})" if isinstance(name[0].value, str) else ""
    key = "".join(each if each.isprintable() else repr(each)[1:-1] for each in key[1:])
    return [root, *nodes][-1].line, f"{key}: {cause}" if key else cause
