"""Make the run folder of a simulation."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from sbo_core.data.records import Request
from sbo_core.errors import InputError, SboError
from sbo_core.study.loading import StudyFile
from sbo_simulators.results.outputs import vectors_needed
from sbo_simulators.run_folder.finding import Origin, own_names, reader
from sbo_simulators.run_folder.gathering import gather
from sbo_simulators.run_folder.layout import (
    GATHERED,
    deck_name,
    paths_from,
    placed_files,
    runs_e300,
    template_of,
)
from sbo_simulators.run_folder.summary_section import request_vectors
from sbo_simulators.run_folder.templating import Template, render_path

LARGEST_COPY = 64 * 1024
"""Bytes. A small file is copied, so that a model which rewrites it leaves the original alone."""


def render(file: StudyFile, request: Request, folder: Path) -> None:
    """Empty `folder`, write the rendered template there, and put the files it needs beside it.

    A deck is made to ask for the summary vectors that it lacks.
    """
    simulator = file.study.simulator(request.simulator)
    lay_out(file, request, folder)
    if simulator.writes_summary:
        # What is wrong with the deck or an output is for `sbo check` and the simulator to say.
        with _writing(folder), suppress(InputError):
            deck = folder.absolute() / deck_name(simulator)
            request_vectors(deck, vectors_needed(file.study), e300=runs_e300(simulator))


def lay_out(file: StudyFile, request: Request, folder: Path) -> dict[Path, Path]:
    """As `render`, but every line keeps its number. Returns the source of each file gathered."""
    simulator = file.study.simulator(request.simulator)
    with _writing(folder):
        template = template_of(file, simulator)
        draft = template.render(request.controls, request.realization) if template else ""
        placed = placed_files(file, simulator, request.realization)
        sources = template.sources if template else {}
        _keep_apart(folder.resolve(), [file.path, *sources, *placed.values()])
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        fill(folder, placed, _place)
        if template is None:
            return {}
        deck = folder.absolute() / deck_name(simulator)
        origin, is_deck = origin_of(file, request, template, deck.parent), simulator.writes_summary
        text = template.finish(draft, request.realization, reader(deck, origin), is_deck=is_deck)
        deck.write_text(text, encoding="utf-8")
        return gather(deck, origin, GATHERED, _place) if is_deck else {}


def origin_of(file: StudyFile, request: Request, template: Template, folder: Path) -> Origin:
    """Of the deck that a request has in the run folder `folder`."""
    simulator, realization = file.study.simulator(request.simulator), request.realization

    def spelt_for(number: int | None) -> str:
        entries = (render_path(pattern, number) for pattern in simulator.files)
        return "\n".join([template.render(request.controls, number), *entries])

    if home := paths_from(file, simulator, realization):
        return Origin(home, e300=runs_e300(simulator))
    home, names = template.path_of(realization).parent, frozenset[str]()
    for other in (each for each in file.study.realizations or () if each != realization):
        with suppress(InputError):  # a fault of another realization is none of this one's
            names = own_names(spelt_for(realization), spelt_for(other))
            break
    placed = placed_files(file, simulator, realization)
    copies = {folder / name: source for name, source in placed.items()}
    return Origin(home, copies, names, runs_e300(simulator))


def fill(folder: Path, placed: Mapping[str, Path], place: Callable[[Path, Path], object]) -> None:
    """Folders are made anew, never linked, so that what is written into them stays in the run."""
    for name, source in placed.items():
        if source.is_dir():
            (folder / name).mkdir()
        else:
            place(source, folder / name)


def _place(source: Path, target: Path) -> None:
    if source.stat().st_size <= LARGEST_COPY:
        shutil.copy(source, target)
    else:
        target.symlink_to(source)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SboError(f"cannot make the run folder {folder}: {error}") from None


def _keep_apart(folder: Path, inputs: list[Path]) -> None:
    for path in map(Path.resolve, inputs):
        if path.is_relative_to(folder) or folder.is_relative_to(path):
            raise InputError(f"the run folder {folder} overlaps the input {path}; choose another")
