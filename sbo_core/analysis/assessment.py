"""What a table of past runs says: a study that starts from it, taken as far as its first batch."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from sbo_core.analysis.table_roles import Roles, refusal
from sbo_core.data.records import Best, Cycle, Outlook
from sbo_core.data.training_data import Evidence
from sbo_core.errors import InputError
from sbo_core.io.text import folded
from sbo_core.model.posterior import Belief
from sbo_core.numerics.arrays import Matrix
from sbo_core.optimizer import Optimizer
from sbo_core.search.stopping.outlook import chances
from sbo_core.search.targets import MIN_SITES, Optimum, optimum_of, share_reached
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.past_runs import REALIZATION, read_runs
from sbo_core.study.stop import Target

TWINS = 0.01
"""Points that differ by less than this share of every control's range are not worth two runs."""


@dataclass(frozen=True)
class Assessment:
    study: Study
    best: Best
    optimum: Optimum
    share_reached: float | None
    outlook: Outlook | None
    next: list[Controls]
    """Empty, with no outlook, once every setting of integer controls has been run."""


def assess(
    roles: Roles, goal: Literal["minimize", "maximize"], batch: int, target: Target | None
) -> Assessment:
    optimizer = Optimizer(_study(roles, goal, batch, target))
    optimizer.draw_design()
    evidence = optimizer.aggregate()
    if not (optimum := optimum_of(evidence)):
        raise _too_few(roles, evidence)
    belief = optimizer.refit(evidence)
    cycle = optimizer.decide(belief)
    assert belief, "some runs have a result"
    assert cycle.best, "one of them is within the bounds"
    best, share, outlook = cycle.best.value, share_reached(evidence, cycle.best.value), None
    points = _points(cycle, evidence)
    if len(points) and cycle.outlook:
        points, rng = _without_twins(points, belief), np.random.default_rng(evidence.study.seed)
        (chance,) = chances(belief, points, [cycle.outlook.target], rng).tolist()
        outlook = replace(cycle.outlook, probability_of_improvement=chance)
    else:
        optimum, share = replace(optimum, estimate=best, low=best, high=best), None

    def as_a_row(controls: Controls) -> Controls:
        return {c.name: controls.get(c.name, c.typed([c.min])) for c in roles.controls}

    return Assessment(
        optimizer.study,
        replace(cycle.best, controls=as_a_row(cycle.best.controls)),
        optimum,
        share,
        outlook,
        [as_a_row(belief.controls(point)) for point in points],
    )


def _study(roles: Roles, goal: str, batch: int, target: Target | None) -> Study:
    """The same study whatever the order of rows and columns, and whatever constants they hold."""
    table = roles.table
    controls = sorted(
        (c for c in roles.controls if c.fixed is None or np.any(table.numbers(c.name) != c.fixed)),
        key=lambda control: (folded(control.name), control.name),
    )
    runs = sorted(
        read_runs(table, controls, [roles.result], roles.realizations, ["model"]),
        key=lambda run: (*run["controls"].values(), run["realization"]),
    )
    # The latest rows weigh most, and sorted ones would all lie at one end of a control.
    shuffled = [runs[row] for row in np.random.default_rng(0).permutation(len(runs))]
    settings: dict[str, Any] = {
        "controls": controls,
        "realizations": roles.realizations,
        "simulators": [{"name": "model"}],
        "objective": {goal: roles.result},
        "design": {"size": 0, "table": shuffled},
        "search": {"method": "expected_improvement", "batch": batch},
        "stop": {"probability_of_improvement": {"target": target}},
    }
    try:
        return Study.model_validate(settings)
    except ValidationError as error:
        of_ensemble = "realizations" in error.errors()[0]["loc"]
        raise refusal(table, error, REALIZATION if of_ensemble else None) from None


def _too_few(roles: Roles, evidence: Evidence) -> InputError:
    count, ensemble = len(evidence.complete), len(evidence.weights)
    if count and not evidence.answers:
        return roles.table.error("has no run with a result within the bounds; widen them")
    if ensemble > 1:
        return roles.table.error(
            f"has a result on all {ensemble} realizations at {count} of its {len(evidence.sites)} "
            f"points; most of them are needed, and at least {MIN_SITES}. To use the mean of "
            f"whatever ran at each point, --ignore {REALIZATION}"
        )
    return roles.table.error(f"needs {MIN_SITES} distinct runs with a result, and has {count}")


def _points(cycle: Cycle, evidence: Evidence) -> Matrix:
    """On an ensemble, a point is requested once for each realization."""
    space = evidence.space
    return space.encode([*dict.fromkeys(space.flatten(each.controls) for each in cycle.requests)])


def _without_twins(points: Matrix, belief: Belief) -> Matrix:
    """A search that is sure of its summit asks for it over and over, for ever smaller gains.

    All but the first of those give way to the points of a search for gains that matter.
    """
    if len(_apart(points)) == len(points):
        return points
    study = belief.evidence.study
    search = study.search.model_copy(update={"margin": study.stop.probability.margin})
    bolder = Optimizer(study.model_copy(update={"search": search}))
    bolder.draw_design()
    evidence = bolder.aggregate()
    others = _points(bolder.decide(replace(belief, evidence=evidence)), evidence)
    offered = np.vstack([points, others])
    # Where there is no room for so many points apart, twins fill the batch after all.
    rows = dict.fromkeys([*_apart(offered), *range(len(points))])
    return offered[[*rows][: len(points)]]


def _apart(points: Matrix) -> list[int]:
    """The rows that are no twin of an earlier one of them."""
    kept: list[int] = []
    for row, point in enumerate(points):
        if np.all(np.abs(points[kept] - point).max(axis=1) >= TWINS):
            kept.append(row)
    return kept
