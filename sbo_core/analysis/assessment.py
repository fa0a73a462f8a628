"""What a table of past runs says: a study that starts from it, taken as far as its first batch."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from sbo_core.analysis.table_roles import Roles, refusal
from sbo_core.data.records import Best, Cycle, Outlook, Phase, as_simulations
from sbo_core.data.space import Space
from sbo_core.data.training_data import TrainingData
from sbo_core.errors import InputError
from sbo_core.io.text import folded
from sbo_core.model.posterior import Posterior, fit_posterior
from sbo_core.numerics.arrays import Matrix
from sbo_core.numerics.threads import one_thread
from sbo_core.search.budget import Budget
from sbo_core.search.decision import next_cycle
from sbo_core.search.situation import Situation
from sbo_core.search.stopping.outlook import chances
from sbo_core.search.targets import MIN_POINTS, Optimum, optimum_of, share_reached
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
    study = _study(roles, goal, batch, target).resolved()
    data = _data(study)
    if not (optimum := optimum_of(data)):
        raise _too_few(roles, data)
    with one_thread():
        posterior = fit_posterior(data, {})
    assert posterior, "some runs have a result"
    cycle = _first_cycle(posterior)
    assert cycle.best, "one of them is within the bounds"
    best, share, outlook = cycle.best.value, share_reached(data, cycle.best.value), None
    points = _points(cycle, data)
    if len(points) and cycle.outlook:
        points, rng = _without_twins(points, posterior), np.random.default_rng(data.study.seed)
        (chance,) = chances(posterior, points, [cycle.outlook.target], rng).tolist()
        outlook = replace(cycle.outlook, probability_of_improvement=chance)
    else:
        optimum, share = replace(optimum, estimate=best, low=best, high=best), None

    def as_a_row(controls: Controls) -> Controls:
        return {c.name: controls.get(c.name, c.typed([c.min])) for c in roles.controls}

    return Assessment(
        study,
        replace(cycle.best, controls=as_a_row(cycle.best.controls)),
        optimum,
        share,
        outlook,
        [as_a_row(posterior.controls(point)) for point in points],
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


def _data(study: Study) -> TrainingData:
    return TrainingData(study, Space(study.controls), as_simulations(study.design.table or ()))


def _first_cycle(posterior: Posterior) -> Cycle:
    data = posterior.data
    table = Cycle(0, Phase.DESIGN, tuple(run.request for run in data.simulations), "")
    with one_thread():
        cycle = next_cycle(Situation(data, posterior, [table], Budget.spent(data.study, [], 0.0)))
    assert cycle, "nothing is pending"
    return cycle


def _too_few(roles: Roles, data: TrainingData) -> InputError:
    count, ensemble = len(data.complete), len(data.weights)
    if count and not data.answers:
        return roles.table.error("has no run with a result within the bounds; widen them")
    if ensemble > 1:
        return roles.table.error(
            f"has a result on all {ensemble} realizations at {count} of its {len(data.points)} "
            f"points; most of them are needed, and at least {MIN_POINTS}. To use the mean of "
            f"whatever ran at each point, --ignore {REALIZATION}"
        )
    return roles.table.error(f"needs {MIN_POINTS} distinct runs with a result, and has {count}")


def _points(cycle: Cycle, data: TrainingData) -> Matrix:
    """On an ensemble, a point is requested once for each realization."""
    space = data.space
    return space.encode([*dict.fromkeys(space.flatten(each.controls) for each in cycle.requests)])


def _without_twins(points: Matrix, posterior: Posterior) -> Matrix:
    """A search that is sure of its summit asks for it over and over, for ever smaller gains.

    All but the first of those give way to the points of a search for gains that matter.
    """
    if len(_apart(points)) == len(points):
        return points
    study = posterior.data.study
    search = study.search.model_copy(update={"margin": study.stop.probability.margin})
    data = _data(study.model_copy(update={"search": search}))
    others = _points(_first_cycle(replace(posterior, data=data)), data)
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
