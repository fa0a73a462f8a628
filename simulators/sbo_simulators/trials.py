"""Render a study without running it, to learn what it uses and what is wrong with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sbo_core.errors import InputError
from sbo_core.records import Controls, Request
from sbo_core.study import Study
from sbo_core.study.loading import StudyFile
from sbo_core.study.simulators import Simulator
from sbo_simulators.keywords import read_keywords
from sbo_simulators.layout import deck_name, placed_files
from sbo_simulators.rendering import render
from sbo_simulators.schedule import last_day
from sbo_simulators.templating import Template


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
    with TemporaryDirectory(prefix="sbo-") as scratch:
        folder = Path(scratch).resolve() / "runs" / "trial"
        request = Request(trial_points(file.study)[0], realization, simulator.name)
        render(file, request, folder)
        yield folder


def read_decks(
    file: StudyFile, simulator: Simulator, template: Template
) -> dict[int | None, set[Path]]:
    """Read each distinct deck to the end of its schedule, or raise InputError.

    Returns the files that each realization's deck INCLUDEs from outside its run folder. Those that
    differ only in the contents of their `files` count as one deck: reading all could take minutes.
    """
    point = trial_points(file.study)[0]
    distinct: dict[object, list[int | None]] = {}
    for realization in realizations_of(file.study, simulator):
        names = tuple(placed_files(file, simulator, realization))
        deck = hash(template.render(point, realization)), names
        distinct.setdefault(deck, []).append(realization)
    outside: dict[int | None, set[Path]] = {}
    for alike in distinct.values():
        with trial_folder(file, simulator, alike[0]) as folder:
            try:
                keywords = list(read_keywords(folder / deck_name(simulator)))
                last_day(keywords)
            except InputError as error:
                cause = str(error).replace(f"{folder}/", "")
                if "INCLUDE: cannot read" in cause:
                    cause += "; a run folder holds only the deck and what `files` lists"
                raise InputError(f"in the rendered deck, {cause}") from None
            paths = {each.path for each in keywords if not each.path.is_relative_to(folder)}
            outside |= dict.fromkeys(alike, paths)
    return outside
