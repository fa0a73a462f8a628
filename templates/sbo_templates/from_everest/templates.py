"""The files that Everest writes for each run, as templates of a study."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta

from sbo_core.errors import InputError
from sbo_core.io.text import read_text
from sbo_core.study.loading import shown
from sbo_simulators.run_folder.templating import MAX_MEGABYTES
from sbo_templates.from_everest.controls import Expression, spelt
from sbo_templates.from_everest.steps import Step
from sbo_templates.from_everest.wells import Operation, Well, Wells

END = re.compile(r"^[ \t]*END[ \t]*(?:--.*)?$", re.MULTILINE | re.IGNORECASE)

_JINJA = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)


@dataclass(frozen=True)
class Rendered:
    """A template of the user's, and what each of its names stands for."""

    path: Path
    values: dict[str, Any]
    step: Step

    def template(self) -> str:
        # A group called `controls` hides the study's own, which the other values need.
        values = sorted(self.values.items(), key=lambda each: each[0] == "controls")
        names = (f"{{% set {name} = {spelt(value)} %}}" for name, value in values)
        return "".join([*names, text_of(self.path)])

    def at(self, controls: dict[str, Any]) -> str:
        with _located(self.path):
            return _JINJA.from_string(self.template()).render(controls=controls)


@dataclass(frozen=True)
class Merged:
    """The job `schmerge`: a schedule, with each operation of the wells at its date."""

    base: Rendered | str
    wells: Wells
    order: str
    last_ready: date | None
    step: Step

    @property
    def operations(self) -> list[tuple[Well, Operation]]:
        return [(well, each) for well in self.wells.members for each in well.operations]

    @property
    def latest(self) -> date:
        """The last date that an operation can have."""
        days = (
            (each.day or self.last_ready or date.min) + timedelta(each.most_days)
            for _, each in self.operations
        )
        return max(days, default=date.min)

    @property
    def has_fixed_dates(self) -> bool:
        moving = (isinstance(days, Expression) for _, e in self.operations for days in e.after)
        return not (self.wells.counts or any(moving))

    def template(
        self, base: str, start: date, end: date | None, name: Callable[[Path], str]
    ) -> str:
        """`base` is the schedule as a template, and `name` gives a user's template its own."""
        until = f', end="{end}"' if end else ""
        blocks = [self._block(well, each, name) for well, each in self.operations]
        steps, *ending = END.split(base, maxsplit=1)
        opening = f'{{% call schedule("{start}"{until}) %}}'
        return "\n".join([opening, *blocks, steps.rstrip(), "{% endcall %}", "END" * bool(ending)])

    def _block(self, well: Well, operation: Operation, name: Callable[[Path], str]) -> str:
        if not operation.template:
            raise self.step.error(f"no template is given for `{operation.name}` of {well.name}")
        values = {"name": well.name, **operation.tokens}
        for key in (key for key in values if not key.isidentifier()):
            raise self.step.error(f"no template can read the token {key!r} of {well.name}")
        trial = {
            k: each.high if isinstance(each, Expression) else each for k, each in values.items()
        }
        with _located(operation.template):
            _JINJA.from_string(text_of(operation.template)).render(trial)
        day = f'"{operation.day}"' if operation.day else f"drilling[{spelt(well.name)}].ready"
        # A date takes whole days only, so Everest drops the fraction of each duration.
        days = [f"{e.text} | int" for e in operation.after if isinstance(e, Expression)]
        if fixed := sum(int(each) for each in operation.after if not isinstance(each, Expression)):
            days.append(str(fixed))
        day += f", days={' + '.join(days)}" if days else ""
        names = ", ".join(f"{key}={spelt(each)}" for key, each in values.items())
        block = (
            f"{{% call on({day}) %}}{{% with {names} %}}"
            f'{{% include "{name(operation.template)}" %}}{{% endwith %}}{{% endcall %}}'
        )
        taken = [f"{spelt(well.name)} in controls.{self.order}"] if self.wells.counts else []
        condition = " and ".join(filter(None, [*taken, operation.condition]))
        return f"{{% if {condition} %}}{block}{{% endif %}}" if condition else block


def text_of(path: Path) -> str:
    return read_text(path, MAX_MEGABYTES)


def names_in(template: Path) -> set[str]:
    with _located(template):
        return meta.find_undeclared_variables(_JINJA.parse(text_of(template)))


@contextmanager
def _located(template: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{shown(template)}:{error.lineno}: {error.message}") from None
    except Exception as error:
        raise InputError(f"{shown(template)}: {error}") from None
