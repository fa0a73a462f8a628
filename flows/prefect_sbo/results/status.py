"""Where a study stands, as JSON and in words. Loads neither Prefect nor SciPy."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sbo_core.data.records import Best, Phase, Request, Simulation
from sbo_core.io.amounts import amount
from sbo_core.store.contents import Contents
from sbo_core.study.controls import Control, Controls
from sbo_core.study.ensemble import Objective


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
        "cycles": sum(cycle.phase is Phase.SEARCH for cycle in contents.cycles),
        "cost": sum(contents.costs().values(), start=0.0),
        "stop_reason": last.stop_reason if last else None,
    }


def best_summary(contents: Contents, best: Best) -> dict[str, Any]:
    return asdict(best) | {"left_out": left_out(contents, best)}


def objective_of(contents: Contents) -> Objective:
    return Objective(**contents.setup.settings["objective"])


def objective_name(objective: Objective) -> str:
    return "NPV" if objective.output == "npv" else objective.output


def left_out(contents: Contents, best: Best) -> list[int]:
    """The realizations that a simulated value lacks, as `objective.min_realizations` allows."""
    realizations = contents.setup.settings["realizations"]
    return [] if best.estimated else _failed(contents, best.controls, realizations or ())


def without(realizations: Sequence[int]) -> str:
    """The mark of a value that lacks these realizations."""
    listed = ", ".join(map(str, realizations))
    return f"without realization{'s' * (len(realizations) > 1)} {listed}, which failed"


def best_value(best: Best, unit: str) -> str:
    if best.estimated:
        return f"{amount(best.value)} ± {amount(float(f'{best.sd:.2g}'), unit)} (estimated)"
    return amount(best.value, unit)


def facts(contents: Contents) -> dict[str, str]:
    """The study's progress as labelled values, the most telling first."""
    objective, counts = objective_of(contents), summary(contents)
    last, unit = contents.cycles[-1] if contents.cycles else None, objective.unit
    rows = {}
    if last and last.best:
        rows[f"Best {objective.output}"] = marked_best(contents, last.best)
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
        rows[f"Validation of the {subject}"] = _marked_validation(contents, subject, value)
    rows["Simulations"] = "{succeeded} succeeded, {failed} failed".format(**counts["simulations"])
    if counts["imported"]:
        rows["Imported simulations"] = str(counts["imported"])
    rows["Search cycles"] = str(counts["cycles"])
    if counts["cost"]:
        rows["Cost"] = amount(counts["cost"], unit)
    return rows


def best_controls(contents: Contents) -> dict[str, str]:
    if not contents.cycles or not (best := contents.cycles[-1].best):
        return {}
    rows = {}
    for control in contents.setup.settings["controls"]:
        value = best.controls[control["name"]]
        values = ", ".join(map(amount, value if isinstance(value, list) else [value]))
        rows[control["name"]] = f"{values} {control['unit']}".rstrip()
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


def failure_report(simulation: Simulation, folder: Path) -> str:
    """Why a simulation failed. `folder` is what its own folder is relative to."""
    request = simulation.request
    lines = [f"Simulation {request.number} ({source_of(request)}) failed: {simulation.error}"]
    if simulation.folder and (folder / simulation.folder).is_dir():  # `keep` may have deleted it
        lines.append(f"Its files are in {folder / simulation.folder}")
    if simulation.log_tail:
        lines += ["The end of its log:", textwrap.indent(simulation.log_tail.rstrip(), "  ")]
    return "\n".join(lines)


def source_of(request: Request) -> str:
    if request.realization is None:
        return request.simulator
    return f"{request.simulator}, realization {request.realization}"


def duration(seconds: float) -> str:
    """`40 s`, `12 min` or `3.5 h`."""
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def aligned(rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows.items())


def _failed(contents: Contents, controls: Controls, realizations: Iterable[str]) -> list[int]:
    """Those on which the reference failed at these controls, when it last ran there."""
    place = contents.setup.settings["simulators"][0]["name"], controls
    runs = (run for _, run in sorted(contents.simulations.items()))
    failed = {
        run.request.realization: not run.succeeded
        for run in runs
        if (run.request.simulator, run.request.controls) == place
    }
    return [number for number in sorted(map(int, realizations)) if failed.get(number)]


def marked(value: str, lacking: Sequence[int]) -> str:
    return f"{value} ({without(lacking)})" if lacking else value


def marked_best(contents: Contents, best: Best) -> str:
    return marked(best_value(best, objective_of(contents).unit), left_out(contents, best))


def _marked_validation(contents: Contents, subject: str, value: float) -> str:
    best, settings = contents.cycles[-1].best, contents.setup.settings
    controls = best.controls if best else {}
    if subject == "plan" and settings["design"]["points"]:
        plan = settings["design"]["points"][0]
        controls = {
            each.name: each.typed(each.spread(plan.get(each.name, each.fixed)))
            for each in (Control(**control) for control in settings["controls"])
        }
    held = settings["validation"]["realizations"] if settings["validation"] else ()
    return marked(amount(value, objective_of(contents).unit), _failed(contents, controls, held))
