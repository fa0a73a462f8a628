"""What `install_data` puts in a run folder, laid out once for each realization as links."""

import filecmp
import os
from pathlib import Path

from sbo_core.study.loading import shown
from sbo_templates.from_everest.definitions import REALIZATION
from sbo_templates.from_everest.documents import Place

FOLDER = "installed"


def in_run_folder(name: str) -> str:
    """One spelling for each path."""
    return os.path.normpath(name)


class Installed:
    """The paths in a deck then lead where they would in Everest. No user's file is written to."""

    def __init__(self, draft: Path, realizations: list[int]) -> None:
        self.realizations = realizations
        self._root = draft / FOLDER
        for number in realizations:
            self.folder(number).mkdir(parents=True)

    def folder(self, realization: int) -> Path:
        return self._root / str(realization)

    def add(self, source: str, target: str, place: Place) -> None:
        target = self.destination(source, target)
        for number in self.realizations:
            _link(self._found(source, number, place), self.opened(target, number, place))

    def write(self, text: str, target: str, place: Place) -> None:
        for number in self.realizations:
            (path := self.opened(target, number, place)).unlink(missing_ok=True)
            path.write_text(text, encoding="utf-8")

    def destination(self, source: str, target: str) -> str:
        """What is copied to a folder that exists goes into it, as with `cp -r`."""
        is_folder = target.endswith("/") or os.path.isdir(self._first(target))  # noqa: PTH112
        return f"{target}/{source.rpartition('/')[2]}" if is_folder else target

    def has(self, name: str) -> bool:
        return os.path.lexists(self._first(name))

    def opened(self, name: str, realization: int, place: Place) -> Path:
        """A path whose folders are all our own, so that a file can be put there."""
        name = in_run_folder(name.replace(REALIZATION, str(realization)))
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise place.error(f"{name} lies outside the run folder")
        path = self.folder(realization)
        for part in Path(name).parent.parts:
            _own(path := path / part)
        return self.folder(realization) / name

    def source(self, name: str, realization: int, place: Place) -> Path:
        """The user's file that a job finds under this name."""
        if not (path := self._found(name, realization, place)).is_file():
            raise place.error(f"{shown(path)} is a folder, not a file")
        return path

    def common(self, name: str, place: Place) -> Path:
        """The same, for a file that a study has only one of."""
        first, *others = (self.source(name, number, place) for number in self.realizations)
        for other in others:
            if other != first and not filecmp.cmp(first, other, shallow=False):
                cause = "a study has one such file for all realizations"
                raise place.error(f"{shown(first)} and {shown(other)} differ, but {cause}")
        return first

    def _first(self, name: str) -> Path:
        number = self.realizations[0]
        return self.folder(number) / name.replace(REALIZATION, str(number))

    def _found(self, name: str, realization: int, place: Place) -> Path:
        name = name.replace(REALIZATION, str(realization))
        path = Path(os.path.realpath(self.folder(realization) / name))
        if os.path.exists(path):  # noqa: PTH110  Path.exists raises for a name that is too long
            return path
        if Path(name).is_absolute():
            raise place.error(f"{shown(path)} does not exist")
        raise place.error(f"neither `install_data` nor an earlier job provides {name}")


def _link(source: Path, path: Path) -> None:
    """A folder that is installed over another adds its files to it."""
    if source.is_dir() and path.is_dir():
        _own(path)
        for child in source.iterdir():
            _link(child, path / child.name)
    elif path.is_dir():
        _own(path)
        _link(source, path / source.name)
    else:
        path.unlink(missing_ok=True)
        path.symlink_to(source)


def _own(folder: Path) -> None:
    """Turn a link to a folder into a folder of links."""
    children = list(folder.resolve().iterdir()) if folder.is_symlink() else []
    if folder.is_symlink():
        folder.unlink()
    folder.mkdir(exist_ok=True)
    for child in children:
        (folder / child.name).symlink_to(child)
