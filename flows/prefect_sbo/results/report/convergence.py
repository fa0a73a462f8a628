"""How the best value has moved: by cycle or, where there is only a design, within that."""

from dataclasses import dataclass
from itertools import pairwise

from prefect_sbo.charts.axis import Axis
from prefect_sbo.charts.plot import GREY, ORANGE, Chart, Mark, level
from prefect_sbo.results.convergence import best_title, progress_charts, simulations_by_cycle
from prefect_sbo.results.report.wording import called
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.records import Phase
from sbo_core.model.gp.fitting import thinned

MAX_DOTS = 1000


@dataclass(frozen=True)
class Convergence:
    charts: list[Chart]
    changed_after: int | None
    """How many simulations had run when the study file was last changed."""


def convergence_of(stored: StoredStudy) -> Convergence | None:
    cycles, plan = stored.contents.cycles, stored.value(stored.plan)
    searched = any(cycle.phase is Phase.SEARCH for cycle in cycles)
    if not searched and len(stored.data.answers) > 2:
        return Convergence([_within_design(stored, plan)], None)
    counts = simulations_by_cycle(stored.contents)
    digests = pairwise([*(cycle.settings for cycle in cycles), stored.study.digest()])
    changes = [count for count, (old, new) in zip(counts, digests, strict=True) if old != new]
    charts = progress_charts(stored.contents, plan)
    return Convergence(charts, max(changes, default=None)) if charts else None


def _within_design(stored: StoredStudy, plan: float | None) -> Chart:
    data, objective = stored.data, stored.study.objective
    results = sorted(
        (
            max(point.runs[number].request.number for number in data.weights),
            data.value(point),
            objective.sign * data.fair_value(point, cautious=True),
            called(point.runs[number] for number in data.weights),
        )
        for point in data.answers
    )
    steps = [results[0][:2]]
    merit = results[0][2]
    for count, value, fair, _ in results:
        if fair > merit:
            steps += [(count, steps[-1][1]), (count, value)]
            merit = fair
    dots = [results[index] for index in thinned(len(results), MAX_DOTS)]
    marks = [
        Mark("specks", [d[:2] for d in dots], GREY, "a set of controls", [d[3] for d in dots]),
        Mark("line", [*steps, (results[-1][0], steps[-1][1])], label="best so far"),
        Mark("dashes", [] if plan is None else level(plan), ORANGE, "your plan"),
    ]
    return Chart(best_title(objective), Axis("simulations", low=0, whole=True), Axis(), marks)
