"""What a study has found and spent, as JSON and in words. Loads neither Prefect nor SciPy."""

from pathlib import Path
from typing import Any

from prefect_sbo.results.best import (
    best_controls,
    best_summary,
    gain_on_plan,
    marked,
    marked_best,
    marked_validation,
    objective_name,
    objective_of,
    without,
)
from prefect_sbo.results.failures import failure_report
from prefect_sbo.results.words import aligned, duration, source_of
from sbo_core.data.records import Phase
from sbo_core.io.amounts import amount
from sbo_core.store.contents import Contents

__all__ = [
    "aligned",
    "duration",
    "failure_report",
    "marked",
    "marked_best",
    "objective_name",
    "objective_of",
    "source_of",
    "without",
]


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


def facts(contents: Contents) -> dict[str, str]:
    """The study's progress as labelled values, the most telling first."""
    objective, counts = objective_of(contents), summary(contents)
    last, unit = contents.cycles[-1] if contents.cycles else None, objective.unit
    rows = {}
    if last and last.best:
        rows[f"Best {objective.output}"] = marked_best(contents, last.best)
        if gain := gain_on_plan(contents, last.best):
            rows["Gain on your plan"] = gain
    if last and last.outlook:
        outlook = last.outlook
        rows["Value of another cycle"] = (
            f"{amount(outlook.value_of_information, unit)}: a gain of "
            f"{amount(outlook.expected_improvement)} less a cost of {amount(outlook.cost)}"
        )
        rows["Probability of improvement"] = (
            f"{outlook.probability_of_improvement:.1%} to beat {amount(outlook.target, unit)}"
        )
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
    if failures := contents.failures:
        parts.append(failure_report(failures[-1], folder))
    return "\n\n".join(filter(None, [*parts, standing(contents)]))


def progress_line(contents: Contents) -> str:
    last, objective = contents.cycles[-1], objective_of(contents)
    parts = [f"{len(contents.simulations)} simulations"]
    if last.best:
        parts.append(f"best {objective.output} {marked_best(contents, last.best)}")
    if last.outlook:
        parts.append(f"value of information {amount(last.outlook.value_of_information)}")
        parts.append(f"probability of improvement {last.outlook.probability_of_improvement:.0%}")
    return f"Cycle {last.number} ({last.phase}): {'; '.join(parts)}"
