"""A study's records as tables, in the user's units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

import pandas as pd
from pandas import DataFrame

from prefect_sbo.charts.plot import titled
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.front import front_of
from sbo_core.study.controls import Controls
from sbo_core.study.objectives import labelled
from sbo_core.study.past_runs import cells_of, columns_of
from sbo_simulators.results.summary import RESTART, START
from sbo_simulators.results.vectors import UNLISTED

Row: TypeAlias = Sequence[Any]

_OUTLOOK = ("expected_improvement", "cost", "probability_of_improvement", "target")


def tables_of(stored: StoredStudy) -> dict[str, DataFrame]:
    return {
        **({"front": _front(stored)} if stored.study.has_front else {}),
        "best": _best(stored),
        "realizations": _realizations(stored),
        "profiles": _profiles(stored),
        "candidates": _candidates(stored),
        "simulations": _simulations(stored),
        "cycles": _cycles(stored),
        **({"drilling": _drilling(stored)} if stored.study.drilling else {}),
    }


def _front(stored: StoredStudy) -> DataFrame:
    front, labels = front_of(stored.data), list(labelled(stored.study.objectives))
    return _joined(
        DataFrame({"point": range(1, len(front) + 1)}),
        output=DataFrame([point.values for point in front], columns=labels),
        control=_controls(stored, (point.controls for point in front)),
    )


def _best(stored: StoredStudy) -> DataFrame:
    rows: list[Row] = []
    if best := stored.best:
        rows.append(["answer", best.value, best.estimated, best.sd])
    if stored.plan:
        rows.append(["plan", stored.value(stored.plan), False, 0.0])
    points = stored.cases.values()
    return _joined(
        _table(["case", "objective", "estimated", "sd"], rows),
        _table(["left_out"], ([_listed(stored.left_out(point))] for point in points)),
        control=_controls(stored, (point.controls for point in points)),
    )


def _realizations(stored: StoredStudy) -> DataFrame:
    weights = stored.data.weights
    runs = [
        (case, number, point.runs[number])
        for case, point in stored.cases.items()
        for number in sorted(point.runs, key=lambda number: number or 0)
    ]
    rows = (
        [case, number, weights.get(number, 0.0), run.request.number, _status(run.succeeded)]
        for case, number, run in runs
    )
    return _joined(
        _table(["case", "realization", "weight", "simulation", "status"], rows),
        output=_outputs(stored, (run.outputs for _, _, run in runs)),
    )


def _profiles(stored: StoredStudy) -> DataFrame:
    parts = [
        DataFrame(
            {"case": case, "realization": run.request.realization, "day": run.series["TIME"]}
            | {
                titled(name, run.units.get(name, "")): values
                for name, values in sorted(run.series.items())
                if name not in ("TIME", START, RESTART, UNLISTED)
            }
        )
        for case, point in stored.cases.items()
        for run in stored.runs(point)
    ]
    return pd.concat(parts, ignore_index=True) if parts else _table(["case", "realization", "day"])


def _candidates(stored: StoredStudy) -> DataFrame:
    data, sign = stored.data, stored.study.objective.sign
    points = sorted(data.complete, key=lambda point: -sign * data.fair_value(point, cautious=True))
    feasible = {point.values for point in data.answers}
    rows = (
        [data.value(point), point.values in feasible, _listed(stored.left_out(point))]
        for point in points
    )
    return _joined(
        _table(["objective", "feasible", "left_out"], rows),
        control=_controls(stored, (point.controls for point in points)),
    )


def _simulations(stored: StoredStudy) -> DataFrame:
    costs, statuses = stored.contents.costs(), stored.contents.statuses()
    runs = [run for _, run in sorted(stored.contents.simulations.items())]
    header = ["simulation", "cycle", "simulator", "realization", "status", "imported"]
    header += ["attempts", "seconds", "cost", "folder", "error", "warnings"]
    rows = (
        [
            *(request.number, request.cycle, request.simulator, request.realization),
            *(statuses[request.number], run.imported, run.attempts, run.seconds),
            *(costs[request.number], run.folder, run.error, " ".join(run.warnings)),
        ]
        for run, request in ((run, run.request) for run in runs)
    )
    return _joined(
        _table(header, rows),
        control=_controls(stored, (run.request.controls for run in runs)),
        output=_outputs(stored, (run.outputs for run in runs)),
    )


def _cycles(stored: StoredStudy) -> DataFrame:
    header = ["cycle", "phase", "requests", "hours", "objective", "estimated", "sd", "left_out"]
    header += [*_OUTLOOK, "value_of_information", "stop_reason", "message"]
    rows = []
    for cycle in stored.contents.cycles:
        row: dict[str, Any] = {"cycle": cycle.number, "phase": cycle.phase.value}
        row |= {"requests": len(cycle.requests), "hours": cycle.hours, "message": cycle.message}
        row |= {"stop_reason": str(cycle.stop_reason or ""), "left_out": ""}
        if best := cycle.best:
            row |= {"objective": best.value, "estimated": best.estimated, "sd": best.sd}
        if best and not best.estimated:
            row["left_out"] = _listed(stored.left_out(stored.data.point(best.controls)))
        if outlook := cycle.outlook:
            row |= asdict(outlook) | {"value_of_information": outlook.value_of_information}
        rows.append([row.get(name) for name in header])
    return _table(header, rows)


def _drilling(stored: StoredStudy) -> DataFrame:
    rows = (
        [case, well.name, well.rig, str(well.start), str(well.ready), well.cost, well.is_late]
        for case, point in stored.cases.items()
        for well in stored.drilled(point)
    )
    return _table(["case", "well", "rig", "start", "ready", "cost", "too_late"], rows)


def _controls(stored: StoredStudy, points: Iterable[Controls]) -> DataFrame:
    header = [name for control in stored.study.controls for name in columns_of(control)]
    rows = [
        [cell for each in stored.study.controls for cell in cells_of(each, point[each.name])]
        for point in points
    ]
    return DataFrame(rows, columns=header)


def _outputs(stored: StoredStudy, outputs: Iterable[Mapping[str, float] | None]) -> DataFrame:
    rows = [dict(each or {}) for each in outputs]
    header = dict.fromkeys([*stored.study.outputs, *(name for row in rows for name in row)])
    return DataFrame(rows, columns=list(header), dtype=float)


def _table(header: Sequence[str], rows: Iterable[Row] = ()) -> DataFrame:
    table = DataFrame(list(rows), columns=list(header))
    return table.astype({"realization": "Int64"}) if "realization" in header else table


def _joined(*own: DataFrame, **users: DataFrame) -> DataFrame:
    """Side by side. A user's name that is taken gets its kind: `cost (output)`."""
    table = pd.concat(own, axis="columns")
    for kind, part in users.items():
        renamed = {name: f"{name} ({kind})" for name in part if name in table}
        table = pd.concat([table, part.rename(columns=renamed)], axis="columns")
    return table


def _status(succeeded: bool) -> str:
    return "succeeded" if succeeded else "failed"


def _listed(realizations: Sequence[int]) -> str:
    """With spaces, since a spreadsheet may read `1,2` as a number."""
    return " ".join(map(str, realizations))
