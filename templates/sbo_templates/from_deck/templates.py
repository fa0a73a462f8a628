"""Turn the files of a deck that hold controls, and those that name other files, into templates."""

import re
import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

from sbo_simulators.deck.editing import read_lines, write_lines
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import Moment
from sbo_simulators.run_folder.gathering import free_name
from sbo_templates.from_deck.controls import DeckControl
from sbo_templates.from_deck.forecast import Forecast, Target

_Written: TypeAlias = list[tuple[Target, str]]
"""Targets, each with the expression that takes its place."""

_SMALL_FILE = 2**20
"""Bytes. A larger file holds a grid, which Jinja would be slow to render for every simulation."""
_JINJA_OPENING = re.compile(r"\{(?=[{%#])")
_END_OF_FILE = re.compile(r"\s*ENDINC\b", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")


def write_templates(
    deck: Path, keywords: list[Keyword], forecast: Forecast, controls: list[DeckControl]
) -> None:
    """Write the templates beside a gathered deck, and remove the copies that they replace."""
    folder = deck.parent
    # NOSIM is left over from a check of the data, and would keep the deck from running.
    switched_off = [each for each in keywords if each.name == "NOSIM"]
    own: _Written = []
    carried: _Written = []
    for control in controls:
        for index, target in enumerate(control.targets):
            written = carried if target.setting.day < forecast.first_day else own
            written.append((target, control.expression(index)))
    opening = forecast.opening if carried else None
    edited = [*switched_off, *(target.setting.keyword for target, _ in own)]
    edited += [opening.keyword] if opening else []
    # For an ensemble, the user will write {{ realization }} into some of these paths.
    edited += [each for each in keywords if each.file and each.path.stat().st_size <= _SMALL_FILE]
    names = _template_names(deck, keywords, {keyword.path for keyword in edited})
    lines = {path: _escaped_lines(path) for path in names}

    for keyword in switched_off:
        lines[keyword.path][keyword.line] = "-- NOSIM"
    for target, expression in own:
        _set(lines[target.setting.keyword.path], target, expression)
    if opening:
        _carry_over(lines[opening.keyword.path], opening, forecast.first_day, carried)
    for keyword in keywords:
        if keyword.name == "INCLUDE" and (name := names.get(folder / keyword.file)):
            for line in keyword.lines_of(keyword.line):
                lines[keyword.path].pop(line, None)
            lines[keyword.path][keyword.line] = f'{{% include "{name}" %}}'
    for path, name in names.items():
        write_lines(folder / name, dict(sorted(lines[path].items())))
        if path.is_relative_to(folder):
            path.unlink()


def _template_names(deck: Path, keywords: list[Keyword], edited: set[Path]) -> dict[Path, str]:
    paths = {deck, *edited}
    for keyword in reversed(keywords):
        if keyword.name == "INCLUDE" and deck.parent / keyword.file in paths:
            paths.add(keyword.path)
    names: dict[Path, str] = {deck: deck.name}
    for path in sorted(paths - {deck}):
        names[path] = free_name(path.name, names.values())
    return {path: f"{name}.j2" for path, name in names.items()}


def _escaped_lines(path: Path) -> dict[int, str]:
    """Up to any ENDINC, which would end the whole deck once the file is part of it."""
    lines = {}
    for number, text in read_lines(path).items():
        if _END_OF_FILE.match(text):
            break
        lines[number] = _escaped(text)
    return lines


def _escaped(text: str) -> str:
    return _JINJA_OPENING.sub("{{ '{' }}", text)


def _set(lines: dict[int, str], target: Target, expression: str) -> None:
    """The old record stays as a comment or, if it is for several wells, to be overridden."""
    setting = target.setting
    own = setting.keyword.lines_of(setting.line)
    if setting.owner == (setting.record[0] or "*"):
        lines |= {line: f"-- {lines[line].strip()}" for line in own}
    lines[own[-1]] += f"\n  {' '.join(_items(target, expression))} /"


def _carry_over(lines: dict[int, str], opening: Moment, day: float, targets: _Written) -> None:
    """Set anew, on the forecast's first day, the targets that hold on from the history."""
    records = [
        f"  {_quoted(target.setting.owner)} '{target.quantity.mode}' {{{{ {value} }}}} /"
        for target, value in targets
    ]
    keyword, added = opening.keyword, "\n".join(["WELTARG", *records, "/"])
    done = sum(step <= day for step in opening.steps)
    if not done:
        lines[keyword.line] = f"{added}\n{lines[keyword.line]}"
    elif keyword.name == "DATES":
        line = keyword.numbered_records[done][0]
        lines[line] = f"/\n{added}\nDATES\n{lines[line]}"
    else:
        line, steps = keyword.numbered_records[0]
        before, after = (_wrapped(part) for part in (steps[:done], steps[done:]))
        for number in keyword.lines_of(line):
            del lines[number]
        lines[line] = f"{before}\n{added}\nTSTEP\n{after}"


def _wrapped(steps: Record) -> str:
    runs = [(len(list(run)), step) for step, run in groupby(steps)]
    items = [f"{count}*{step}" if count > 1 else str(step) for count, step in runs]
    return textwrap.indent(textwrap.fill(" ".join(items), break_on_hyphens=False), "  ") + " /"


def _items(target: Target, expression: str) -> Iterator[str]:
    items = [_spelt(item) for item in target.setting.record]
    items[0] = _quoted(target.setting.owner)
    items[target.item] = f"{{{{ {expression} }}}}"
    for is_given, run in groupby(items, key=bool):
        alike = list(run)
        yield from alike if is_given else [f"{len(alike)}*"]


def _spelt(item: str | None) -> str:
    if item is None or _NUMBER.fullmatch(item):
        return item or ""
    return _quoted(item)


def _quoted(word: str) -> str:
    return _escaped(f"'{word}'")
