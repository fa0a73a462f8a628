"""Make the run folder of a simulation."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from sbo_core.errors import InputError, SboError
from sbo_core.records import Request
from sbo_core.study.loading import StudyFile
from sbo_simulators.layout import deck_name, placed_files, template_of

LARGEST_COPY = 64 * 1024
"""Bytes. A small file is copied, so that a model which rewrites it leaves the original alone."""


def render(file: StudyFile, request: Request, folder: Path) -> None:
    """Empty `folder`, write the rendered template there, and put the `files` beside it."""
    simulator = file.study.simulator(request.simulator)
    try:
        template = template_of(file, simulator)
        text = template.render(request.controls, request.realization) if template else None
        placed = placed_files(file, simulator, request.realization)
        sources = template.sources if template else {}
        _keep_apart(folder.resolve(), [file.path, *sources, *placed.values()])
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        fill(folder, placed)
        if text is not None:
            (folder / deck_name(simulator)).write_text(text, encoding="utf-8")
    except OSError as error:
        raise SboError(f"cannot make the run folder {folder}: {error}") from None


def fill(folder: Path, placed: Mapping[str, Path]) -> None:
    """Folders are made anew, never linked, so that what is written into them stays in the run."""
    for name, source in placed.items():
        if source.is_dir():
            (folder / name).mkdir()
        elif source.stat().st_size <= LARGEST_COPY:
            shutil.copy(source, folder / name)
        else:
            (folder / name).symlink_to(source)


def _keep_apart(folder: Path, inputs: list[Path]) -> None:
    for path in map(Path.resolve, inputs):
        if path.is_relative_to(folder) or folder.is_relative_to(path):
            raise InputError(f"the run folder {folder} overlaps the input {path}; choose another")
