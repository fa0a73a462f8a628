"""Ready studies, one to a folder.

A folder's files are copied as they are, except for Python modules: those are the template's own
tools, unless its study.yaml names them. A `prepare.py` with `prepare(folder, data)` then adds
whatever has to be generated, or taken from the user's data.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from sbo_core.errors import InputError, SboError

if TYPE_CHECKING:
    from sbo_templates.from_deck import Wishes

__all__ = ["names", "write", "write_from_deck", "write_from_everest"]

_ROOT = Path(__file__).parent


def names() -> list[str]:
    """The templates that `write` knows."""
    return sorted(study.parent.name for study in _ROOT.glob("*/study.yaml"))


def write(name: str, folder: Path, data: Path | None = None) -> None:
    """Write a template's study into `folder`: all of it or nothing, and over no file."""
    if name not in names():
        raise InputError(f"there is no template {name!r}; choose from {', '.join(names())}")
    has_prepare = (_ROOT / name / "prepare.py").is_file()
    if data is not None and not has_prepare:
        raise InputError(f"the template {name} takes no data")
    with _drafted(folder) as draft:
        _copy(_ROOT / name, draft)
        if has_prepare:
            import_module(f"{__name__}.{name}.prepare").prepare(draft, data)


def write_from_deck(
    deck: Path | Sequence[Path], folder: Path, wishes: "Wishes | None" = None
) -> list[str]:
    """Write a study of an Eclipse deck, as `write` does. Returns what its user should be told.

    Several decks, or a path with wildcards, give a study of an ensemble.
    """
    from sbo_templates.from_deck import Wishes, prepare

    with _drafted(folder) as draft:
        return prepare(
            draft, [deck] if isinstance(deck, Path) else deck, folder, wishes or Wishes()
        )


def write_from_everest(config: Path, folder: Path) -> list[str]:
    """Write a study of an Everest configuration, as `write_from_deck` does of a deck."""
    from sbo_templates.from_everest import prepare

    with _drafted(folder) as draft:
        return prepare(draft, config)


@contextmanager
def _drafted(folder: Path) -> Iterator[Path]:
    """An empty folder, whose contents move to `folder` if all goes well."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    _refuse_to_overwrite(folder, ["study.yaml"])  # before any slow preparation
    try:
        with TemporaryDirectory(prefix="sbo-") as scratch:
            yield Path(scratch)
            _move(Path(scratch), folder)
    except OSError as error:
        raise SboError(f"cannot write the study to {folder}: {error}") from None


def _copy(template: Path, target: Path) -> None:
    study = (template / "study.yaml").read_text(encoding="utf-8")
    for path in template.rglob("*"):
        is_tool = path.suffix == ".pyc" or (path.suffix == ".py" and path.name not in study)
        if path.is_file() and not is_tool:
            copy = target / path.relative_to(template)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def _refuse_to_overwrite(folder: Path, entries: list[str]) -> None:
    if taken := [entry for entry in entries if os.path.lexists(folder / entry)]:
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder")


def _move(source: Path, folder: Path) -> None:
    entries = sorted(path.name for path in source.iterdir())
    _refuse_to_overwrite(folder, entries)
    with ExitStack() as undo:
        for parent in reversed([folder, *folder.parents]):
            if not parent.exists():
                parent.mkdir()
                undo.callback(parent.rmdir)
        for entry in entries:
            undo.callback(_remove, folder / entry)
            shutil.move(source / entry, folder / entry)
        undo.pop_all()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
