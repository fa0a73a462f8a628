"""Turn the files of a deck that hold controls into templates."""

import re
import textwrap
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import groupby, pairwise
from pathlib import Path
from typing import TypeAlias

from sbo_core.io.text import decode
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.skipping import skips_as_comments
from sbo_simulators.run_folder.gathering import free_name
from sbo_templates.from_deck.controls import DeckControl
from sbo_templates.from_deck.forecast import POLYMER, Forecast, Target
from sbo_templates.from_deck.history import Setting
from sbo_templates.from_deck.periods import periods_in
from sbo_templates.from_deck.reading import Deck

_Lines: TypeAlias = dict[int, str]
_Added: TypeAlias = list[tuple[str, str]]
"""Records, each after the name of its keyword."""

_JINJA_OPENING = re.compile(r"\{(?=[{%#])")
_END_OF_FILE = re.compile(r"\s*ENDINC\b", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")


class Templates:
    """Of one deck. A file that is included twice may need two, since its periods differ."""

    def __init__(
        self, deck: Deck, controls: list[DeckControl], at: int, also: Collection[Path]
    ) -> None:
        """The deck is the controls' realization `at`. The files `also` become templates anyhow."""
        self._deck = deck
        self._includes = [each for each in deck.keywords if each.name == "INCLUDE"]
        self._edits, self._additions = _changes(deck.forecast, controls, at)
        # NOSIM is left over from a check of the data, and would keep the deck from running.
        self._switched_off = [each for each in deck.keywords if each.name == "NOSIM"]
        changed = [*self._switched_off, *(key[0] for key in self._edits), *self._additions]
        self.paths = {deck.path, *also, *(keyword.path for keyword in changed)}
        """The files that the templates replace."""
        while more := {k.path for k in self._includes if Path(k.file) in self.paths} - self.paths:
            self.paths |= more

    def texts(self, main: str, named: Callable[[str], str] = str) -> dict[str, str]:
        """By their names: `main` for the deck's own, and for the others what `named` gives."""
        within = {(*each.within, each.line): Path(each.file) for each in self._includes}
        files = {
            key: _escaped_lines(path, self._deck.e300)
            for key, path in ({(): self._deck.path} | within).items()
            if path in self.paths
        }
        for keyword in self._switched_off:
            files[keyword.within][keyword.line] = "-- NOSIM"
        for (keyword, _, _), (setting, expressions) in self._edits.items():
            _edit(files[keyword.within], setting, expressions)
        for keyword, added in self._additions.items():
            _add(files[keyword.within], keyword, added)
        names: dict[str, str] = {}
        for keyword in sorted(self._includes, key=lambda each: -len(each.within)):
            if (lines := files.get((*keyword.within, keyword.line))) is None:
                continue
            if (text := _joined(lines)) not in names:
                names[text] = free_name(named(Path(keyword.file).name), [main, *names.values()])
            for line in keyword.lines_of(keyword.line):
                files[keyword.within].pop(line, None)
            files[keyword.within][keyword.line] = including(f"{names[text]}.j2")
        names[_joined(files[()])] = main
        return {f"{name}.j2": text for text, name in names.items()}


def including(name: str) -> str:
    return f'{{% include "{name}" %}}'


def _changes(
    forecast: Forecast, controls: list[DeckControl], at: int
) -> tuple[
    dict[tuple[Keyword, int, str], tuple[Setting, dict[int, str]]], dict[Keyword, dict[int, _Added]]
]:
    """A control takes its target's place. Where no record can hold it, one is added.

    Returns the expressions for the items of each record, and what goes before each report step.
    """
    edits: dict[tuple[Keyword, int, str], tuple[Setting, dict[int, str]]] = {}
    additions: dict[Keyword, dict[int, _Added]] = defaultdict(lambda: defaultdict(list))
    steps = [(each.keyword, index) for each in forecast.steps for index in range(len(each.steps))]
    ends = [day for each in forecast.steps for day in each.steps]
    for control in controls:
        for target in control.histories[at]:
            setting, periods = target.setting, periods_in(target, control.starts)
            if target.item is not None and forecast.can_be_edited(target):
                key = setting.keyword, setting.line, setting.owner
                expressions = edits.setdefault(key, (setting, {}))[1]
                expressions[target.item] = control.expression(target, periods[0])
                periods = periods[1:]
            for period in periods:
                keyword, index = steps[
                    bisect_right(ends, max(target.start, control.starts[period]))
                ]
                additions[keyword][index].append(
                    _repeated(target, control.expression(target, period))
                )
    return edits, additions


def _repeated(target: Target, expression: str) -> tuple[str, str]:
    """WELTARG changes nothing else of a well. Groups and polymer have their records again."""
    quantity = target.quantity
    if target.item is not None and (quantity.is_of_group or quantity.mode == POLYMER):
        return target.setting.keyword.name, _record(target.setting, {target.item: expression})
    return "WELTARG", f"  {_quoted(quantity.owner)} '{quantity.mode}' {{{{ {expression} }}}} /"


def _escaped_lines(path: Path, e300: bool) -> _Lines:
    """Up to any ENDINC, which would end the whole deck once the file is part of it."""
    lines = {}
    text = skips_as_comments(decode(path.read_bytes()), e300=e300)
    for number, line in enumerate(escaped(text).split("\n"), 1):
        if _END_OF_FILE.match(line):
            break
        lines[number] = line
    return lines


def escaped(text: str) -> str:
    """As a template that gives this text."""
    return _JINJA_OPENING.sub("{{ '{' }}", text)


def _joined(lines: _Lines) -> str:
    return "\n".join(text for _, text in sorted(lines.items()))


def _edit(lines: _Lines, setting: Setting, expressions: Mapping[int, str]) -> None:
    """The old record stays as a comment or, if it is for several wells, to be overridden."""
    own = setting.keyword.lines_of(setting.line)
    if setting.owner == (setting.record[0] or "*"):
        lines |= {line: f"-- {lines[line].strip()}" for line in own}
    lines[own[-1]] += f"\n{_record(setting, expressions)}"


def _add(lines: _Lines, keyword: Keyword, added: Mapping[int, _Added]) -> None:
    """Before some of the steps of a DATES, TSTEP or TIME, which is divided there."""
    if 0 in added:
        lines[keyword.line] = f"{_keywords(added[0])}\n{lines[keyword.line]}"
    between = {at: f"{_keywords(added[at])}\n{keyword.name}\n" for at in sorted(added) if at}
    if keyword.name == "DATES":
        for at, text in between.items():
            line = keyword.numbered_records[at][0]
            lines[line] = f"/\n{text}{lines[line]}"
    elif between:
        line, steps = keyword.numbered_records[0]
        for number in keyword.lines_of(line):
            del lines[number]
        parts = pairwise([0, *between, len(steps)])
        lines[line] = "\n".join(between.get(a, "") + _wrapped(steps[a:b]) for a, b in parts)


def _keywords(added: _Added) -> str:
    by_name = groupby(sorted(added, key=lambda each: each[0]), key=lambda each: each[0])
    return "\n".join("\n".join([name, *(each[1] for each in same), "/"]) for name, same in by_name)


def _wrapped(steps: Record) -> str:
    runs = [(len(list(run)), step) for step, run in groupby(steps)]
    items = [f"{count}*{step}" if count > 1 else str(step) for count, step in runs]
    return textwrap.indent(textwrap.fill(" ".join(items), break_on_hyphens=False), "  ") + " /"


def _record(setting: Setting, expressions: Mapping[int, str]) -> str:
    return f"  {' '.join(_items(setting, expressions))} /"


def _items(setting: Setting, expressions: Mapping[int, str]) -> Iterator[str]:
    items = [_spelt(item) for item in setting.record]
    items[0] = _quoted(setting.owner)
    for item, expression in expressions.items():
        items[item] = f"{{{{ {expression} }}}}"
    for is_given, run in groupby(items, key=bool):
        alike = list(run)
        yield from alike if is_given else [f"{len(alike)}*"]


def _spelt(item: str | None) -> str:
    if item is None or _NUMBER.fullmatch(item):
        return item or ""
    return _quoted(item)


def _quoted(word: str) -> str:
    return escaped(f"'{word}'")
