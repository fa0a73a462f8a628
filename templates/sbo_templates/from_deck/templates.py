"""Turn the files of a deck that hold controls into templates."""

import json
import re
import textwrap
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise, takewhile
from pathlib import Path
from typing import TypeAlias

from sbo_core.io.text import decode
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import Moment
from sbo_simulators.deck.skipping import skips_as_comments
from sbo_simulators.run_folder.dated_keywords import dates
from sbo_simulators.run_folder.gathering import free_name
from sbo_templates.from_deck.controls import Choice
from sbo_templates.from_deck.drilling import Order, moved_records
from sbo_templates.from_deck.forecast import POLYMER, Forecast, Target
from sbo_templates.from_deck.history import Setting
from sbo_templates.from_deck.periods import periods_in
from sbo_templates.from_deck.reading import Deck

_Lines: TypeAlias = dict[int, str]
_Added: TypeAlias = list[tuple[str, str]]
"""Records, each after the name of its keyword."""
_Within: TypeAlias = tuple[int, ...]
"""A file, by the lines of the INCLUDEs that lead to it."""
_Edits: TypeAlias = dict[tuple[Keyword, int, str], tuple[Setting, dict[int, str]]]
_Additions: TypeAlias = dict[Keyword, dict[int, _Added]]
_Dated: TypeAlias = list[tuple[str, float, str]]
"""Keywords, each after its well and its day."""

_CLOSING = "{% endcall %}\n"
_JINJA_OPENING = re.compile(r"\{(?=[{%#])")
_END_OF_FILE = re.compile(r"\s*ENDINC\b", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")


class Templates:
    """Of one deck. A file that is included twice may need two, since its periods differ."""

    def __init__(self, deck: Deck, choice: Choice, at: int, also: Collection[Path]) -> None:
        """The deck is the controls' realization `at`. The files `also` become templates anyhow."""
        self._deck = deck
        self._includes = [each for each in deck.keywords if each.name == "INCLUDE"]
        self._edits, self._additions, repeated = _changes(deck.forecast, choice, at)
        self._drilling = choice.order and _Drilling(deck, choice.order, repeated)
        # NOSIM is left over from a check of the data, and would keep the deck from running.
        self._switched_off = [each for each in deck.keywords if each.name == "NOSIM"]
        changed = [*self._switched_off, *(key[0] for key in self._edits), *self._additions]
        changed += self._drilling.keywords if self._drilling else []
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
        additions, around = dict(self._additions), {}
        if self._drilling:
            around = self._drilling.rewrite(files, additions)
        for keyword, added in additions.items():
            _add(files[keyword.within], keyword, added)

        def joined(within: _Within) -> str:
            lines = files[within]
            if within in around:
                line, opening = around[within]
                lines = lines | {line: f"{opening}\n{lines[line]}", max(lines) + 1: _CLOSING}
            return "\n".join(text for _, text in sorted(lines.items()))

        names: dict[str, str] = {}
        for keyword in sorted(self._includes, key=lambda each: -len(each.within)):
            if (*keyword.within, keyword.line) not in files:
                continue
            if (text := joined((*keyword.within, keyword.line))) not in names:
                names[text] = free_name(named(Path(keyword.file).name), [main, *names.values()])
            for line in keyword.lines_of(keyword.line):
                files[keyword.within].pop(line, None)
            files[keyword.within][keyword.line] = including(f"{names[text]}.j2")
        names[joined(())] = main
        return {f"{name}.j2": text for text, name in names.items()}


class _Drilling:
    """Puts the forecast in a `schedule`, and each well's records in an `on` of its ready date."""

    def __init__(self, deck: Deck, order: Order, repeated: _Dated) -> None:
        self._deck, self._order, self._repeated = deck, order, repeated
        self._moved = list(moved_records(deck, order))
        forecast = deck.forecast
        places = [_place(each) for each in forecast.steps if each.steps[-1] > forecast.first_day]
        shared = zip(places[0][:-1], places[-1][:-1], strict=False)
        self._within = tuple(line for line, _ in takewhile(lambda two: two[0] == two[1], shared))
        self._line = places[0][len(self._within)]
        self._steps = [e for e in forecast.steps if _place(e) >= (*self._within, self._line)]
        self._undated = [each for each in self._steps if each.keyword.name != "DATES"]
        holder = (k for k in deck.keywords if (*k.within, k.line) == self._within)
        self.keywords = [e.keyword for e in self._moved] + [e.keyword for e in self._undated]
        self.keywords += [replace(each, path=Path(each.file)) for each in holder]
        """Those whose files it changes."""

    def rewrite(
        self, files: dict[_Within, _Lines], additions: _Additions
    ) -> dict[_Within, tuple[int, str]]:
        """Returns the file and the line before which the `schedule` opens, and its opening."""
        for keyword, _, steps in self._undated:
            lines, added = files[keyword.within], additions.pop(keyword, {})
            for line in keyword.lines_of(keyword.line):
                del lines[line]
            parts = [(_keywords(added.get(at, [])), self._dates(e)) for at, e in enumerate(steps)]
            lines[keyword.line] = "\n".join(text for part in parts for text in part if text)
        blocks = defaultdict[tuple[str, int], list[str]](list)
        for well, day, text in (*self._taken_from(files), *self._repeated):
            blocks[well, max(round(day - self._order.openings[well]), 0)].append(text)
        opening = [f'{{% call schedule("{self._deck.date(self._steps[0].day)}") %}}']
        for well in self._order.openings:
            name = json.dumps(well, ensure_ascii=False)
            opening.append(f"{{% if {name} in drilling %}}")
            for days in sorted(days for owner, days in blocks if owner == well):
                when = f"drilling[{name}].ready" + f", days={days}" * bool(days)
                opening += [f"{{% call on({when}) %}}", *blocks[well, days], "{% endcall %}"]
            opening.append("{% endif %}")
        return {self._within: (self._line, "\n".join(opening))}

    def _taken_from(self, files: dict[_Within, _Lines]) -> Iterator[tuple[str, float, str]]:
        for (keyword, well), group in groupby(self._moved, lambda each: (each.keyword, each.well)):
            lines, records = files[keyword.within], list(group)
            text = "\n".join(lines.pop(line) for each in records for line in each.lines)
            text = text if records[0].is_whole else f"{keyword.name}\n{text}\n/"
            yield well, records[0].day, text

    def _dates(self, day: float) -> str:
        seconds = round(timedelta(self._deck.start + day).total_seconds())
        return dates([datetime(1970, 1, 1) + timedelta(seconds=seconds)])


def _place(moment: Moment) -> _Within:
    return (*moment.keyword.within, moment.keyword.line)


def including(name: str) -> str:
    return f'{{% include "{name}" %}}'


def _changes(forecast: Forecast, choice: Choice, at: int) -> tuple[_Edits, _Additions, _Dated]:
    """A control takes its target's place. Where no record can hold it, one is added.

    Returns the expressions for the items of each record, what goes before each report step, and
    what goes with the wells of the order.
    """
    edits: _Edits = {}
    additions: _Additions = defaultdict(lambda: defaultdict(list))
    drilled: _Dated = []
    steps = [(each.keyword, index) for each in forecast.steps for index in range(len(each.steps))]
    ends = [day for each in forecast.steps for day in each.steps]
    for control in choice.controls:
        for target in control.histories[at]:
            setting, periods = target.setting, periods_in(target, control.starts)
            if target.item is not None and forecast.can_be_edited(target):
                key = setting.keyword, setting.line, setting.owner
                expressions = edits.setdefault(key, (setting, {}))[1]
                expressions[target.item] = control.expression(target, periods[0])
                periods = periods[1:]
            for period in periods:
                day, owner = max(target.start, control.starts[period]), target.quantity.owner
                record = _repeated(target, control.expression(target, period))
                if choice.order and owner in choice.order.openings:
                    drilled.append((owner, day, _keywords([record])))
                else:
                    keyword, index = steps[bisect_right(ends, day)]
                    additions[keyword][index].append(record)
    return edits, additions, drilled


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
