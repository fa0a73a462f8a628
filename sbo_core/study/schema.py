"""The study file's JSON Schema, by which an editor completes keys and marks mistakes.

The models' own schema describes a study once it has been read. A file may say the same in short
forms and other spellings, and an editor must not mark those. So the schema accepts every valid
study file, and some that `sbo check` refuses for how their keys combine.
"""

import json
import re
from pathlib import Path
from typing import Any, TypeAlias

from sbo_core.study.method import AUTO
from sbo_core.study.parts import DESIGNS, SEARCH_RULES, SURROGATES
from sbo_core.study.simulators import KINDS
from sbo_core.study.study import Study

Schema: TypeAlias = dict[str, Any]

SCHEMA_FILE = "study.schema.json"
"""The first line of a study file that `sbo init` writes names it."""

_TEXT: Schema = {"type": "string"}
_RANGES: Schema = {
    "type": ["integer", "string"],
    "pattern": r"^\s*\d+\s*([-–]\s*\d+\s*)?(,\s*\d+\s*([-–]\s*\d+\s*)?)*$",
}
_REALIZATIONS = [_RANGES, {"type": "array", "items": _RANGES}]
_SHORT_FORMS: dict[tuple[str, str], list[Schema]] = {
    ("Study", "realizations"): _REALIZATIONS,
    ("Study", "objective"): [{"type": "array", "items": {"$ref": "#/$defs/Objective"}}],
    ("Validation", "realizations"): _REALIZATIONS,
    ("Objective", "risk"): [{"enum": ["worst_case"]}],
    ("Control", "fixed"): [{"type": "object"}],
    ("Design", "points"): [{"type": "array", "items": {"type": "object"}}],
    ("Design", "table"): [_TEXT],
    ("Economics", "price_table"): [_TEXT],
    ("Simulator", "launcher"): [_TEXT],
}
"""What a key's validator takes besides the key's type, by section and key."""

IMPLIED = {("Control", "min"), ("Control", "max")}
"""Keys that a section needs, but can work out from others."""

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_SCALARS = ["string", "number", "boolean"]
_NUMERAL = "[0-9\uff10-\uff19]"
"""Such as `0,08`, `1 200` and `8%`, which YAML takes for text."""
_GAP = r"[\s_-]"
_TRUTHS = ["true", "false", "yes", "no", "on", "off", "y", "n", "t", "f", "1", "0"]
_MERGE_KEY = "<<"


def study_schema() -> Schema:
    models = Study.model_json_schema()
    inner = models.pop("$defs")
    for (name, key), choices in _installed().items():
        field = inner[name]["properties"][key]
        next(each for each in field.get("anyOf", [field]) if each["type"] == "string")["enum"] = (
            choices
        )
    sections = {name: _section(name, each, f"#/$defs/{name}") for name, each in inner.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_section("Study", models, "#"),
        "title": "prefect-sbo study",
        "description": "What to change, what to simulate, what to optimize and when to stop.",
        "$defs": sections,
    }


def schema_text() -> str:
    return json.dumps(study_schema(), indent=2)


def write_schema(folder: Path) -> None:
    """Put the schema beside a study file, unless it is there."""
    if not (path := folder / SCHEMA_FILE).exists():
        path.write_text(schema_text() + "\n", encoding="utf-8")


def _installed() -> dict[tuple[str, str], list[str]]:
    """The choices of the keys that name a part, other packages' among them."""
    return {
        ("Simulator", "kind"): KINDS.names,
        ("Design", "method"): DESIGNS.names,
        ("Search", "method"): SEARCH_RULES.names,
        ("Surrogate", "model"): [*SURROGATES.names, AUTO],
    }


def _section(name: str, section: Schema, address: str) -> Schema:
    if "properties" not in section:
        return _value(section)
    keys = {
        key: _key(value, _SHORT_FORMS.get((name, key), []))
        for key, value in section["properties"].items()
    }
    respelt = {_spellings([key]): {"$ref": f"{address}/properties/{key}"} for key in keys}
    needed = [key for key in section.get("required", []) if (name, key) not in IMPLIED]
    return {
        **{word: value for word, value in section.items() if word != "required"},
        "properties": keys,
        "patternProperties": {**respelt, f"^{_MERGE_KEY}$": {}},
        **({"allOf": list(map(_required, needed))} if needed else {}),
    }


def _required(key: str) -> Schema:
    """The first form lets an editor name the key that is missing."""
    respelt = {"not": {"propertyNames": {"not": {"pattern": _spellings([key])}}}}
    return {"anyOf": [{"required": [key]}, respelt, {"required": [_MERGE_KEY]}]}


def _key(field: Schema, short_forms: list[Schema]) -> Schema:
    key = {word: field[word] for word in field if word not in ("title", "description", "default")}
    key = _value({"anyOf": [*short_forms, key]} if short_forms else key)
    if isinstance(default := field.get("default"), str | int | float) and default != "":
        key["default"] = default
    return {"description": " ".join(field.get("description", "").split()), **key}


def _value(schema: Schema) -> Schema:
    """The same, in every way that a file may write it."""
    schema = {_BOUNDS.get(word, word): value for word, value in schema.items()}
    for word in ("format", "propertyNames"):  # of dates, which have many spellings
        schema.pop(word, None)
    for word in ("items", "additionalProperties"):
        if isinstance(schema.get(word), dict):
            schema[word] = _value(schema[word])
    if "anyOf" in schema:
        return schema | {"anyOf": list(map(_value, schema["anyOf"]))}
    if words := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return {"anyOf": [{"enum": words}, _TEXT | {"pattern": _spellings(words)}]}
    match schema.get("type"):
        case "number" | "integer" as kind:
            return schema | {"type": [kind, "string"], "pattern": _NUMERAL}
        case "boolean":
            return schema | {"type": _SCALARS, "pattern": _spellings(_TRUTHS)}
        case "string":
            return schema | {"type": _SCALARS}  # a well may be called 12, and a unit `on`
    return schema


def _spellings(words: list[str]) -> str:
    """A pattern for these words in any letter case, with spaces or hyphens for underscores."""

    def either_case(letter: re.Match[str]) -> str:
        return f"[{letter[0].lower()}{letter[0].upper()}]"

    spelt = (re.sub("[a-zA-Z]", either_case, str(word)).replace("_", f"{_GAP}+") for word in words)
    return f"^{_GAP}*({'|'.join(spelt)}){_GAP}*$"
