"""Make one template of a deck and of the files that the jobs write for it."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from sbo_core.errors import InputError
from sbo_core.study.loading import shown
from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.deck.schedule import Moment, start_of, timeline
from sbo_simulators.results.restart import restart_day
from sbo_simulators.results.summary import date_of, day_number
from sbo_simulators.run_folder.finding import Origin, survey
from sbo_simulators.run_folder.gathering import free_name
from sbo_templates.from_deck.reading import UNITS
from sbo_templates.from_deck.templates import escaped, including
from sbo_templates.from_everest.forward_model import Simulation
from sbo_templates.from_everest.installed import Installed
from sbo_templates.from_everest.prices import Run
from sbo_templates.from_everest.templates import END, Merged, Rendered, text_of

_NOWHERE = Path(os.devnull)
_ENDINC = re.compile(r"^[ \t]*ENDINC\b.*", re.MULTILINE | re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Converted:
    templates: dict[str, str]
    run: Run
    unread: list[str]
    """The files that are written for the deck, and that it does not include."""


def main_name(simulation: Simulation) -> str:
    return f"{free_name(Path(simulation.deck).stem + '.DATA')}.j2"


def convert(
    simulation: Simulation, installed: Installed, realization: int, plan: dict[str, Any]
) -> Converted:
    """The deck is read with stand-ins for the written files, which are then taken away."""
    with ExitStack() as undo:
        deck = _Deck(simulation, installed, realization)
        for name, file in simulation.written.items():
            path = deck.stand_in(name, file, plan)
            undo.callback(path.unlink)
        return deck.converted()


class _Deck:
    def __init__(self, simulation: Simulation, installed: Installed, realization: int) -> None:
        self._simulation, self._installed, self._realization = simulation, installed, realization
        self._main = installed.opened(simulation.deck, realization, simulation.step.place)
        self._written: dict[Path, tuple[str, Merged | Rendered]] = {}
        self._sources: dict[Path, Path] = {}
        self._names: dict[Path, str] = {}
        self._texts: dict[str, str] = {}
        self._moments: list[Moment] = []
        self._start = 0.0
        self._last = date.min
        self._open_ended: Merged | None = None

    def stand_in(self, name: str, file: Merged | Rendered, plan: dict[str, Any]) -> Path:
        base = file.base if isinstance(file, Merged) else file
        if isinstance(base, Rendered):
            source, text = base.path, base.at(plan)
        else:
            source = self._installed.source(base, self._realization, file.step.place)
            text = text_of(source)
        path = self._installed.opened(name, self._realization, file.step.place)
        path.unlink(missing_ok=True)
        path.write_text(text, encoding="utf-8")
        self._written[path], self._sources[path] = (name, file), source
        return path

    def converted(self) -> Converted:
        keywords = self._keywords()
        self._start, first = day_number(start_of(keywords)), restart_day(keywords, _NOWHERE)
        self._moments = list(self._timeline(keywords, first))
        self._last = max(
            (self._day(e.steps[-1]) for e in self._moments if e.steps), default=date.min
        )
        self._names[self._main] = main_name(self._simulation)
        self._add(self._main, ())
        if self._last == date.min:
            raise self._simulation.step.error("the deck has no TSTEP or DATES")
        names = {each.name for each in keywords}
        units = next((name for name in UNITS if name in names), "METRIC")
        overrun = self._open_ended.latest if self._open_ended else None
        run = Run(self._day(0), self._day(first), self._last, units, overrun)
        bases = [file.base for _, file in self._written.values() if isinstance(file, Merged)]
        read = [file for path, (_, file) in self._written.items() if path in self._names]
        unread = [name for name, file in self._written.values() if file not in [*read, *bases]]
        return Converted(self._texts, run, unread)

    def _keywords(self) -> list[Keyword]:
        simulation, stand_in = self._simulation, _NOWHERE / self._main.name
        if self._main not in self._written:
            self._installed.source(simulation.deck, self._realization, simulation.step.place)
        origin = Origin(self._main.parent, e300="e300" in simulation.keys.get("command", ()))
        try:
            return survey(stand_in, origin, text_of(self._main)).keywords
        except InputError as error:
            message = str(error)
            for path, source in ({stand_in: self._source(self._main)} | self._sources).items():
                message = message.replace(f"{path}:", f"{shown(source)}:")
            folder = self._installed.folder(self._realization)
            whose = f"In the run folder of realization {self._realization}: "
            raise InputError(whose + message.replace(f"{folder}/", "")) from None

    def _timeline(self, keywords: list[Keyword], first: float) -> Iterator[Moment]:
        """A deck may get all its steps from the operations."""
        has_steps = any(each.name in ("DATES", "TSTEP", "TIME") for each in keywords)
        return timeline(keywords, first) if has_steps else (Moment(e, first, []) for e in keywords)

    def _add(self, path: Path, within: tuple[int, ...]) -> None:
        """The template of a file, and of each file in it that is or includes a written one."""
        plain, file = text_of(path), self._written.get(path, ("", None))[1]
        base = file.base if isinstance(file, Merged) else file
        text = base.template() if isinstance(base, Rendered) else escaped(plain)
        text = _ENDINC.sub("", text) if within else text
        includes = [each.keyword for each in self._moments if each.keyword.name == "INCLUDE"]
        for keyword in (each for each in includes if each.within == within):
            inside = (*within, keyword.line)
            below = [keyword, *(e for e in includes if e.within[: len(inside)] == inside)]
            if not any(_file(each) in self._written for each in below):
                continue
            if _file(keyword) in self._names:
                raise self._error(path, keyword, "the deck includes this file twice")
            last = keyword.lines_of(keyword.numbered_records[0][0])[-1]
            lines = escaped("\n".join(plain.split("\n")[keyword.line - 1 : last]))
            replacement = including(self._name(_file(keyword)))
            text, count = re.subn(
                rf"(?m)(?:^|(?<=%\}})){re.escape(lines)}", replacement, text, count=1
            )
            if not count:
                raise self._error(path, keyword, "must be written out, with no variable in it")
            self._add(_file(keyword), inside)
        if isinstance(file, Merged):
            text = self._merged(file, text, within)
        self._texts[self._names[path]] = text

    def _merged(self, file: Merged, text: str, within: tuple[int, ...]) -> str:
        """Operations after the schedule's last date lengthen Everest's run, unless END stops it."""
        if not within:
            raise file.step.error("must write a file that the deck includes, not the deck itself")
        for each in self._moments:
            if each.keyword.within == within and each.keyword.name in ("TSTEP", "TIME"):
                raise file.step.error(f"its schedule steps by {each.keyword.name}; write DATES")
        places = [(*each.keyword.within, each.keyword.line) for each in self._moments]
        start = self._day(self._moments[places.index(within)].day)
        own = [e.steps[-1] for e in self._moments if e.steps and e.keyword.within == within]
        last = self._day(own[-1]) if own else start
        end = None
        if file.latest >= last and not END.search(text):
            if last < self._last:
                raise file.step.error(
                    f"an operation may come on {file.latest}, but its schedule ends on {last} and "
                    "the deck goes on; move the later DATES into that schedule"
                )
            if not file.has_fixed_dates:
                self._open_ended = file
            elif file.latest > last:
                end = self._last = file.latest
        if not (own or end):
            raise file.step.error("its schedule has no DATES")
        return file.template(text, start, end, self._copied)

    def _copied(self, template: Path) -> str:
        self._texts[self._name(template)] = text_of(template)
        return self._name(template)

    def _name(self, path: Path) -> str:
        if path not in self._names:
            taken = (each.removesuffix(".j2") for each in self._names.values())
            name = re.sub(r"\.(j2|jinja2?)$", "", path.name)
            self._names[path] = f"{free_name(name, taken)}.j2"
        return self._names[path]

    def _day(self, days: float) -> date:
        return date_of(self._start + days)

    def _source(self, path: Path) -> Path:
        return self._sources.get(path) or path.resolve()

    def _error(self, path: Path, keyword: Keyword, cause: str) -> InputError:
        return InputError(f"{shown(self._source(path))}:{keyword.line}: INCLUDE: {cause}")


def _file(keyword: Keyword) -> Path:
    return Path(os.path.normpath(keyword.file))
