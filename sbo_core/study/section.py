"""What all sections of the study file share."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Annotated, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo
from pydantic_core import InitErrorDetails, PydanticCustomError

Fault: TypeAlias = tuple[tuple[str | int, ...], str]
"""A place below the value being validated, and what is wrong there."""


class Section(BaseModel):
    """The docstring under a field describes its key, in the manual and in the JSON Schema."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def _without_exponent(value: object) -> object:
    """Pydantic reads the text `1e3` as a float, but not as an int."""
    if isinstance(value, str) and re.fullmatch(r"[0-9.]+[eE][-+]?[0-9]+", value):
        with suppress(ValueError):
            return float(value)
    return _not_boolean(value)


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_without_exponent), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


def beside_study(path: str, info: ValidationInfo) -> Path:
    """A path in a study file. In settings that have no file, it is from the working directory."""
    folder = info.context if isinstance(info.context, Path) else Path()
    file = folder / path.replace("\\", "/")  # as Windows spells it
    if not os.path.isfile(file):  # noqa: PTH113, which would raise for a name that is too long
        raise ValueError(f"{path}: cannot be read: there is no such file")
    return file


def refuse(faults: Iterable[Fault]) -> None:
    """Raise all the faults at once, each at its own place."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("study", "{cause}", {"cause": cause}), loc=place, input=None
        )
        for place, cause in faults
    ]
    if details:
        raise ValidationError.from_exception_data("Study", details)


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid word that is most like `word`, whatever its case."""
    return _nearest(word, tuple(valid))


@lru_cache(maxsize=1024)  # a list of points repeats its mistakes, and difflib is slow
def _nearest(word: str, valid: tuple[str, ...]) -> str | None:
    by_case = {name.lower(): name for name in valid}
    # Swapped letters are the commonest slip, and in a short word they defeat difflib.
    swapped = [name for name in by_case if sorted(name) == sorted(word.lower())]
    matches = get_close_matches(word.lower(), swapped or by_case, n=1, cutoff=0)
    return by_case[matches[0]] if matches else None


def suggestion(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown `word`."""
    return f"; did you mean {match!r}?" if (match := nearest(word, valid)) else ""


def repeated(names: Iterable[str]) -> list[Fault]:
    """A fault for each item of a list whose name an earlier item has."""
    first: dict[str, int] = {}
    return [
        ((index, "name"), f"the name {name!r} is used twice")
        for index, name in enumerate(names)
        if first.setdefault(name, index) != index
    ]
