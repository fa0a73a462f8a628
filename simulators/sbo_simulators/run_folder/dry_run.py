"""Render a study without running it, to learn what it uses and what is wrong with it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.controls import Control, Controls, numbers_among
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.simulators import Simulator
from sbo_simulators.deck.schedule import (
    domains,
    group_names,
    last_day,
    phases,
    start_of,
    well_names,
)
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import day_number
from sbo_simulators.run_folder.dated_keywords import days_in, has_schedule, without_dates
from sbo_simulators.run_folder.finding import Reference, files_of, reader, survey, unreadable
from sbo_simulators.run_folder.gathering import to_move
from sbo_simulators.run_folder.layout import deck_name, paths_from, placed_files
from sbo_simulators.run_folder.rendering import fill, lay_out, origin_of
from sbo_simulators.run_folder.templating import Template

_FINDING = ("INCLUDE", "PATHS")
"""A file that holds only these has never been among a study's digests, and must not join them."""

_NAME = re.compile(r"""'[^'\n]*'|"[^"\n]*"|(?<!\S)(?![-+.\d*eE]+(?!\S))\S+""")
"""Any word of a deck but a number, and so at least each name of a well or a file."""


def realizations_of(study: Study, simulator: Simulator) -> list[int | None]:
    """All that a simulator may be asked for. Only the reference runs those of `validation`."""
    if study.validation and simulator.name == study.reference.name:
        return [*study.weights, *study.validation.realizations]
    return [*study.weights]


def trial_points(study: Study) -> list[Controls]:
    """The middle of the ranges, their ends if allowed, each item, and the user's points."""
    tied = {name for constraint in study.constraints for name in constraint.linear or ()}
    numbers = numbers_among(study.controls)
    free = [each for each in numbers if not tied or (each.date and each.name not in tied)]

    def at(share: float, controls: list[Control]) -> Controls:
        return {e.name: e.typed([e.min + share * (e.max - e.min)] * e.width) for e in controls}

    points = [middle := at(0.5, numbers), *(middle | at(end, free) for end in (0, 1) if free)]
    if any(control.is_discrete for control in study.controls):
        from sbo_core.data.examples import examples  # loads SciPy, which most checks do not need

        first, *others = examples(study)
        points = [*(each | first for each in points), *(points[0] | each for each in others)]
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
    groups: set[str]
    names: set[str]
    """Of all its keywords."""
    domains: int
    """How many processes PARALLEL asks for."""
    is_restart: bool
    is_undated: bool
    """It is a restart, and nothing tells from which day."""
    unreadable: list[str]
    """What is wrong with the restart, grid and imported files that it names."""
    may_vary: bool
    """A realization's own `files` name other files, so another's deck may read different ones."""


def read_decks(
    file: StudyFile, simulator: Simulator, template: Template
) -> dict[int | None, TrialDeck]:
    """Read each distinct deck to the end of its schedule, or raise InputError.

    Those that differ only in the contents of their `files` count as one deck: reading all could
    take minutes. A deck has the wells and the files that any of the choices and orders gives it.
    """
    point, *others = _telling_points(file.study, simulator, template)
    distinct: dict[object, TrialDeck] = {}
    decks: dict[int | None, TrialDeck] = {}
    for realization in realizations_of(file.study, simulator):
        home = paths_from(file, simulator, realization) or template.path_of(realization).parent
        names = tuple(placed_files(file, simulator, realization))
        key = hash(template.render(point, realization)), names, home
        if key not in distinct or distinct[key].may_vary:
            requests = (Request(each, realization, simulator.name) for each in (point, *others))
            read = [_read_in_scratch(file, request, template) for request in requests]
            distinct[key] = replace(
                read[0],
                outside={path for deck in read for path in deck.outside},
                wells={name for deck in read for name in deck.wells},
                groups={name for deck in read for name in deck.groups},
                may_vary=any(deck.may_vary for deck in read),
            )
        decks[realization] = distinct[key]
    return decks


def _telling_points(study: Study, simulator: Simulator, template: Template) -> list[Controls]:
    """The first trial point, and those with a new name, the first date or the last."""
    first, *others = trial_points(study)
    realization = realizations_of(study, simulator)[0]
    has_items = any(control.is_discrete for control in study.controls)
    if not (has_items or has_schedule(template.render(first, realization))):
        return [first]
    points, known, by_day = list[Controls](), set[str](), dict[str, Controls]()
    for point in (first, *others):
        draft = template.render(point, realization)
        by_day = dict.fromkeys(days_in(draft), point) | by_day
        if (names := set(_NAME.findall(without_dates(draft)))) - known or not points:
            points.append(point)
            known |= names
    ends = [by_day[end(by_day)] for end in (min, max) if by_day]
    return points + [each for each in ends if each not in points]


def _read_in_scratch(file: StudyFile, request: Request, template: Template) -> TrialDeck:
    with _scratch() as folder:
        try:
            return _read_deck(file, request, template, folder)
        except InputError as error:
            raise InputError(_in_rendered_deck(error, request, folder)) from None


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="sbo-") as scratch:
        yield Path(scratch).resolve() / "runs" / "trial"


def _in_rendered_deck(error: InputError, request: Request, folder: Path) -> str:
    whose = "" if request.realization is None else f" of realization {request.realization}"
    return f"in the rendered deck{whose}, " + str(error).replace(f"{folder}/", "")


def _read_deck(file: StudyFile, request: Request, template: Template, folder: Path) -> TrialDeck:
    """Writes only links, since an ensemble may have a thousand decks."""
    simulator = file.study.simulator(request.simulator)
    folder.mkdir(parents=True)
    fill(folder, placed_files(file, simulator, request.realization), os.symlink)
    draft = template.render(request.controls, request.realization)
    path, origin = folder / deck_name(simulator), origin_of(file, request, template, folder)
    # Only the draft names every file and well, and only the finished text has every date.
    deck, read = survey(path, origin, without_dates(draft)), reader(path, origin)
    text = template.finish(draft, request.realization, read, is_deck=True)
    keywords = deck.keywords
    # Stored digests lack the binary files that a deck names by their whole paths.
    gathered = _sources(deck.references if simulator.paths_from else to_move(deck, folder))
    varying = tuple(pattern for pattern in simulator.files if "{" in pattern)
    own = placed_files(file, simulator.model_copy(update={"files": varying}), request.realization)
    _refuse_stand_ins(deck.references, _sources(to_move(deck, folder)), own, folder)
    paths = [*(each.path for each in keywords if each.name not in _FINDING), *gathered]
    start, first = day_number(start_of(keywords)), restart_day(keywords, folder)
    is_restart = any(each.name in ("RESTART", "LOAD") for each in keywords)
    return TrialDeck(
        outside={path for path in paths if not path.is_relative_to(folder)},
        first_day=start + first,
        last_day=start + last_day(keywords if text == draft else read(text), first),
        phases=phases(keywords),
        wells=well_names(keywords),
        groups=group_names(keywords),
        names={each.name for each in keywords},
        domains=domains(keywords),
        is_restart=is_restart,
        is_undated=is_restart and not first,
        unreadable=[
            _in_rendered_deck(each, request, folder) for each in unreadable(keywords, folder)
        ],
        may_vary=any(each.file and os.path.relpath(each.path, folder) in own for each in keywords),
    )


def _sources(references: list[Reference]) -> list[Path]:
    return [path for each in references for path in files_of(each.keyword, each.target)]


def _refuse_stand_ins(
    references: list[Reference], gathered: list[Path], own: dict[str, Path], folder: Path
) -> None:
    """Else a deck could read the base case's PERM.INC, while a realization's `own` lies unread."""
    read = {os.path.normpath(path) for path in _sources(references)}
    by_name = {source.name.lower(): source for source in gathered}
    for name, listed in own.items():
        source = by_name.get(listed.name.lower())
        if source and not {str(folder / name), str(listed)} & read:
            raise InputError(
                f"{shown(source)} is read, and not {shown(listed)} of `files`; "
                f"for that one write '{name}' in the deck"
            )
