"""The items of `choices` and of `order`: what they are called, and how users may refer to them."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Annotated, Any, NewType

from pydantic import BeforeValidator, Field

from sbo_core.io.text import quoted
from sbo_core.study.document import Quoted
from sbo_core.study.section import Fault, Number, suggestion

Word = NewType("Word", str)
"""Text in a place that also takes numbers, which may then be spelt in any way."""


def _by_name(value: object) -> object:
    if isinstance(value, list):
        return [str(each) if isinstance(each, date) else each for each in value]
    return name_of(as_meant(value)) if isinstance(value, Mapping | bool | date) else value


_Scalar = Annotated[Number | Word, Field(union_mode="left_to_right")]
Setting = Annotated[_Scalar | list[_Scalar], BeforeValidator(_by_name)]
"""A control's value as a user gives it: numbers, dates or the names of items."""

_WHOLE = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
_SEPARATORS = re.compile(r"[,;]")


def name_of(item: object) -> str:
    """A mapping goes by its `name`, or else by all that it holds: `i:3 j:4`."""
    if isinstance(item, Mapping):
        if "name" in item:
            return name_of(item["name"])
        return " ".join(f"{key}:{name_of(value)}" for key, value in item.items())
    if isinstance(item, float):
        return f"{item:.15g}"
    return json.dumps(item) if isinstance(item, bool) else str(item)


def as_meant(item: Any) -> Any:
    """A file's text as numbers and truth values, where it spells them. `007` and `"1"` do not."""
    if isinstance(item, dict):
        return {key: as_meant(value) for key, value in item.items()}
    if isinstance(item, list):
        return list(map(as_meant, item))
    if isinstance(item, Quoted):
        return str(item)
    if not isinstance(item, str):
        return item
    if _DECIMAL.fullmatch(item):
        return int(item) if _WHOLE.fullmatch(item) else float(item)
    return {"true": True, "false": False}.get(item.lower(), item)


def index_of(item: object, names: Sequence[str]) -> int:
    """In any letter case, and a number in any spelling. Raises ValueError."""
    name = name_of(item)
    if name in names:
        return names.index(name)
    if (key := _key(name)) in (keys := list(map(_key, names))):
        return keys.index(key)
    raise ValueError(f"there is no item {quoted(name)}{suggestion(name, names)}")


def listed(value: Any, names: Sequence[str]) -> list[Any]:
    """An order as a list. In text, commas or semicolons part the items, or else spaces."""
    if not isinstance(value, str):
        return [value] if isinstance(value, int | float) else list(value)
    if _SEPARATORS.search(value) or _key(value) in map(_key, names):
        return [part.strip() for part in _SEPARATORS.split(value) if part.strip()]
    return value.split()


def item_faults(key: str, items: Sequence[Any]) -> Iterator[Fault]:
    """Of the list under `key`, which is `choices` or `order`."""
    if len(items) < 2:
        yield (key,), "needs at least two items"
    seen: list[object] = []
    for index, item in enumerate(items):
        place, name = (key, index), name_of(item)
        if not (isinstance(item, str | int | float | dict) and name.strip() and name.isprintable()):
            yield place, "expected a name, a number, or keys and values such as {name: a, i: 3}"
        elif _key(name) in seen or item in items[:index]:
            yield place, f"{quoted(name)} is listed twice"
        elif key == "order" and _SEPARATORS.search(name):
            yield place, "the name of an item in an order cannot hold a comma or a semicolon"
        elif not _is_storable(item):
            yield place, "may hold only text, finite numbers, true, false and lists of those"
        elif _fields(item) != _fields(items[0]):
            yield place, f"has {_fields(item)}, but the first item has {_fields(items[0])}"
        seen.append(_key(name))


def _key(name: str) -> str | float:
    try:
        return float(name) if math.isfinite(float(name)) else name.lower()
    except ValueError:
        return unicodedata.normalize("NFKC", name).strip().lower()


def _fields(item: object) -> str:
    """Every item needs the same, or a template could fail on one in the middle of a study."""
    return f"the keys {', '.join(sorted(item))}" if isinstance(item, dict) else "no keys"


def _is_storable(item: object) -> bool:
    try:
        return bool(json.loads(json.dumps(item, allow_nan=False)) == item)
    except (TypeError, ValueError):
        return False
