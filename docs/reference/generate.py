"""Write the manual's reference from the study's models and the commands' docstrings.

    python docs/reference/generate.py

The templates beside this script hold the examples, and what belongs to no one key or flag.
"""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import NamedTuple

import jinja2
from cyclopts import App, Argument

from prefect_sbo.cli import commands
from sbo_core.study import Study, controls, document, ensemble, loading, past_runs
from sbo_core.study.annotations import kinds_of
from sbo_core.study.schema import IMPLIED, Schema

HERE = Path(__file__).parent

_BOUNDS = {
    "gt": "above {:,.10g}",
    "ge": "at least {:,.10g}",
    "lt": "below {:,.10g}",
    "le": "at most {:,.10g}",
    "maxItems": "at most {:,} items",
}
_PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH"}


class Row(NamedTuple):
    """A key, an argument or a flag."""

    name: str
    description: str
    default: str = ""
    allowed: str = ""


class Command(NamedTuple):
    name: str
    usage: str
    description: str
    rows: list[Row]


def pages() -> dict[Path, str]:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["cell"] = lambda text: " ".join(text.split()).replace("|", r"\|")
    facts = {"sections": sections(), "commands": every_command(), "limits": _limits()}
    return {
        HERE.parent / name: environment.get_template(f"{name}.j2").render(facts)
        for name in ("study-file.md", "commands.md")
    }


def sections() -> dict[str, list[Row]]:
    """Each top-level key's own row, and then those of the keys below it."""
    study = Study.model_json_schema()
    grouped: dict[str, list[Row]] = {}
    for row in _keys(study, study["$defs"]):
        grouped.setdefault(row.name.partition(".")[0], []).append(row)
    return grouped


def every_command() -> list[Command]:
    names = [each.name for each in iter_modules(commands.__path__)]
    for name in names:
        import_module(f"{commands.__name__}.{name}")
    apps = [commands.app[name] for name in names if name in commands.app]
    return list(map(_command, sorted(apps, key=lambda app: app.sort_key)))


def _keys(section: Schema, models: dict[str, Schema], prefix: str = "") -> Iterator[Row]:
    for key, field in section["properties"].items():
        forms = list(_forms(field, models))
        is_required = key in section.get("required", ()) and (section["title"], key) not in IMPLIED
        default = "required" if is_required else _default(field.get("default"))
        yield Row(prefix + key, field.get("description", ""), default, _allowed(forms))
        for inner in (form for form in forms if "properties" in form):
            yield from _keys(inner, models, f"{prefix}{key}.")


def _forms(schema: Schema, models: dict[str, Schema]) -> Iterator[Schema]:
    """What a key may hold, and what its items may."""
    yield schema
    inner = [*schema.get("anyOf", ()), schema.get("items")]
    inner.append(models.get(schema.get("$ref", "").rpartition("/")[2]))
    for each in filter(None, inner):
        yield from _forms(each, models)


def _default(value: object) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return f"`{value:g}`"
    return f"`{value}`" if value and isinstance(value, str) else ""


def _allowed(forms: list[Schema]) -> str:
    if words := [f"`{word}`" for form in forms for word in form.get("enum", ())]:
        return f"One of {', '.join(words)}."
    bounds = [
        text.format(form[word]) for form in forms for word, text in _BOUNDS.items() if word in form
    ]
    return f"{' and '.join(dict.fromkeys(bounds)).capitalize()}." if bounds else ""


def _command(app: App) -> Command:
    name = app.name[0]
    arguments = [
        each for each in app.assemble_argument_collection(parse_docstring=True) if each.show
    ]
    rows = list(map(_argument, arguments))
    words = [row.name for row in rows if not row.name.startswith("-")]
    usage = " ".join(["sbo", name, *words, *["[FLAGS]"] * (len(rows) > len(words))])
    description = inspect.cleandoc(app.help).partition("\nArgs:")[0].strip()
    return Command(name, (app.usage or usage).removeprefix("Usage: "), description, rows)


def _argument(argument: Argument) -> Row:
    name, default = argument.name, argument.field_info.default
    if argument.is_var_positional():
        name += "..."
    elif name.startswith("-") and not argument.is_flag():
        kinds = kinds_of(argument.hint)
        name += " " + next((word for kind, word in _PLACEHOLDERS.items() if kind in kinds), "TEXT")
    return Row(name, argument.parameter.help or "", _default(default or None))


def _limits() -> dict[str, int]:
    """Those that are no bound of one key."""
    return {
        "values to choose, each period counted": controls.MAX_VARIABLES,
        "realizations": ensemble.MAX_REALIZATIONS,
        "past runs": past_runs.MAX_RUNS,
        "characters in a name or a path": Study.model_json_schema()["properties"]["name"][
            "maxLength"
        ],
        "megabytes in the file": loading.MAX_MEGABYTES,
        "levels of nesting": document.MAX_NESTING,
        "keys and values, with aliases expanded": document.MAX_VALUES,
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
