"""The data of the charts and the table that a reader explores. The page's script draws them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from prefect_sbo.charts.plot import titled
from prefect_sbo.results.best import objective_name
from prefect_sbo.results.causes import cause_of
from prefect_sbo.results.convergence import timeline
from prefect_sbo.results.report.controls import Variable, variables_of
from prefect_sbo.results.report.effects import Sensitivity
from prefect_sbo.results.report.wording import digits_for
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.analysis.surfaces import surfaces_at
from sbo_core.data.records import Simulation, is_result
from sbo_core.study.controls import Control

Json: TypeAlias = dict[str, Any]

MAX_CELLS = 400_000
"""Values of controls and outputs, which take some 3 MB. The page has to go by mail."""

MAX_CAUSE = 160

MAX_AXES = 40
"""Of the surrogate's surfaces. Every pair is worked out beforehand, and these have 780."""


@dataclass(frozen=True)
class Explorer:
    data: Json
    columns_left_out: int
    periods_together: bool
    controls_left_out: int
    """Of the surfaces."""


def explorer_of(stored: StoredStudy, sensitivity: Sensitivity | None) -> Explorer | None:
    if not (runs := [run for _, run in sorted(stored.contents.simulations.items())]):
        return None
    study = stored.study
    variables = variables_of(study.controls)
    ranks = {
        row.effect.control.name: at
        for at, row in enumerate(sensitivity.rows if sensitivity else ())
    }
    weightiest = sorted(variables, key=lambda each: ranks.get(each.control.name, len(ranks)))
    room = max(MAX_CELLS // len(runs) - len(study.outputs), 1)
    shown = sorted(weightiest[:room], key=variables.index)
    needed = dict.fromkeys([study.objective.output, *study.outputs])
    given = dict.fromkeys([*needed, *(name for run in runs for name in run.outputs or ())])
    objective, *outputs = list(given)[: len(needed) + room - len(shown)]

    name = objective_name(study.objective)
    title = titled(name, study.objective.unit)
    groups = _groups([each for each in weightiest[:room] if each.control.name in ranks])
    columns = [
        *_facts(stored, runs),
        _output(objective, runs) | {"title": title, "name": name, "role": "objective"},
        *(_in_words(each, runs) for each in study.controls if each.is_discrete or each.date),
        *(_control(stored, each, runs) for each in shown),
        *(_output(name, runs) for name in outputs),
        *_remarks(runs),
    ]
    data = {
        "sign": study.objective.sign,
        "columns": columns,
        "cycles": [cycle.number for _, cycle in timeline(stored.contents) if cycle.best],
        "surrogate": _surrogate(stored, groups[:MAX_AXES], shown),
    }
    return Explorer(
        data,
        columns_left_out=len(variables) - len(shown) + len(given) - len(outputs) - 1,
        periods_together=any(group[1:] for group in groups),
        controls_left_out=len(ranks) - len({each[0].control.name for each in groups[:MAX_AXES]}),
    )


def _facts(stored: StoredStudy, runs: Sequence[Simulation]) -> list[Json]:
    requests = [run.request for run in runs]
    facts: dict[str, list[Any]] = {
        "simulation": [each.number for each in requests],
        "cycle": [each.cycle for each in requests],
    }
    if stored.study.realizations:
        facts["realization"] = [each.realization for each in requests]
    if stored.study.simulators[1:]:
        facts["simulator"] = [each.simulator for each in requests]
    statuses = stored.contents.statuses()
    facts["status"] = [
        "imported"
        if run.imported and run.succeeded
        else statuses[run.request.number].replace("_", " ")
        for run in runs
    ]
    return [
        {"title": role.capitalize(), "role": role, "values": values}
        for role, values in facts.items()
    ]


def _remarks(runs: Sequence[Simulation]) -> list[Json]:
    remarks: dict[str, list[Any]] = {
        "Run time (s)": [None if run.imported else round(run.seconds, 1) for run in runs],
        "Folder": [run.folder for run in runs],
        "Cause or warning": [_cut(" ".join(run.warnings) or cause_of(run)) for run in runs],
    }
    return [{"title": title, "values": values} for title, values in remarks.items() if any(values)]


def _cut(text: str) -> str:
    return text if len(text) <= MAX_CAUSE else f"{text[:MAX_CAUSE]}…"


def _output(name: str, runs: Sequence[Simulation]) -> Json:
    values = _rounded(None if run.set_aside else (run.outputs or {}).get(name) for run in runs)
    return {"title": name, "role": "output", "values": values}


def _in_words(control: Control, runs: Sequence[Simulation]) -> Json:
    values = [control.text(run.request.controls[control.name]) for run in runs]
    return {"title": control.name, "values": values}


def _control(stored: StoredStudy, variable: Variable, runs: Sequence[Simulation]) -> Json:
    bests = [cycle.best for _, cycle in timeline(stored.contents) if cycle.best]
    cases = _rounded(variable.value(point.controls) for point in stored.cases.values())
    return {
        "title": titled(variable.name, variable.control.unit),
        "name": variable.name,
        "role": "control",
        "fixed": variable.control.fixed is not None,
        "values": _rounded(variable.value(run.request.controls) for run in runs),
        "best": _rounded(variable.value(best.controls) for best in bests),
        **dict(zip(stored.cases, cases, strict=True)),
        **variable.axis(),
    }


def _groups(variables: Sequence[Variable]) -> list[list[Variable]]:
    """Each is an axis of the surfaces. Where they are too many, a control's periods share one."""
    groups: dict[object, list[Variable]] = {}
    for each in variables:
        groups.setdefault(each.control.name if variables[MAX_AXES:] else each, []).append(each)
    return [group for group in groups.values() if len(group) in (1, group[0].control.width)]


def _surrogate(
    stored: StoredStudy, groups: Sequence[list[Variable]], shown: list[Variable]
) -> Json | None:
    if not (groups[1:] and stored.answer and stored.posterior):
        return None
    space = stored.data.space
    axes = [[space.axes(each.control)[each.part] for each in group] for group in groups]
    surfaces = surfaces_at(stored.answer, stored.posterior, axes)
    return {
        "axes": [
            {
                "title": titled(
                    f"{group[0].control.name}, mean of the periods" if group[1:] else group[0].name,
                    group[0].control.unit,
                ),
                "controls": [shown.index(each) for each in group],
                "grid": list(map(group[0].shown, values.tolist())),
            }
            for group, values in zip(groups, surfaces.values, strict=True)
        ],
        "pairs": {
            f"{first} {second}": {
                "objective": _rounded(surface.objective.ravel().tolist()),
                "infeasible": (~surface.feasible).ravel().nonzero()[0].tolist(),
            }
            for (first, second), surface in surfaces.pairs.items()
        },
    }


def _rounded(values: Iterable[float | None]) -> list[float | None]:
    """To the digits that `amount` shows, or more where the values lie close together."""
    values = [value if value is not None and is_result(value) else None for value in values]
    known = [value for value in values if value is not None]
    digits = digits_for(min(known, default=0), max(known, default=0), least=6)
    return [
        value
        and (round(value) if 10**digits <= abs(value) < 2**53 else float(f"{value:.{digits}g}"))
        for value in values
    ]
