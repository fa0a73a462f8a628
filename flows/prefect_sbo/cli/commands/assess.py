"""`sbo assess`."""

import math
from json import dumps
from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.printing import say, warn


@app.command(sort_key=8)
def assess(
    table: Path,
    /,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    batch: int = 4,
    bounds: list[str] | None = None,
    control: list[str] | None = None,
    ignore: list[str] | None = None,
    integer: list[str] | None = None,
    target: str | None = None,
    json: bool = False,
) -> None:
    """Tell from a table of past runs whether another batch is worth running, and at which points.

    Args:
        table: A CSV or xlsx file with a row for each of at most 100,000 runs. An empty
            result is a failed run.
        minimize: The column of results, if less is better.
        maximize: The column of results, if more is better.
        batch: How many points to suggest.
        bounds: NAME=MIN:MAX, once for each control. By default the range of its column.
        control: A control, once for each. By default every numeric column but the result.
        ignore: A numeric column that is not a control. Give it once for each.
        integer: A control that takes whole numbers only. Give it once for each.
        target: The value to beat, or `optimum`. By default the best plus 1% of the results' range.
        json: Print JSON alone.
    """
    from prefect_sbo.results import assessment
    from sbo_core.analysis import table_roles
    from sbo_core.analysis.assessment import assess as assess_runs
    from sbo_core.io.tables import read_table
    from sbo_core.study.method import MAX_BATCH
    from sbo_core.study.stop import Target

    column = minimize or maximize
    if not column or (minimize and maximize):
        raise InputError("give either --minimize COLUMN or --maximize COLUMN")
    if not 1 <= batch <= MAX_BATCH:
        raise InputError(f"--batch must be from 1 to {MAX_BATCH}, not {batch}")
    limits = dict(map(_bounds, bounds or ()))
    aim: Target | None = "optimum"
    if target != "optimum":
        aim = None if target is None else _number(target, "--target")
    roles = table_roles.roles_of(
        read_table(table, [column, *(control or ()), *(ignore or ()), *limits]),
        column,
        only=control or (),
        ignored=ignore or (),
        bounds=limits,
        integers=integer or (),
    )
    warn(table_roles.doubts(roles))
    found = assess_runs(roles, "minimize" if minimize else "maximize", batch, aim)
    if isinstance(aim, float) and found.study.objective.sign * (found.best.value - aim) >= 0:
        warn([f"the target {target} has been reached, so the chance is that of a further gain."])
    say(dumps(assessment.summary(found)) if json else assessment.description(found))


def _bounds(text: str) -> tuple[str, tuple[float, float]]:
    name, _, limits = text.rpartition("=")
    if not name or limits.count(":") != 1:
        raise InputError(f"--bounds {text}: expected NAME=MIN:MAX, such as rate=0:100")
    low, high = (_number(each, f"--bounds {text}") for each in limits.split(":"))
    return name, (low, high)


def _number(text: str, place: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{place}: {text!r} is not a number")
