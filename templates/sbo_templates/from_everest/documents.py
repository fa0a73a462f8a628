"""Read Everest's YAML and JSON files, and say where in them something stands."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from sbo_core.errors import InputError
from sbo_core.io.tables.dates import parse_date
from sbo_core.io.text import read_text
from sbo_core.study.document import DocumentError, Node, parse
from sbo_core.study.drilling import MAX_DAYS
from sbo_core.study.faults import faults_of
from sbo_core.study.loading import MAX_FAULTS_SHOWN, MAX_MEGABYTES, shown
from sbo_core.study.section import Whole, suggestion

Date = Annotated[date, BeforeValidator(lambda value: parse_date(str(value)))]
DrillDays = Annotated[Whole, Field(le=MAX_DAYS)]
Settings: TypeAlias = dict[str, Any]
"""A part of the study file that is being written."""

_Read = TypeVar("_Read")


class Keys(BaseModel):
    """The keys of a section that are understood. The rest are kept, so that they can be named."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None}


@dataclass(frozen=True)
class Place:
    """A file, or a key in it."""

    path: Path
    root: Node
    keys: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        line = [self.root, *self.root.along(self.keys)][-1].line
        return f"{shown(self.path)}:{line}: {self.key}".removesuffix(": ")

    @property
    def key(self) -> str:
        parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return "".join(parts).removeprefix(".")

    def at(self, *keys: str | int) -> "Place":
        return replace(self, keys=(*self.keys, *keys))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")

    def read(self, kind: type[_Read]) -> _Read:
        try:
            return TypeAdapter(kind).validate_python(self.root.plain())
        except ValidationError as error:
            faults = [f"{self.at(*keys)}: {cause}" for keys, cause in faults_of(error)]
            raise InputError("\n".join(faults[:MAX_FAULTS_SHOWN])) from None

    def read_all(self, kind: type[_Read]) -> _Read:
        """For a job's file, in which any key may bear on the result."""
        value = self.read(kind)
        for place, known in self.unread(value):
            raise place.error(f"is not understood{suggestion(str(place.keys[-1]), known)}")
        return value

    def typed(self) -> object:
        """The whole file for a template: JSON, or Everest's YAML 1.1, in which `no` is false."""
        text = read_text(self.path, MAX_MEGABYTES).replace("\xa0", " ")
        with suppress(ValueError):
            return json.loads(text)
        try:
            return yaml.safe_load(text.replace("\t", " "))
        except (yaml.YAMLError, ValueError) as error:
            raise self.error(f"is not valid YAML: {' '.join(str(error).split())}") from None

    def unread(self, value: object) -> Iterator[tuple["Place", list[str]]]:
        """Each key below this place that is not understood, with those beside it that are."""
        if isinstance(value, Keys):
            known = list(type(value).model_fields)
            yield from ((self.at(key), known) for key in value.model_extra or ())
            value = {key: getattr(value, key) for key in known}
        if isinstance(value, dict):
            for key, child in value.items():
                yield from self.at(str(key)).unread(child)
        elif isinstance(value, list):
            for index, child in enumerate(value):
                yield from self.at(index).unread(child)


def open_document(path: Path) -> Place:
    try:
        root, repeated = parse(read_text(path, MAX_MEGABYTES))
    except DocumentError as error:
        raise InputError(f"{shown(path)}:{error.line}: {error.cause}") from None
    for keys, cause in repeated:
        raise Place(path, root, keys).error(cause)
    if root.value is None:
        raise InputError(f"{shown(path)}: is empty")
    return Place(path, root)
