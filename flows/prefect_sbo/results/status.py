"""What a study has found and spent, as JSON and in words. Loads neither Prefect nor SciPy."""

from pathlib import Path
from typing import Any

from prefect_sbo.results.best import (
    best_controls,
    best_summary,
    gain_on_plan,
    has_passed_the_target,
    marked_best,
    marked_validation,
    objective_of,
)
from prefect_sbo.results.failures import failure_report
from prefect_sbo.results.front import front_extent, front_listing, has_front
from prefect_sbo.results.words import aligned
from sbo_core.data.records import Cycle, Phase
from sbo_core.io.amounts import amount
from sbo_core.search.stopping.rules import promise
from sbo_core.store.contents import Contents


def summary(contents: Contents) -> dict[str, Any]:
    """What `sbo status --json` prints."""
    last = contents.cycles[-1] if contents.cycles else None
    best = last.best if last else None
    run = [each for each in contents.simulations.values() if not each.imported]
    succeeded = sum(each.succeeded for each in run)
    return {
        "best": best and best_summary(contents, best),
        "simulations": {"succeeded": succeeded, "failed": len(run) - succeeded},
        "imported": len(contents.simulations) - len(run),
        "set_aside": sum(bool(each.set_aside) for each in contents.simulations.values()),
        "cycles": sum(cycle.phase is Phase.SEARCH for cycle in contents.cycles),
        "cost": sum(contents.costs().values(), start=0.0),
        "stop_reason": last.stop_reason if last else None,
    }


def best_facts(contents: Contents) -> dict[str, str]:
    if has_front(contents):
        return {"Front": front_extent(contents)}
    if not contents.cycles or not (best := contents.cycles[-1].best):
        return {}
    rows = {f"Best {objective_of(contents).output}": marked_best(contents, best)}
    return rows | ({"Gain on your plan": gain} if (gain := gain_on_plan(contents, best)) else {})


def facts(contents: Contents) -> dict[str, str]:
    """The study's progress as labelled values, the most telling first."""
    objective, counts = objective_of(contents), summary(contents)
    last, unit = contents.cycles[-1] if contents.cycles else None, objective.unit
    rows = best_facts(contents)
    if last and last.outlook:
        outlook = last.outlook
        rows["Value of another cycle"] = (
            f"{amount(outlook.value_of_information, unit)}: a gain of "
            f"{amount(outlook.expected_improvement)} less a cost of {amount(outlook.cost)}"
        )
        rows["Probability of improvement"] = (
            f"{outlook.probability_of_improvement:.1%} to beat {amount(outlook.target, unit)}"
        )
        if has_passed_the_target(contents):
            rows["Probability of improvement"] += ", before the final check, which passed that"
    for subject, value in last.validation.items() if last else ():
        rows[f"Validation of the {subject}"] = marked_validation(contents, subject, value)
    rows["Simulations"] = "{succeeded} succeeded, {failed} failed".format(**counts["simulations"])
    if counts["set_aside"]:
        rows["Set aside"] = f"{counts['set_aside']} of those, as their realizations' files changed"
    if counts["imported"]:
        rows["Imported simulations"] = str(counts["imported"])
    rows["Search cycles"] = str(counts["cycles"])
    if counts["cost"]:
        rows["Cost"] = amount(counts["cost"], unit)
    return rows


def standing(contents: Contents) -> str:
    """Why the study stopped, or else what it is at."""
    if not contents.cycles:
        return "The study has not begun."
    last = contents.cycles[-1]
    if last.phase is Phase.END:
        return last.message
    return f"{last.message} Not finished: it is at cycle {last.number} ({last.phase}).".strip()


def description(contents: Contents, folder: Path) -> str:
    """What `sbo status` prints, and `sbo run` at its end."""
    parts = [aligned(facts(contents)), aligned(best_controls(contents))]
    if has_front(contents):
        parts.append(front_listing(contents))
    if failures := contents.failures:
        parts.append(failure_report(failures[-1], folder))
    return "\n\n".join(filter(None, [*parts, standing(contents)]))


def budgets_used(contents: Contents) -> dict[str, float]:
    """The share of each budget that the study has, by its key."""
    counts, limits = summary(contents), contents.setup.settings["stop"]
    used = {
        "max_simulations": sum(counts["simulations"].values()),
        "max_cycles": counts["cycles"],
        "max_cost": counts["cost"],
        "max_hours": contents.cycles[-1].hours if contents.cycles else 0.0,
    }
    return {key: spent / limits[key] for key, spent in used.items() if limits[key]}


def headline(contents: Contents) -> str:
    """Of a study that has ended: why, and with what."""
    last, output = contents.cycles[-1], objective_of(contents).output
    best = f" The best {output} is {marked_best(contents, last.best)}." if last.best else ""
    if best and has_front(contents):
        best = f" The front has {front_extent(contents)}."
    return f"{last.message}{best}".strip()


def cycle_line(contents: Contents) -> str:
    """What was known when the last cycle began, and why it did."""
    last, objective, counts = contents.cycles[-1], objective_of(contents), summary(contents)
    parts = []
    if last.best and has_front(contents):
        parts.append(f"a front of {front_extent(contents)}")
    elif last.best:
        parts.append(f"best {objective.output} {marked_best(contents, last.best)}")
        if gain := gain_on_plan(contents, last.best):
            parts.append(f"{gain} on your plan")
    budget = contents.setup.settings["stop"]["max_simulations"]
    spent = f"{sum(counts['simulations'].values())}{f' of {budget}' if budget else ''} simulations"
    parts.append(
        spent + (f" for {amount(counts['cost'], objective.unit)}" if counts["cost"] else "")
    )
    why = _why(last, objective.unit, front=has_front(contents))
    return f"Cycle {last.number} ({last.phase}): {'; '.join(parts)}. {why}"


def _why(cycle: Cycle, unit: str, *, front: bool) -> str:
    count = len(cycle.requests)
    match cycle.phase:
        case Phase.DESIGN:
            return f"The initial design asks for {count} simulation{'s' * (count != 1)}."
        case Phase.SEARCH if outlook := cycle.outlook:
            chance, target = outlook.probability_of_improvement, amount(outlook.target, unit)
            return (
                f"It goes on: this cycle is {promise(outlook, unit)}, and has a chance of "
                f"{chance:.0%} to beat {target}."
            )
        case Phase.SEARCH if front:
            return "It goes on searching for the front."
        case Phase.CHECK if front:
            return f"{cycle.message} A point of the front now runs on every realization."
        case Phase.SEARCH:
            return "Too few results are in to search by, so free workers try points at random."
        case Phase.CHECK:
            return f"{cycle.message} The final check runs the answer on every realization."
        case Phase.VALIDATION:
            return "The answer now runs on the validation realizations."
        case Phase.END:
            return cycle.message
