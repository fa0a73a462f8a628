"""Other spellings of what a study file means: `Max-Simulations`, `OPM_Flow`, `0,08`.

Names that are the user's own, of controls, outputs and files, are left as they were typed.
"""

from dataclasses import replace
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from sbo_core.io.tables.numbers import numeral
from sbo_core.io.text import folded
from sbo_core.study.annotations import Kinds, below, keys_of
from sbo_core.study.document import Node
from sbo_core.study.section import Fault

_Place = tuple[str | int, ...]


def respelt(root: Node, model: type[BaseModel]) -> tuple[Node, list[Fault]]:
    """The tree as `model` spells it, and the keys that then turn out to be given twice."""
    faults: list[Fault] = []
    return _node(root, (model,), (), faults), faults


def _node(node: Node, kinds: Kinds, place: _Place, faults: list[Fault]) -> Node:
    if isinstance(node.value, str):
        return replace(node, value=_scalar(node.value, kinds))
    if isinstance(node.value, list):
        inner = below(kinds, 0)
        items = [_node(each, inner, (*place, at), faults) for at, each in enumerate(node.value)]
        return replace(node, value=items)
    if node.value is None:
        return node
    keys = keys_of(kinds)
    children: dict[str, Node] = {}
    for typed, child in node.value.items():
        key = folded(typed) if folded(typed) in keys else typed
        if key in children:
            faults.append(((*place, key), f"is given twice, here and on line {children[key].line}"))
        children[key] = _node(child, below(kinds, key), (*place, key), faults)
    return replace(node, value=children)


def _scalar(text: str, kinds: Kinds) -> str:
    if str in kinds:
        return text
    # A section may be named by one of its keys, as in `risk: worst_case`.
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    for word in (*words, *keys_of(kinds)):
        if folded(str(word)) == folded(text):
            return str(word)
    if (float not in kinds and int not in kinds) or _is_plain_number(text):
        return text
    if "," in text and below(kinds, 0):  # 10,20 may be a list without brackets
        return text
    found = numeral(text)
    if not found or found.unit not in ("", "%") or (value := found.value(None)) is None:
        return text
    # A bound of 50% may be 50 or 0.5, so a percentage stays one, for the keys that take it.
    return f"{100 * value:.12g}%" if found.unit else repr(value).removesuffix(".0")


def _is_plain_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
