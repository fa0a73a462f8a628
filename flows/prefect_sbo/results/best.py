"""The best so far and the user's plan, in words, with the realizations that each value lacks."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import Best, Simulation
from sbo_core.io.amounts import amount
from sbo_core.store.contents import Contents
from sbo_core.study.controls import Control, Controls
from sbo_core.study.ensemble import Objective, shares
from sbo_core.study.item_rules import without_effect
from sbo_core.study.objectives import each_of, read_objective


def objective_of(contents: Contents) -> Objective:
    return read_objective(contents.setup.settings["objective"])


def objective_name(objective: Objective) -> str:
    return "NPV" if objective.output == "npv" else objective.output


def best_summary(contents: Contents, best: Best) -> dict[str, Any]:
    return asdict(best) | {"left_out": left_out(contents, best)}


def left_out(contents: Contents, best: Best) -> list[int]:
    """The realizations that a simulated value lacks, as `objective.min_realizations` allows."""
    realizations = contents.setup.settings["realizations"]
    return [] if best.estimated else _failed(contents, best.controls, realizations or ())


def without(realizations: Sequence[int]) -> str:
    """The mark of a value that lacks these realizations."""
    listed = ", ".join(map(str, realizations))
    return f"without realization{'s' * (len(realizations) > 1)} {listed}, which failed"


def marked(value: str, lacking: Sequence[int]) -> str:
    return f"{value} ({without(lacking)})" if lacking else value


def marked_best(contents: Contents, best: Best) -> str:
    unit = objective_of(contents).unit
    if best.estimated:
        return f"{amount(best.value)} ± {amount(float(f'{best.sd:.2g}'), unit)} (estimated)"
    return marked(amount(best.value, unit), left_out(contents, best))


def marked_validation(contents: Contents, subject: str, value: float) -> str:
    best, held = contents.cycles[-1].best, contents.setup.settings["validation"]
    controls = _plan(contents) if subject == "plan" else best and best.controls
    lacking = _failed(contents, controls or {}, held["realizations"] if held else ())
    return marked(amount(value, objective_of(contents).unit), lacking)


def plan_value(contents: Contents) -> float | None:
    """The objective of the user's plan, once that has succeeded on every realization."""
    if not (plan := _plan(contents)):
        return None
    objective, realizations = objective_of(contents), contents.setup.settings["realizations"]
    weights = shares(realizations and {int(key): each for key, each in realizations.items()})
    runs = _runs_at(contents, plan)
    values = {key: run.outputs[objective.output] for key, run in runs.items() if run.outputs}
    return aggregate(objective, values, weights) if values.keys() >= weights.keys() else None


def gain_on_plan(contents: Contents, best: Best) -> str:
    """Such as `+2,400,000 USD (+3.1%)`. Empty unless both values are over the whole ensemble."""
    if (plan := plan_value(contents)) is None or left_out(contents, best):
        return ""
    objective = objective_of(contents)
    gain = objective.sign * (best.value - plan) or 0.0
    share = f" ({gain / abs(plan):+.1%})" if plan else ""
    return f"{'+' * (gain > 0)}{amount(gain, objective.unit)}{share}"


def has_passed_the_target(contents: Contents) -> bool:
    """Whether the final check found more than the search's last outlook had reckoned with."""
    last = contents.cycles[-1] if contents.cycles else None
    if not (last and last.stop_reason and last.best and last.outlook):
        return False
    return objective_of(contents).sign * (last.best.value - last.outlook.target) > 0


def best_controls(contents: Contents) -> dict[str, str]:
    best = contents.cycles[-1].best if contents.cycles else None
    is_the_answer = len(each_of(objective_of(contents))) == 1
    return shown_controls(contents, best.controls) if best and is_the_answer else {}


def shown_controls(contents: Contents, controls: Controls) -> dict[str, str]:
    known = [Control(**control) for control in contents.setup.settings["controls"]]
    shown = {each.name: f"{each.text(controls[each.name])} {each.unit}".rstrip() for each in known}
    return shown | {each.name: no_effect(each) for each in without_effect(known, controls)}


def no_effect(control: Control) -> str:
    return f"no effect without {control.only_with}"


def _plan(contents: Contents) -> Controls | None:
    settings = contents.setup.settings
    if not (points := settings["design"]["points"]):
        return None
    return {
        each.name: each.typed(each.spread(points[0].get(each.name, each.fixed)))
        for each in (Control(**control) for control in settings["controls"])
    }


def _runs_at(contents: Contents, controls: Controls) -> dict[int | None, Simulation]:
    """The reference's latest on each realization."""
    place = contents.setup.settings["simulators"][0]["name"], controls
    return {
        run.request.realization: run
        for _, run in sorted(contents.simulations.items())
        if (run.request.simulator, run.request.controls) == place and not run.set_aside
    }


def _failed(contents: Contents, controls: Controls, realizations: Iterable[str]) -> list[int]:
    failed = {key for key, run in _runs_at(contents, controls).items() if not run.succeeded}
    return [number for number in sorted(map(int, realizations)) if number in failed]
