"""Render a study without running it, to learn what it uses and what is wrong with it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.keywords import Keyword, walk
from sbo_simulators.deck.schedule import last_day, phases, start_of, well_names
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import day_number
from sbo_simulators.run_folder.gathering import files_of, unreadable
from sbo_simulators.run_folder.layout import deck_name, placed_files
from sbo_simulators.run_folder.rendering import lay_out
from sbo_simulators.run_folder.templating import Template

_FINDING = ("INCLUDE", "PATHS")
"""A file that holds only these has never been among a study's digests, and must not join them."""


def realizations_of(study: Study, simulator: Simulator) -> list[int | None]:
    """All that a simulator may be asked for. Only the reference runs those of `validation`."""
    if study.validation and simulator.name == study.reference.name:
        return [*study.weights, *study.validation.realizations]
    return [*study.weights]


def trial_points(study: Study) -> list[Controls]:
    """The middle of the controls' ranges, the user's own points, and the two ends if allowed."""
    is_constrained = any(constraint.linear for constraint in study.constraints)
    shares = [0.5] if is_constrained else [0.5, 0.0, 1.0]
    points = [
        {each.name: each.min + share * (each.max - each.min) for each in study.controls}
        for share in shares
    ]
    return [*map(study.typed, points), *map(study.typed, study.design.points)]


def rehearse(study: Study, simulator: Simulator, template: Template) -> None:
    """Render a template for every realization and every trial point, and read all it names."""
    points, realizations = trial_points(study), realizations_of(study, simulator)
    for realization in realizations:
        template.render(points[0], realization)
    for point in points[1:]:
        template.render(point, realizations[0])
    template.words()


@contextmanager
def trial_folder(file: StudyFile, simulator: Simulator, realization: int | None) -> Iterator[Path]:
    with _scratch() as folder:
        lay_out(file, Request(trial_points(file.study)[0], realization, simulator.name), folder)
        yield folder


@dataclass(frozen=True)
class TrialDeck:
    """What a rendered deck says. Days are day numbers."""

    outside: set[Path]
    """The files that it reads and that `files` does not list."""
    first_day: float
    last_day: float
    phases: set[str]
    wells: set[str]
    is_restart: bool
    is_undated: bool
    """It is a restart, and nothing tells from which day."""
    unreadable: list[str]
    """What is wrong with the restart, grid and imported files that it names."""


def read_decks(
    file: StudyFile, simulator: Simulator, template: Template
) -> dict[int | None, TrialDeck]:
    """Read each distinct deck to the end of its schedule, or raise InputError.

    Those that differ only in the contents of their `files` count as one deck: reading all could
    take minutes.
    """
    point = trial_points(file.study)[0]
    distinct: dict[object, list[int | None]] = {}
    for realization in realizations_of(file.study, simulator):
        names = tuple(placed_files(file, simulator, realization))
        deck = hash(template.render(point, realization)), names
        distinct.setdefault(deck, []).append(realization)
    decks: dict[int | None, TrialDeck] = {}
    for alike in distinct.values():
        with _scratch() as folder:
            try:
                trial = _read_deck(file, Request(point, alike[0], simulator.name), folder)
            except InputError as error:
                raise InputError(_in_rendered_deck(error, folder)) from None
        decks |= dict.fromkeys(alike, trial)
    return decks


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="sbo-") as scratch:
        yield Path(scratch).resolve() / "runs" / "trial"


def _in_rendered_deck(error: InputError, folder: Path) -> str:
    return "in the rendered deck, " + str(error).replace(f"{folder}/", "")


def _read_deck(file: StudyFile, request: Request, folder: Path) -> TrialDeck:
    simulator = file.study.simulator(request.simulator)
    gathered = lay_out(file, request, folder)
    keywords = list(walk(folder / deck_name(simulator)))
    varying = tuple(pattern for pattern in simulator.files if "{" in pattern)
    own = placed_files(file, simulator.model_copy(update={"files": varying}), request.realization)
    _refuse_stand_ins(keywords, gathered, own, folder)
    paths = [*(each.path for each in keywords if each.name not in _FINDING), *gathered.values()]
    start, first = day_number(start_of(keywords)), restart_day(keywords, folder)
    is_restart = any(each.name in ("RESTART", "LOAD") for each in keywords)
    return TrialDeck(
        outside={path for path in paths if not path.is_relative_to(folder)},
        first_day=start + first,
        last_day=start + last_day(keywords, first),
        phases=phases(keywords),
        wells=well_names(keywords),
        is_restart=is_restart,
        is_undated=is_restart and not first,
        unreadable=[_in_rendered_deck(each, folder) for each in unreadable(keywords, folder)],
    )


def _refuse_stand_ins(
    keywords: list[Keyword], gathered: dict[Path, Path], own: dict[str, Path], folder: Path
) -> None:
    """Else a deck could read the base case's PERM.INC, while a realization's `own` lies unread."""
    read = {
        os.path.normpath(path)
        for each in keywords
        if each.file
        for path in files_of(each, folder / each.file)
    }
    read |= {os.path.normpath(source) for source in gathered.values()}
    by_name = {source.name.lower(): source for source in gathered.values()}
    for name, listed in own.items():
        source = by_name.get(listed.name.lower())
        if source and not {str(folder / name), str(listed)} & read:
            raise InputError(
                f"{shown(source)} is read, and not {shown(listed)} of `files`; "
                f"for that one write '{name}' in the deck"
            )
