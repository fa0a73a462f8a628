"""What each item of a choice or an order is worth: the objective's change if it alone is moved."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sbo_core.data.training_data import Point
from sbo_core.model.feasibility import likely_feasible
from sbo_core.model.posterior import Posterior
from sbo_core.study.controls import Control

Move = Literal["chosen", "first", "last", "left out", "added", "exchanged"]

WIDENING = 3.0
"""Nine in ten true changes lie within so many of the process's standard deviations, not 1.6. It
takes its hyperparameters for the truth, and has seen few of these moves.
`benchmarks.candidates` judges this number, on another field than it was chosen on."""


@dataclass(frozen=True)
class Change:
    """From the best controls, with all others as they are, in the user's unit and sign."""

    value: Any
    """The control's, after the move."""
    amount: float
    margin: float | None
    """How far off the amount may well be. None if both have run on every realization."""

    @property
    def is_clear(self) -> bool:
        """Whether it is known to be a gain, or known to be a loss."""
        return self.margin is None or abs(self.amount) > self.margin


def worth_of(control: Control, best: Point, posterior: Posterior) -> dict[str, dict[Move, Change]]:
    """For each item, the moves that the constraints allow. Of several ways, the best counts."""
    own = best.controls[control.name]
    worth: dict[str, dict[Move, Change]] = {name: {} for name in control.items}
    for name, changes in worth.items():
        for move, values in _moves(control, own, name):
            points = [
                posterior.data.point(best.controls | {control.name: control.typed(places)})
                for places in map(control.spread, values)
            ]
            others = [point for point in points if point.values != best.values]
            if others and (change := _best_change(control, best, others, posterior)):
                changes[move] = change
    return worth


def _moves(control: Control, own: Any, name: str) -> Iterator[tuple[Move, list[Any]]]:
    def put(item: str, order: list[str]) -> list[list[str]]:
        return [[*order[:at], item, *order[at:]] for at in range(len(order) + 1)]

    def instead(new: str, old: str) -> list[str]:
        return [new if item == old else item for item in own]

    if control.choices:
        yield "chosen", [name]
    elif name in own:
        rest = [item for item in own if item != name]
        yield from (("first", [[name, *rest]]), ("last", [[*rest, name]]), ("left out", [rest]))
        yield "exchanged", [instead(other, name) for other in control.items if other not in own]
    else:
        yield "added", put(name, own)
        yield "exchanged", [instead(name, other) for other in own]


def _best_change(
    control: Control, best: Point, points: list[Point], posterior: Posterior
) -> Change | None:
    data, sign = posterior.data, posterior.data.study.objective.sign
    encoded = data.encode([best, *points])
    allowed = data.space.admits(encoded) & likely_feasible(posterior.limits, encoded)
    prediction = posterior.process.predict(encoded)
    covariance, scale = prediction.joint(prediction), posterior.process.scale
    changes = []
    for at, point in enumerate(points, start=1):
        if not allowed[at] or data.is_ruled_out(point):
            continue
        value = point.controls[control.name]
        if all(
            each.is_complete(data.weights) and not data.left_out(each) for each in (best, point)
        ):
            changes.append(Change(value, data.value(point) - data.value(best), None))
        else:
            variance = covariance[at, at] - 2 * covariance[at, 0] + covariance[0, 0]
            gain = scale * float(prediction.mean[at] - prediction.mean[0])
            margin = WIDENING * scale * float(np.sqrt(max(variance, 0)))
            changes.append(Change(value, sign * gain, margin))
    return max(changes, key=lambda change: sign * change.amount, default=None)
