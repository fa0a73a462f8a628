"""`sbo evaluate`."""

from collections.abc import Sequence
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.amounts import amount
from sbo_core.io.printing import say

if TYPE_CHECKING:
    from sbo_core.study.controls import Control


@app.command(sort_key=3)
def evaluate(
    study: Path,
    /,
    *controls: str,
    simulator: str | None = None,
    realizations: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    json: bool = False,
) -> None:
    """Simulate one set of controls on every realization.

    Args:
        study: The study file.
        controls: NAME=VALUE for each control, or NAME=1,2,3 for one with periods, or
            NAME=A2,A1,A3 for an order. One that is left out has the plan's value.
        simulator: Another simulator than the study's first.
        realizations: Only these, such as 1,3 or 1-5. By default all of the search.
        workers: How many simulations run at once. By default as many as fit the cores.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        json: Print JSON alone: the `value`, that of each of the `realizations`, and any `left_out`.
            With several objectives those are of the first, and `values` has them all.
    """
    from prefect_sbo.cli.launch import Connection
    from prefect_sbo.execution import evaluation
    from prefect_sbo.results.best import marked
    from prefect_sbo.results.front import shown_values
    from prefect_sbo.results.words import aligned
    from sbo_core.study.loading import load_study

    file = load_study(study)
    point = _parsed(controls, file.study.controls)
    with Connection(silent=json) as prefect:
        result = evaluation.evaluate(
            file, point, simulator, workers, cluster, prefect.connect, realizations
        )
    if json:
        mark = {"left_out": result.left_out} if result.left_out else {}
        several = {"values": result.values} if result.values else {}
        say(dumps({"value": result.value, "realizations": result.realizations} | mark | several))
    elif result.values:
        say(aligned(shown_values(file.study.objectives, result.values)))
    else:
        output, unit = file.study.objective.output, file.study.objective.unit
        rows = {f"Realization {n}": amount(each, unit) for n, each in result.realizations.items()}
        say(aligned(rows | {output: marked(amount(result.value, unit), result.left_out)}))


def _parsed(assignments: Sequence[str], controls: Sequence["Control"]) -> dict[str, Any]:
    point, known = dict[str, Any](), {control.name: control for control in controls}
    for assignment in assignments:
        # Either a control's name or an item's may hold the sign.
        names = [name for name in known if assignment.startswith(f"{name}=")]
        name = max(names, key=len, default=assignment.rpartition("=")[0])
        if "=" not in assignment:
            raise InputError(f"{assignment}: expected NAME=VALUE")
        if name in point:
            raise InputError(f"{name} is given twice")
        text = assignment[len(name) + 1 :]
        point[name] = _value(known[name], text) if names else text
    return point


def _value(control: "Control", text: str) -> Any:
    if control.is_discrete:
        return text
    try:
        values = [part if control.date else float(part) for part in text.split(",")]
    except ValueError:
        cause = f"{text!r} is not a number, nor a list such as 1,2"
        raise InputError(f"{control.name}: {cause}") from None
    return values if len(values) > 1 else values[0]
