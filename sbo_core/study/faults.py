"""Pydantic's errors in the words of the study file."""

import re
from collections.abc import Iterator, Sequence, Sized
from functools import reduce

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sbo_core.io.text import quoted
from sbo_core.study.annotations import below, keys_of
from sbo_core.study.section import Fault, nearest, suggestion
from sbo_core.study.study import Study

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list, such as [a, b]",
    "list": "a list, such as [a, b]",
    "dict": "keys and values, such as {key: value}",
    "model": "keys and values, such as {key: value}",
}
_LIMITS = {
    "greater_than": "must be above {gt:,.10g}, not {found}",
    "greater_than_equal": "must be at least {ge:,.10g}, not {found}",
    "less_than": "must be below {lt:,.10g}, not {found}",
    "less_than_equal": "must be at most {le:,.10g}, not {found}",
    "too_short": "is empty",
    "too_long": "has {length} items, more than the limit of {max_length}",
    "string_too_short": "is empty",
    "string_too_long": "has {length} characters, more than the limit of {max_length}",
    "string_pattern_mismatch": "must be one line of printable text",
}
# Pydantic adds these to a place, to tell which member of a union, or which half of a pair, failed.
_NOT_A_KEY = re.compile(
    r"\[key\]|(function-\w+|list|tuple|dict|literal)\[.*\]|constrained-\w+|str|int|float"
)


def faults_of(error: ValidationError) -> Iterator[Fault]:
    """One fault for each mistake, without the errors that merely follow from it."""
    details = error.errors(include_url=False)
    places = [_place(each) for each in details]
    misspelt = {
        (*place[:-1], nearest(str(place[-1]), _keys(place[:-1])))
        for place, each in zip(places, details, strict=True)
        if each["type"] == "extra_forbidden"
    }
    explained = {place[:length] for place in places for length in range(len(place))}
    for place, each in zip(places, details, strict=True):
        if each["type"] == "missing":
            if place not in misspelt:
                yield place[:-1], f"`{place[-1]}` is missing"
        elif each["type"] == "study" or place not in explained:
            explained.add(place)
            yield place, _cause(each, place)


def _place(error: ErrorDetails) -> tuple[str | int, ...]:
    path = error["loc"]
    typed = path[-1:] if error["type"] == "extra_forbidden" else ()  # it may look like anything
    path = path[: len(path) - len(typed)]
    return (*(part for part in path if not _NOT_A_KEY.fullmatch(str(part))), *typed)


def _cause(error: ErrorDetails, place: Sequence[str | int]) -> str:
    kind, found, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden" and found is None and str(place[-1])[:1].isdigit():
        return "within { } a comma ends a value; write a number with a decimal point and no commas"
    if kind == "extra_forbidden":
        return f"unknown key{suggestion(str(place[-1]), _keys(place[:-1]))}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        return f"expected {context['expected']}, not {_quoted(found)}"
    if kind in _LIMITS:
        length = len(found) if isinstance(found, Sized) else None
        return _LIMITS[kind].format(**context, found=found, length=length)
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        if found is None:
            return f"has no value; expected {expected}"
        has_comma = kind.endswith("_parsing") and re.fullmatch(r"[-+\d. ]+,[\d,. ]+", str(found))
        hint = "; write it with a decimal point and no commas" if has_comma else ""
        return f"expected {expected}, not {_quoted(found)}{hint}"
    return error["msg"]


def _quoted(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "keys and values"
    return "nothing" if value is None else quoted(value)


def _keys(place: Sequence[str | int]) -> list[str]:
    """The valid keys of the section at `place`."""
    return list(keys_of(reduce(below, place, (Study,))))
