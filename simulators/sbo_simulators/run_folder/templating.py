"""Jinja templates in which an undefined name is an error and numbers keep their precision."""

import math
import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta, nodes
from jinja2.bccache import Bucket

from sbo_core.errors import InputError
from sbo_core.io.text import read_text
from sbo_core.study.controls import Controls
from sbo_core.study.drilling import Drilling
from sbo_core.study.loading import shown
from sbo_core.study.section import suggestion
from sbo_simulators.run_folder.dated_keywords import (
    Reader,
    on,
    refuse_stray_marks,
    schedule,
    with_dates,
)

MAX_MEGABYTES = 200

_MOST_COMPILED = 16


class _Controls(dict[str, Any]):
    """The dictionary that a template knows as `controls`."""

    def lack(self, name: object) -> str:
        return f"there is no control {name!r}{suggestion(str(name), self)}"


class _Item(_Controls):
    """A choice that has keys."""

    def lack(self, name: object) -> str:
        return f"the item has no key {name!r}{suggestion(str(name), self)}"


class _Wells(_Controls):
    """The one that it knows as `drilling`."""

    def lack(self, name: object) -> str:
        return f"an order of {', '.join(self) or 'no wells'} does not drill {name!r}"


class _Compiled(jinja2.BytecodeCache):
    """Compiling a deck takes a tenth of a coarse run. Jinja checks that the text is unchanged."""

    def __init__(self) -> None:
        self._by_file: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._by_file.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        if len(self._by_file) >= _MOST_COMPILED:
            self._by_file.clear()
        self._by_file[bucket.key] = bucket.bytecode_to_string()


_COMPILED = {True: _Compiled(), False: _Compiled()}
"""For decks and for other files, which print their constants differently."""


class _Environment(jinja2.Environment):
    def __init__(self, **options: Any) -> None:
        super().__init__(undefined=jinja2.StrictUndefined, keep_trailing_newline=True, **options)
        self.globals.update(on=on, schedule=schedule)

    def getattr(self, obj: Any, attribute: str) -> Any:
        # Jinja looks for a method first, which would hide a control called `values` or `items`.
        if isinstance(obj, _Controls) and attribute not in ("items", "keys", "values", "get"):
            return self.getitem(obj, attribute)
        if isinstance(obj, _Controls) and attribute in obj:
            return obj[attribute]
        return super().getattr(obj, attribute)

    def getitem(self, obj: Any, argument: Any) -> Any:
        if isinstance(obj, _Controls) and argument not in obj:
            return self.undefined(obj.lack(argument))
        return super().getitem(obj, argument)


class Template:
    """A template file, with those that it includes, imports or extends from its own folder."""

    def __init__(
        self,
        path: Path | Callable[[int | None], Path],
        *,
        is_deck: bool,
        drilling: Drilling | None = None,
    ) -> None:
        """`path` may be a function that gives each realization's file."""
        self.path_of = (lambda _: path) if isinstance(path, Path) else path
        self.sources: dict[Path, str] = {}
        """The text of each file that has been read so far."""
        self._drilling = drilling
        self._finalize = _deck_item if is_deck else _printable
        self._compiled = _COMPILED[is_deck]
        self._environments: dict[Path, _Environment] = {}
        self._read_by: dict[Path, set[Path]] = {}

    def render(self, controls: Controls, realization: int | None) -> str:
        """A draft, which is the finished text unless the template has a `schedule`."""
        main = self.path_of(realization)
        with self._located(main):
            template = self._environment(main).get_template(main.name)
            seen = _Controls((k, _Item(v) if type(v) is dict else v) for k, v in controls.items())
            known: dict[str, object] = {"controls": seen, "realization": realization}
            if self._drilling:
                known["drilling"] = _Wells((e.name, e) for e in self._drilling.drilled(controls))
            refuse_stray_marks(draft := template.render(known))
            return draft

    def finish(self, draft: str, realization: int | None, read: Reader, *, is_deck: bool) -> str:
        """With the keywords of each `schedule` at their dates."""
        with self._located(self.path_of(realization)):
            return with_dates(draft, read, is_deck=is_deck)

    def sources_of(self, realization: int | None) -> dict[Path, str]:
        """Those of `sources` that the realization's own main file has read."""
        read = self._read_by.get(self.path_of(realization), set())
        return {path: text for path, text in self.sources.items() if path in read}

    def words(self) -> set[str]:
        """Every attribute and string that the files rendered so far spell out, in any branch.

        Reads all the templates that they name into `sources`.
        """
        words: set[str] = set()
        for main, environment in self._environments.items():
            names = [main.name, *map(str, self._read_by[main] - {main})]
            with self._located(main):
                for name in names:
                    if source := self._load(main, name):
                        tree = environment.parse(source[0], name, source[1])
                        words.update(node.attr for node in tree.find_all(nodes.Getattr))
                        words.update(str(node.value) for node in tree.find_all(nodes.Const))
                        referenced = meta.find_referenced_templates(tree)
                        names += {each for each in referenced if each and each not in names}
        return words

    def _environment(self, main: Path) -> _Environment:
        if main not in self._environments:
            loader = jinja2.FunctionLoader(partial(self._load, main))
            self._environments[main] = _Environment(
                loader=loader, finalize=self._finalize, bytecode_cache=self._compiled
            )
            self._read_by[main] = set()
        return self._environments[main]

    def _load(self, main: Path, name: str) -> tuple[str, str, None] | None:
        path = Path(os.path.normpath(main.parent / name))
        if path not in self.sources:
            if not path.is_file():
                return None
            self.sources[path] = read_text(path, MAX_MEGABYTES)
        self._read_by[main].add(path)
        return self.sources[path], str(path), None

    @contextmanager
    def _located(self, main: Path) -> Iterator[None]:
        """Turn whatever a template raises into an error with the template's file and line."""
        try:
            yield
        except InputError:
            raise
        except jinja2.TemplateSyntaxError as error:
            path = shown(Path(error.filename or main))
            raise InputError(f"{path}:{error.lineno}: {error.message}") from None
        except Exception as error:
            place = str(shown(main))
            for frame in traceback.extract_tb(error.__traceback__):
                if Path(frame.filename) in self.sources:
                    place = f"{shown(Path(frame.filename))}:{frame.lineno}"
            missing = isinstance(error, jinja2.TemplateNotFound)
            cause = f"there is no template {error}" if missing else error
            raise InputError(f"{place}: {cause}") from None


def render_path(pattern: str, realization: int | None) -> str:
    """A path of the study file, which may depend on the realization."""
    if "{" not in pattern:
        return pattern
    try:
        return _compiled(pattern).render(realization=realization)
    except Exception as error:
        raise InputError(f"{pattern}: {error}") from None


@lru_cache
def _compiled(pattern: str) -> jinja2.Template:
    return _Environment(finalize=_printable).from_string(pattern)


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
    if isinstance(value, dict):
        raise ValueError("a deck cannot hold keys and values; take one, as in controls.SITE.i")
    return _printable(value)
