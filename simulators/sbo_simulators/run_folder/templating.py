"""Jinja templates in which an undefined name is an error and numbers keep their precision."""

import math
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta, nodes

from sbo_core.errors import InputError
from sbo_core.io.text import read_text
from sbo_core.study.controls import Controls
from sbo_core.study.loading import shown
from sbo_core.study.section import suggestion

MAX_MEGABYTES = 200


class _Controls(dict[str, Any]):
    """The dictionary that a template knows as `controls`."""


class _Environment(jinja2.Environment):
    def __init__(self, **options: Any) -> None:
        super().__init__(undefined=jinja2.StrictUndefined, keep_trailing_newline=True, **options)

    def getattr(self, obj: Any, attribute: str) -> Any:
        # Jinja looks for a method first, which would hide a control called `values` or `items`.
        if isinstance(obj, _Controls) and attribute not in ("items", "keys", "values", "get"):
            return self.getitem(obj, attribute)
        if isinstance(obj, _Controls) and attribute in obj:
            return obj[attribute]
        return super().getattr(obj, attribute)

    def getitem(self, obj: Any, argument: Any) -> Any:
        if isinstance(obj, _Controls) and argument not in obj:
            hint = f"there is no control {argument!r}{suggestion(str(argument), obj)}"
            return self.undefined(hint)
        return super().getitem(obj, argument)


class Template:
    """A template file, with those that it includes, imports or extends from its own folder."""

    def __init__(self, path: Path, *, is_deck: bool) -> None:
        self.path = path
        self.sources: dict[Path, str] = {}
        """The text of each file that has been read so far."""
        self._environment = _Environment(
            loader=jinja2.FunctionLoader(self._load),
            finalize=_deck_item if is_deck else _printable,
        )

    def render(self, controls: Controls, realization: int | None) -> str:
        with self._located():
            template = self._environment.get_template(self.path.name)
            return template.render(controls=_Controls(controls), realization=realization)

    def words(self) -> set[str]:
        """Every attribute and string that the template spells out, in branches not taken too.

        Reads all the templates that it names into `sources`.
        """
        words: set[str] = set()
        names = [self.path.name, *map(str, self.sources.keys() - {self.path})]
        with self._located():
            for name in names:
                if source := self._load(name):
                    tree = self._environment.parse(source[0], name, source[1])
                    words.update(node.attr for node in tree.find_all(nodes.Getattr))
                    words.update(str(node.value) for node in tree.find_all(nodes.Const))
                    referenced = meta.find_referenced_templates(tree)
                    names += {each for each in referenced if each and each not in names}
        return words

    def _load(self, name: str) -> tuple[str, str, None] | None:
        path = Path(os.path.normpath(self.path.parent / name))
        if path not in self.sources:
            if not path.is_file():
                return None
            self.sources[path] = read_text(path, MAX_MEGABYTES)
        return self.sources[path], str(path), None

    @contextmanager
    def _located(self) -> Iterator[None]:
        """Turn whatever a template raises into an error with the template's file and line."""
        try:
            yield
        except InputError:
            raise
        except jinja2.TemplateSyntaxError as error:
            path = shown(Path(error.filename or self.path))
            raise InputError(f"{path}:{error.lineno}: {error.message}") from None
        except Exception as error:
            place = str(shown(self.path))
            for frame in traceback.extract_tb(error.__traceback__):
                if Path(frame.filename) in self.sources:
                    place = f"{shown(Path(frame.filename))}:{frame.lineno}"
            missing = isinstance(error, jinja2.TemplateNotFound)
            cause = f"there is no template {error}" if missing else error
            raise InputError(f"{place}: {cause}") from None


def render_path(pattern: str, realization: int | None) -> str:
    """An entry of `files`, which may depend on the realization."""
    if "{" not in pattern:
        return pattern
    try:
        template = _Environment(finalize=_printable).from_string(pattern)
        return template.render(realization=realization)
    except Exception as error:
        raise InputError(f"{pattern}: {error}") from None


def _printable(value: object) -> object:
    """Floats pass as they are: Jinja prints the fewest digits that give one back exactly."""
    if value is None:
        raise ValueError("has no value to print; `realization` needs a study with `realizations`")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"the value is {value}")
    return value


def _deck_item(value: object) -> object:
    if isinstance(value, list):
        raise ValueError("a deck cannot hold a list; take one period, as in controls.RATE[0]")
    return _printable(value)
