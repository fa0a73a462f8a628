"""docs/study-file.md against the models that it describes."""

import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from sbo_core.study import Study

DOCS = Path(__file__).parents[3] / "docs"
PAGE = (DOCS / "study-file.md").read_text()


def nested(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from nested(argument)


def fields(section, prefix=""):
    """Every key that holds a value and not a section, by its dotted name."""
    for name, field in section.model_fields.items():
        types = [each for each in nested(field.annotation) if isinstance(each, type)]
        if inner := [each for each in types if issubclass(each, BaseModel)]:
            yield from fields(inner[0], f"{prefix}{name}.")
        else:
            yield prefix + name, field


def rows():
    """The default and the meaning of each key in the page's tables of keys."""
    cells = re.findall(r"^\| (`.*?`) \| (.*?) \| (.*) \|$", PAGE, re.MULTILINE)
    return {key: rest for keys, *rest in cells for key in re.findall("`(.*?)`", keys)}


def test_the_page_has_every_key_and_no_other():
    assert rows().keys() - {"objective.risk"} == dict(fields(Study)).keys()


@pytest.mark.parametrize(("key", "field"), dict(fields(Study)).items())
def test_the_page_has_each_default_and_each_choice(key, field):
    default, meaning = rows()[key]
    if field.is_required() or field.default in (None, "", ()):
        assert not default.startswith("`")
    else:
        assert default == f"`{str(field.default).lower().removesuffix('.0')}`"
    for choice in (each for each in nested(field.annotation) if isinstance(each, str)):
        assert f"`{choice}`" in default + meaning
