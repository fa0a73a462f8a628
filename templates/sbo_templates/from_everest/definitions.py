"""Put a configuration's `definitions` in the places where it says `r{{ name }}`."""

import os
import re
from dataclasses import replace

from jinja2 import StrictUndefined, meta
from jinja2.sandbox import SandboxedEnvironment

from sbo_core.errors import InputError
from sbo_core.study.document import Node, parse
from sbo_core.study.items import as_meant
from sbo_core.study.section import suggestion
from sbo_templates.from_everest.documents import Place

REALIZATION = "<GEO_ID>"
"""Stays in a path until the realization is known."""

_LONGEST = 100_000
_OTHER_SPELLINGS = re.compile("<MODEL_ID>|<REALIZATION_ID>")
_JINJA = SandboxedEnvironment(
    block_start_string="r{%",
    variable_start_string="r{{",
    comment_start_string="r{#",
    undefined=StrictUndefined,
)


class _Variables:
    """One that is not set stays as its name. Most name only Everest's own output folders."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return os.environ.get(name, f"${name}")


def substituted(config: Place) -> Place:
    """The same file without its `definitions`. Every value keeps its line."""
    if not isinstance(config.root.value, dict):
        raise config.error("is not an Everest configuration")
    sections = dict(config.root.value)
    given = sections.pop("definitions", Node(1, None)).value or {}
    if not isinstance(given, dict):
        raise config.at("definitions").error("expected keys and values, such as {key: value}")
    root = _Definitions(config, given).applied(replace(config.root, value=sections), config)
    return replace(config, root=root)


class _Definitions:
    def __init__(self, config: Place, given: dict[str, Node]) -> None:
        self._folder = str(config.path.absolute().parent)
        self._place = config.at("definitions")
        defaults = {"configpath": Node(1, self._folder), "eclbase": Node(1, "eclipse/ECL")}
        self._given = defaults | given
        self._values: dict[str, object] = {"realization": REALIZATION, "os": _Variables()}
        self._open: list[str] = []

    def applied(self, node: Node, place: Place) -> Node:
        if isinstance(node.value, dict):
            items = node.value.items()
            mapping = {self._text(k, place.at(k)): self.applied(v, place.at(k)) for k, v in items}
            return replace(node, value=mapping)
        if isinstance(node.value, list):
            children = [self.applied(each, place.at(at)) for at, each in enumerate(node.value)]
            return replace(node, value=children)
        if node.value is None or (text := self._text(node.value, place)) == node.value:
            return node
        same = type(node.value)(text)  # quoted, if it was
        is_collection = text.startswith(("[", "{"))  # as `r{{ range(10) | list }}` gives
        return _on_line(parse(text)[0], node.line) if is_collection else replace(node, value=same)

    def _text(self, text: str, place: Place) -> str:
        text = _OTHER_SPELLINGS.sub(REALIZATION, text).replace("<CONFIG_PATH>", self._folder)
        text = text.replace("<ECLBASE>", "r{{ eclbase }}")
        if "r{" not in text:
            return text
        try:
            names = meta.find_undeclared_variables(_JINJA.parse(text))
            values = {name: self._value(name, place) for name in sorted(names)}
            text = _JINJA.from_string(text).render(values)
            if text.startswith(("[", "{")):
                parse(text)
        except InputError:
            raise
        except Exception as error:
            raise place.error(f"cannot be worked out: {error}") from None
        if len(text) > _LONGEST:
            raise place.error(f"grows to {len(text)} characters; the limit is {_LONGEST}")
        return text

    def _value(self, name: str, user: Place) -> object:
        if name in self._open:
            raise user.error(f"the definitions go in a circle: {', '.join([*self._open, name])}")
        if name not in self._values:
            if name not in self._given:
                raise user.error(f"`definitions` has no {name!r}{suggestion(name, self._given)}")
            self._open.append(name)
            node = self.applied(self._given[name], self._place.at(name))
            self._values[self._open.pop()] = as_meant(node.plain())
        return self._values[name]


def _on_line(node: Node, line: int) -> Node:
    if isinstance(node.value, dict):
        return Node(line, {key: _on_line(each, line) for key, each in node.value.items()})
    if isinstance(node.value, list):
        return Node(line, [_on_line(each, line) for each in node.value])
    return Node(line, node.value)
