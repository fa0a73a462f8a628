"""The simulated front: the answers that no other answer beats in every objective."""

import numpy as np

from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import FrontPoint
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.numerics.pareto import representatives, undominated
from sbo_core.study.objectives import labelled

DIGITS = 12
"""Values that agree in so many are equal. A mean's last digit depends on the order of adding."""


def front_points(data: TrainingData) -> list[Point]:
    """The best in the first objective first. Empty if the study has one objective."""
    study, answers = data.study, data.answers
    if not (study.has_front and answers):
        return []
    signs = np.array([each.sign for each in study.objectives])
    values = signs * np.array([list(values_at(data, point).values()) for point in answers])
    values = (values / np.abs(values).max(axis=0, initial=np.finfo(float).tiny)).round(DIGITS)
    front = undominated(values)
    kept = representatives(values[front], study.search.front_size or len(front))
    return [answers[index] for index in front[kept]]


def front_of(data: TrainingData) -> list[FrontPoint]:
    return [FrontPoint(point.controls, values_at(data, point)) for point in front_points(data)]


def values_at(data: TrainingData, point: Point) -> dict[str, float]:
    """Each objective at a complete point, by its label."""
    return {
        label: aggregate(each, point.results(each.output, data.weights), data.weights)
        for label, each in labelled(data.study.objectives).items()
    }
