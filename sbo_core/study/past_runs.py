"""A table of simulations that were run some other way, for a study to start from."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, TypeAlias

from sbo_core.errors import InputError
from sbo_core.io.tables import Table
from sbo_core.numerics.arrays import Vector
from sbo_core.study.controls import EPOCH, Control
from sbo_core.study.ensemble import LARGEST_RESULT
from sbo_core.study.section import Fault

MAX_RUNS = 100_000

REALIZATION = "realization"
"""The name of that column."""

_IF_FAILED = "if the run failed, leave its result empty"

Row: TypeAlias = dict[str, Any]
"""`controls`, `realization`, `simulator`, and `outputs`, which is None if the run failed."""


def columns_of(control: Control) -> list[str]:
    if control.periods is None:
        return [control.name]
    return [f"{control.name}[{period + 1}]" for period in range(control.periods)]


def cells_of(control: Control, value: Any) -> list[Any]:
    """One for each of its columns."""
    if control.is_discrete:
        return [value if type(value) in (int, float) else control.text(value)]
    return value if control.periods else [value]


def read_runs(
    table: Table,
    controls: Sequence[Control],
    outputs: Sequence[str],
    realizations: Collection[int] | None,
    simulators: Sequence[str],
) -> tuple[Row, ...]:
    """A row with an empty output is a failed run. Rows that repeat a run are averaged."""
    if not 0 < len(table) <= MAX_RUNS:
        raise table.error(f"has {len(table):,} runs; give from 1 to {MAX_RUNS:,}")
    values = [_values(table, control) for control in controls]
    results = zip(*(results_in(table, name).tolist() for name in outputs), strict=True)
    sources = zip(_realizations(table, realizations), _simulators(table, simulators), strict=True)
    repeats = defaultdict(list)
    for point, source, result in zip(zip(*values, strict=True), sources, results, strict=True):
        repeats[point, source].append(result)
    rows = []
    for (point, (realization, simulator)), runs in repeats.items():
        succeeded = [run for run in runs if all(map(math.isfinite, run))]
        means = map(fmean, zip(*succeeded, strict=True))
        rows.append(
            {
                "controls": {
                    c.name: c.typed(each) for c, each in zip(controls, point, strict=True)
                },
                "realization": realization,
                "simulator": simulator,
                "outputs": dict(zip(outputs, means, strict=True)) if succeeded else None,
            }
        )
    return tuple(rows)


def results_in(table: Table, name: str) -> Vector:
    """NaN for a failed run."""
    try:
        results = table.numbers(name, blanks=True)
    except InputError as error:
        if table.has(name) and table.is_numeric(name) and "expected a number" in str(error):
            raise InputError(f"{error}; {_IF_FAILED}") from None
        raise
    for row, result in enumerate(results):
        if abs(result) > LARGEST_RESULT:
            raise table.error(f"{result:g} is too large to compute with; {_IF_FAILED}", row, name)
    return results


def row_faults(rows: Sequence[Mapping[str, Any]]) -> Iterator[Fault]:
    """Rows come from `read_runs`, by way of the store. A user gives the path of a table."""
    if any(row.keys() != {"controls", "realization", "simulator", "outputs"} for row in rows):
        yield ("table",), "expected the path of a table"


def _values(table: Table, control: Control) -> list[tuple[float, ...]]:
    names = columns_of(control)
    if not table.has(names[0]):
        if control.fixed is not None and not table.has(control.name):
            return [tuple(control.spread(control.fixed))] * len(table)
        if table.has(control.name):  # one value for all its periods
            names = [control.name] * control.width
    if control.is_discrete:
        return list(_places(table, control))
    if control.date:
        return list(
            zip(*([(day - EPOCH).days for day in table.dates(n)] for n in names), strict=True)
        )
    columns = [table.numbers(name).tolist() for name in names]
    for name, column in zip(names, columns, strict=True):
        for row, value in enumerate(column):
            if control.integer and value % 1:
                raise table.error(f"an integer control cannot be {value:g}", row, name)
    return list(zip(*columns, strict=True))


def _places(table: Table, control: Control) -> Iterator[tuple[float, ...]]:
    cells: list[Any] = table.texts(control.name)
    if all(type(item) in (int, float) for item in control.choices or [None]):
        cells = table.numbers(control.name).tolist()  # they may have a decimal comma
    for row, cell in enumerate(cells):
        try:
            if cell == "" and control.min:
                raise ValueError(f"is empty; expected an item, such as {control.items[0]}")
            yield tuple(control.spread(cell))
        except ValueError as error:
            raise table.error(str(error), row, control.name) from None


def _realizations(table: Table, known: Collection[int] | None) -> list[int | None]:
    if known is None:
        return [None] * len(table)
    numbers = table.numbers(REALIZATION).tolist()
    for row, number in enumerate(numbers):
        if number not in known:
            raise table.error(f"the study has no realization {number:g}", row, REALIZATION)
    return [int(number) for number in numbers]


def _simulators(table: Table, known: Sequence[str]) -> list[str]:
    if len(known) == 1 or not table.has("simulator"):
        return [known[0]] * len(table)
    names = table.texts("simulator")
    for row, name in enumerate(names):
        if name not in known:
            raise table.error(f"the study has no simulator {name!r}", row, "simulator")
    return names
