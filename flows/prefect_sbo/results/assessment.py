"""An assessment of past runs, for programs and for people."""

from typing import Any

from prefect_sbo.results.words import aligned
from sbo_core.analysis.assessment import Assessment
from sbo_core.io.amounts import amount
from sbo_core.study.controls import Controls
from sbo_core.study.stop import ProbabilityRule


def summary(found: Assessment) -> dict[str, Any]:
    optimum, outlook = found.optimum, found.outlook
    return {
        "best": found.best.value,
        "optimum": {"estimate": optimum.estimate, "low": optimum.low, "high": optimum.high},
        "probability_of_improvement": outlook.probability_of_improvement if outlook else 0.0,
        "target": outlook.target if outlook else None,
        "next": found.next,
    }


def description(found: Assessment) -> str:
    optimum, outlook = found.optimum, found.outlook
    interval = f"90% interval {amount(optimum.low)} to {amount(optimum.high)}"
    rows = {
        "Best so far": f"{amount(found.best.value)} at {_point(found.best.controls)}",
        "Optimum": f"about {amount(optimum.estimate)} ({interval})",
    }
    if found.share_reached is not None:
        rows["Reached"] = f"{found.share_reached:.0%} of the way from the median run to that"
    if not (outlook and found.next):
        return aligned(rows | {"Another batch": "no: every setting has been run"})
    chance, threshold = outlook.probability_of_improvement, ProbabilityRule().below
    advice = (
        "worth running" if chance >= threshold else f"not worth running (below {threshold:.0%})"
    )
    rows["Another batch"] = f"{advice}: a {chance:.1%} chance of beating {amount(outlook.target)}"
    rows |= {f"Run {number}": _point(point) for number, point in enumerate(found.next, start=1)}
    return aligned(rows)


def _point(controls: Controls) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in controls.items())
