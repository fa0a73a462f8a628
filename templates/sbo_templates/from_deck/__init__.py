"""A first study of a deck that someone else wrote: `sbo init --from-deck`."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import jinja2

from sbo_core.errors import InputError
from sbo_core.io.text import decode, read_text
from sbo_simulators.deck.keywords import Keyword, skips_as_comments, walk
from sbo_simulators.deck.schedule import phases, start_of, well_names
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import date_of, day_number
from sbo_simulators.run_folder.gathering import free_name, gather, unreadable
from sbo_simulators.run_folder.templating import MAX_MEGABYTES
from sbo_templates.from_deck.controls import UNITS, Choice, choose_controls
from sbo_templates.from_deck.forecast import Forecast, read_forecast
from sbo_templates.from_deck.templates import write_templates

__all__ = ["prepare"]

INCLUDED = "included"
"""The study's folder for its copies of the files that the deck names."""

_LARGEST_BUDGET = 200


@dataclass(frozen=True)
class _Findings:
    units: str
    phases: set[str]
    wells: int
    forecast: Forecast
    forecast_from: date | None
    """None for a deck that has no history."""
    choice: Choice


def prepare(folder: Path, deck: Path) -> list[str]:
    """Write the study into an empty folder, and say what was found."""
    copy = folder / free_name(f"{deck.stem}.DATA")
    copy.write_text(read_text(deck, MAX_MEGABYTES), encoding="utf-8")
    sources = {copy: deck}
    with _naming_originals(sources):
        sources |= _gather(copy, deck)
        keywords = list(walk(copy))
        if error := next(unreadable(keywords, folder), None):
            raise error
        findings = _examine(keywords, deck, folder)
    # All in one encoding, which the simulator can read and in which a well has one name. Older
    # releases of Flow pass over the keyword SKIP, and would let a skipped record undo a control.
    included = {folder / each.file for each in keywords if each.name == "INCLUDE"}
    for path in {copy, *included} & {*sources}:
        path.write_text(skips_as_comments(decode(path.read_bytes())), encoding="utf-8")
    write_templates(copy, keywords, findings.forecast, findings.choice.controls)
    if (folder / INCLUDED).exists() and not any((folder / INCLUDED).iterdir()):
        (folder / INCLUDED).rmdir()
    _write_study(copy, findings)
    return list(_notes(findings, files=len(sources) - 1))


def _gather(copy: Path, deck: Path) -> dict[Path, Path]:
    """If the deck is a link, its paths lead from the link or, as in Flow, from the file itself."""
    try:
        return gather(copy, deck.absolute().parent, INCLUDED, shutil.copyfile)
    except InputError:
        if not deck.is_symlink():
            raise
        return gather(copy, deck.resolve().parent, INCLUDED, shutil.copyfile)


@contextmanager
def _naming_originals(sources: dict[Path, Path]) -> Iterator[None]:
    """The copies keep their line numbers, so an error in one is an error in its source."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for copy, source in sources.items():
            message = message.replace(f"{copy}:", f"{source}:")
        raise InputError(message) from None


def _examine(keywords: list[Keyword], deck: Path, folder: Path) -> _Findings:
    names = {keyword.name for keyword in keywords}
    if "SCHEDULE" not in names:
        raise InputError(f"{deck}: has no SCHEDULE section; give the deck's main file, CASE.DATA")
    forecast = read_forecast(keywords, restart_day(keywords, folder))
    if not forecast.targets:
        raise InputError(
            f"{deck}: there is nothing to optimize, because no WCONINJE, WCONPROD, GCONINJE or "
            "GCONPROD sets a target for a time step after the history or the restart"
        )
    units = next((name for name in UNITS if name in names), "METRIC")
    first = date_of(day_number(start_of(keywords)) + forecast.first_day)
    return _Findings(
        units=units,
        phases=phases(keywords) or {"OIL", "WATER"},
        wells=len(well_names(keywords)),
        forecast=forecast,
        forecast_from=first if forecast.first_day else None,
        choice=choose_controls(forecast.targets, units),
    )


def _write_study(deck: Path, findings: _Findings) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["number"] = lambda value: repr(value).removesuffix(".0")
    variables = sum(len(control.plan) for control in findings.choice.controls)
    text = environment.get_template("study.yaml.j2").render(
        vars(findings),
        deck=deck,
        kind="eclipse" if shutil.which("eclrun") and not shutil.which("flow") else "opm_flow",
        included=INCLUDED if (deck.parent / INCLUDED).exists() else None,
        budget=min(10 + 10 * variables, _LARGEST_BUDGET),
    )
    (deck.parent / "study.yaml").write_text(text, encoding="utf-8")


def _notes(findings: _Findings, files: int) -> Iterator[str]:
    yield f"Units: {findings.units}. Wells: {findings.wells}. Files copied with the deck: {files}."
    if findings.forecast_from:
        yield f"The forecast begins on {findings.forecast_from}; what comes before stays as it is."
    yield f"Controls: {', '.join(control.name for control in findings.choice.controls)}."
    if findings.choice.left_out:
        yield f"The {findings.choice.left_out} smallest targets keep the deck's values."
    yield "The prices in study.yaml are placeholders, and the bounds are guesses: put in your own."
