"""YAML as a tree that remembers its lines.

Scalars stay the text that was typed, and the study's models give them their types. So `1e6` is a
number where a number belongs, while the name `007` and the argument `1.10` keep their digits.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from sbo_core.io.text import folded
from sbo_core.study.section import Fault

MAX_NESTING = 20
MAX_VALUES = 200_000
"""With aliases expanded, so that a few lines cannot stand for billions of values."""

_NULLS = {"", "~", "null", "Null", "NULL"}
_MERGE_KEY = "<<"
_TAB_IN_INDENT = re.compile(r"^ *\t[ \t]*[^\s#]", re.MULTILINE)
_TOO_MANY_VALUES = f"more than the limit of {MAX_VALUES} values, with aliases"
# What comes before a value, outside comments and quotes: a colon, which follows a key too; a dash;
# and a bracket or comma that no key follows.
_BEFORE_VALUE = re.compile(
    r"""#.*|"[^"\n]*"|'[^'\n]*'|(?P<pair>:\s)|(?P<item>-\s|[\[,](?!\s*+(?:[\]}]|[^\s,{\[]++(?<=:))))"""
)
_HINTS = {
    "mapping values are not allowed": "check the indentation, and quote text that holds ': '",
    "expected <block end>": "check the indentation, and quote text that begins with a bracket",
    "could not find expected ':'": "a key needs a colon and a space after it",
    "expected ',' or": "close the bracket, and quote text that holds {{ }}",
    "unknown escape": "put a path with backslashes in single quotes",
}


class DocumentError(Exception):
    """The text cannot be read any further."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause


class Quoted(str):
    """Text in quotes, which stays text even where nothing says what type it is to have."""


@dataclass(frozen=True)
class Node:
    """A value, and its line: that of its key, if it has one."""

    line: int
    value: "dict[str, Node] | list[Node] | str | None"
    size: int = 1
    height: int = 1

    def plain(self) -> object:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value

    def words(self) -> Iterator[tuple[int, str]]:
        """Every key and value, with its line."""
        if isinstance(self.value, dict):
            for key, node in self.value.items():
                yield node.line, key
                yield from node.words()
        elif isinstance(self.value, list):
            for node in self.value:
                yield from node.words()
        elif self.value is not None:
            yield self.line, self.value

    def along(self, place: Sequence[str | int]) -> list["Node"]:
        """The nodes on the way to `place`, as far as the file has them."""
        if not place:
            return []
        if isinstance(self.value, dict) and str(place[0]) in self.value:
            child = self.value[str(place[0])]
        elif isinstance(self.value, list) and place[0] in range(len(self.value)):
            child = self.value[int(place[0])]
        else:
            return []
        return [child, *child.along(place[1:])]


def parse(text: str, longest: Mapping[str, int] | None = None) -> tuple[Node, list[Fault]]:
    """The tree of a YAML text, and the keys that it gives twice.

    `longest` limits the items below some keys of the top level.
    """
    _count_values(text)
    # Text pasted from a web page or a word processor is spaced with no-break spaces.
    text = text.replace("\xa0", " ")
    try:
        return _Builder(text, longest or {}).document()
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise DocumentError(line, f"remove the control character {error.character:#04x}") from None
    except MarkedYAMLError as error:
        if tab := _TAB_IN_INDENT.search(text):
            line = text.count("\n", 0, tab.start()) + 1
            raise DocumentError(line, "is indented with a tab; YAML needs spaces") from None
        if "\t" in text:  # YAML allows tabs between words, but the parser does not
            return parse(text.replace("\t", " "), longest)
        raise _syntax_error(error) from None
    except (AssertionError, ValueError, OverflowError) as error:  # bad directives and escapes
        raise DocumentError(1, f"is not valid YAML: {error}") from None


def _count_values(text: str) -> None:
    """By their punctuation, since the parser would take many seconds to reach the limit."""
    values = 0
    for match in _BEFORE_VALUE.finditer(text):
        values += 2 if match["pair"] else bool(match["item"])
        if values > MAX_VALUES:
            raise DocumentError(text.count("\n", 0, match.start()) + 1, _TOO_MANY_VALUES)


def _syntax_error(error: MarkedYAMLError) -> DocumentError:
    cause = f"is not valid YAML: {error.problem}"
    line = error.problem_mark.line + 1
    if error.context and error.context_mark and error.context_mark.line + 1 != line:
        cause += f", {error.context} from line {error.context_mark.line + 1}"
    hints = [hint for symptom, hint in _HINTS.items() if symptom in cause]
    return DocumentError(line, "; ".join([cause, *hints]))


class _Builder:
    """Builds the tree from the parser's events, so that a limit stops the reading at once."""

    def __init__(self, text: str, longest: Mapping[str, int]) -> None:
        self._longest = longest
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, Node] = {}
        self._faults: list[Fault] = []
        self._values = 0

    def document(self) -> tuple[Node, list[Fault]]:
        root = Node(1, None)
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._events), ())
                if root.value is None:
                    root = node
                elif node.value is not None:
                    raise DocumentError(node.line, "a second document begins here; remove the ---")
        return root, self._faults

    def _node(self, event: Any, place: tuple[str | int, ...]) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise DocumentError(line, f"no anchor &{event.anchor} is complete above this alias")
            node = self._anchors[event.anchor]
            self._count(node.size, len(place) + node.height, line)
            return replace(node, line=line)
        if event.tag and not re.search(r":(str|int|float|bool|map|seq)$", str(event.tag)):
            raise DocumentError(line, f"the tag {event.tag} has no meaning in a study file")
        before = self._values
        self._count(1, len(place) + 1, line)
        if isinstance(event, events.ScalarEvent):
            bare = None if event.value in _NULLS else event.value
            node = Node(line, Quoted(event.value) if event.style else bare)
        else:
            is_list = isinstance(event, events.SequenceStartEvent)
            value = self._list(place) if is_list else self._mapping(place)
            children = value.values() if isinstance(value, dict) else value
            height = 1 + max((child.height for child in children), default=0)
            node = Node(line, value, self._values - before, height)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _count(self, values: int, depth: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise DocumentError(line, _TOO_MANY_VALUES)
        if depth > MAX_NESTING:
            raise DocumentError(line, f"is nested {depth} levels deep; the limit is {MAX_NESTING}")

    def _check_length(self, place: tuple[str | int, ...], length: int, line: int) -> None:
        key = folded(str(place[0])) if len(place) == 1 else ""
        if length > self._longest.get(key, MAX_VALUES):
            limit = f"more than the limit of {self._longest[key]} {key}"
            raise DocumentError(line, f"{key}: at least {length}, {limit}")

    def _list(self, place: tuple[str | int, ...]) -> list[Node]:
        items: list[Node] = []
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            items.append(self._node(event, (*place, len(items))))
            self._check_length(place, len(items), items[-1].line)
        return items

    def _mapping(self, place: tuple[str | int, ...]) -> dict[str, Node]:
        items: dict[str, Node] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            key = self._node(event, (*place, ""))
            if not isinstance(key.value, str):
                raise DocumentError(key.line, "a key must be a word; quote text that holds {{ }}")
            node = self._node(next(self._events), (*place, key.value))
            if key.value in items:
                cause = f"is given twice, here and on line {items[key.value].line}"
                self._faults.append(((*place, key.value), cause))
            items[key.value] = replace(node, line=key.line)
            self._check_length(place, len(items), key.line)
        if merged := items.pop(_MERGE_KEY, None):
            inherited: dict[str, Node] = {}
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    raise DocumentError(merged.line, f"{_MERGE_KEY} needs keys and values to merge")
                for name, node in source.value.items():
                    inherited.setdefault(name, node)
            return inherited | items
        return items
