"""Which columns of a table of past runs are controls, and where that guess may be wrong."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from sbo_core.errors import InputError
from sbo_core.io.amounts import amount
from sbo_core.io.tables import Table
from sbo_core.io.text import quoted
from sbo_core.numerics.arrays import Vector
from sbo_core.study.controls import MAX_VARIABLES, Control
from sbo_core.study.faults import faults_of
from sbo_core.study.past_runs import REALIZATION, results_in

TELLING_ROWS = 8
"""In fewer rows, a control may rise steadily or follow the result by chance."""

FOLLOWS = 0.95
"""A column whose correlation with the result is this strong may be another output."""

FEW_STEPS = 20
"""Whole numbers within so narrow a range are more likely counts than rounded amounts."""

FAR_OFF = 3.0
"""In ranges of the other results. One that stands this far apart may be a code for failure."""

NAMES_SHOWN = 5


@dataclass(frozen=True)
class Roles:
    table: Table
    result: str
    controls: list[Control]
    """In the table's order. A column that never changes is a fixed control."""
    realizations: list[int] | None


def roles_of(
    table: Table,
    result: str,
    *,
    only: Collection[str] = (),
    ignored: Collection[str] = (),
    bounds: Mapping[str, tuple[float, float]],
    integers: Collection[str] = (),
) -> Roles:
    """Without `only`, every other numeric column is a control, within the range of its values."""
    result, results = table.find(result), results_in(table, result)
    chosen, skipped, whole = ({*map(table.find, names)} for names in (only, ignored, integers))
    given = {table.find(name): limits for name, limits in bounds.items()}
    numeric = {*filter(table.is_numeric, table.columns)} - skipped - {result}
    ensemble = (numeric - chosen) & {table.find(REALIZATION)} if table.has(REALIZATION) else set()
    wanted = (chosen or numeric) & (numeric - ensemble)
    names = [name for name in table.columns if name in wanted]
    for name in sorted({*chosen, *given, *whole} - {*names}):
        cause = "is not a control: it is the result or the realization, is left out, or holds text"
        raise table.error(cause, column=name)
    if len(names) > MAX_VARIABLES:
        raise table.error(f"has {len(names)} controls, and the limit is {MAX_VARIABLES}")
    _refuse_gaps(table, names, results)
    controls = [_control(table, name, given.get(name), integer=name in whole) for name in names]
    if all(control.fixed is not None for control in controls):
        raise table.error("has no control: no other column holds numbers that vary")
    realizations = sorted({*map(int, table.numbers(REALIZATION))}) if ensemble else None
    return Roles(table, result, controls, realizations)


def doubts(roles: Roles) -> list[str]:
    """What the user should look at before trusting the answer."""
    table, results = roles.table, results_in(roles.table, roles.result)
    free = [control for control in roles.controls if control.fixed is None]
    found = (_doubt(each, table.numbers(each.name), results, len(free) == 1) for each in free)
    return [*_encoding(roles), *filter(None, found), *_repeats(roles, results), *_odd(results)]


def refusal(table: Table, error: ValidationError, column: str | None = None) -> InputError:
    return table.error("; ".join(cause for _, cause in faults_of(error)), column=column)


def _refuse_gaps(table: Table, names: list[str], results: Vector) -> None:
    gaps = {name: np.isnan(table.numbers(name, blanks=True)) for name in names}
    if gapped := [name for name in names if gaps[name].any()]:
        row = int(np.argmax(gaps[gapped[0]]))
        where = "is empty where the run failed" if np.isnan(results[row]) else "is empty"
        advice = " ".join(f"--ignore {quoted(name)}" for name in gapped[:NAMES_SHOWN])
        cause = (
            f"{where}, and a control needs a value in every row. Leave out what is no control "
            f"({advice}), or name each control with --control"
        )
        raise table.error(cause, row, gapped[0])


def _control(
    table: Table, name: str, bounds: tuple[float, float] | None, *, integer: bool
) -> Control:
    values = table.numbers(name)
    low, high = bounds or (float(values.min()), float(values.max()))
    settings = {"min": low, "max": high, "fixed": low if low == high else None}
    try:
        return Control.model_validate({"name": name, "integer": integer} | settings)
    except ValidationError as error:
        raise refusal(table, error, name) from None


def _doubt(control: Control, values: Vector, results: Vector, is_alone: bool) -> str | None:
    name, is_whole, extent = quoted(control.name), not np.any(values % 1), np.ptp(values)
    if not extent:
        return f"{name} is the same in every row, so nothing is known yet of its effect."
    steps = np.diff(values)
    rises = len(values) >= TELLING_ROWS and (np.all(steps > 0) or np.all(steps < 0))
    if is_whole and not is_alone and (rises or np.all(np.diff(np.sort(values)) == 1)):
        return f"{name} looks like the runs' number or date. If it is no control, --ignore it."
    if not is_alone and _follows(values, results):
        return f"{name} follows the result closely. If it is another output, --ignore it."
    if is_whole and extent <= FEW_STEPS and not control.integer:
        return f"{name} holds only whole numbers. If it must, say so with --integer."
    return None


def _encoding(roles: Roles) -> Iterator[str]:
    if names := [each.name for each in roles.controls if each.name in roles.table.doubtful_names]:
        yield (
            "the file does not name its encoding, and was read as Windows-1252. If "
            f"{quoted(names[0])} looks garbled, save the file as UTF-8."
        )


def _follows(values: Vector, results: Vector) -> bool:
    pairs = np.array([values, results])[:, np.isfinite(results)]
    if pairs.shape[1] < TELLING_ROWS or not (extents := np.ptp(pairs, axis=1, keepdims=True)).all():
        return False
    return bool(abs(np.corrcoef(pairs / extents)[0, 1]) > FOLLOWS)


def _repeats(roles: Roles, results: Vector) -> Iterator[str]:
    names = [each.name for each in roles.controls] + ([REALIZATION] if roles.realizations else [])
    outcomes = defaultdict(set)
    for result, *run in zip(results, *map(roles.table.numbers, names), strict=True):
        if np.isfinite(result):
            outcomes[tuple(run)].add(result)
    if count := sum(len(each) > 1 for each in outcomes.values()):
        yield (
            f"at {count} of {len(outcomes)} points, rows with the same controls differ in their "
            "result, and their mean is used. A column of text cannot be a control."
        )


def _odd(results: Vector) -> Iterator[str]:
    levels = np.unique(results[np.isfinite(results)])
    if len(levels) == 1:
        yield "every run has the same result, which says nothing of where to look."
    if len(levels) < TELLING_ROWS:
        return
    for lone, others in ((levels[0], levels[1:]), (levels[-1], levels[:-1])):
        if np.abs(others - lone).min() > FAR_OFF * np.ptp(others):
            yield (
                f"the result {amount(lone)} lies far from all others. If it stands for a "
                "failed run, leave it empty."
            )
