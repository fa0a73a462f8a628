"""What the study's models allow at each place in the file, read from their annotations."""

from functools import cache
from types import UnionType
from typing import Annotated, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel

Kinds: TypeAlias = tuple[object, ...]
"""The types that a value may have."""


def kinds_of(annotation: object) -> Kinds:
    if get_origin(annotation) is Annotated:
        return kinds_of(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return tuple(kind for member in get_args(annotation) for kind in kinds_of(member))
    return (annotation,)


def keys_of(kinds: Kinds) -> dict[str, Kinds]:
    """The keys of a section, and what each allows."""
    sections = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
    return {key: allowed for section in sections for key, allowed in _fields(section).items()}


def below(kinds: Kinds, part: str | int) -> Kinds:
    """What is allowed under a key, or as the item of a list."""
    if isinstance(part, int):
        held = [get_args(kind)[0] for kind in kinds if get_origin(kind) in (list, tuple)]
        held = held or [kind for kind in kinds if keys_of((kind,))]  # `objective` may be a list
    else:
        held = [get_args(kind)[1] for kind in kinds if get_origin(kind) is dict]
    return keys_of(kinds).get(str(part), tuple(kind for each in held for kind in kinds_of(each)))


@cache
def _fields(section: type[BaseModel]) -> dict[str, Kinds]:
    return {key: kinds_of(field.annotation) for key, field in section.model_fields.items()}
