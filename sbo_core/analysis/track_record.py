"""Whether stated probabilities came true: the generalized binomial test.

Queipo, Verde, Pintos and Haftka, *Assessing the Value of Another Cycle in Surrogate-Based
Optimization*, section IV.A.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from sbo_core.data.records import Cycle, Phase
from sbo_core.data.training_data import TrainingData


@dataclass(frozen=True)
class TrackRecord:
    trials: int
    observed: int
    """How many of the trials beat their target."""
    expected: float
    sd: float
    p_value: float
    """Two-sided. Below 0.05, the probabilities do not fit what happened."""


def binomial_test(probabilities: Sequence[float], outcomes: Sequence[bool]) -> TrackRecord:
    """For independent trials that each have a probability of their own (equations 11 and 12)."""
    chance, observed = np.asarray(probabilities, dtype=float), int(sum(outcomes))
    masses = reduce(np.convolve, ([1 - p, p] for p in chance), np.ones(1))
    tail = masses[: observed + 1] if observed < chance.sum() else masses[observed:]
    sd = np.sqrt(chance @ (1 - chance))
    return TrackRecord(
        len(chance), observed, float(chance.sum()), float(sd), min(1.0, 2 * float(tail.sum()))
    )


def track_record(data: TrainingData, cycles: Sequence[Cycle]) -> TrackRecord | None:
    """The test of a study's cycles of search, each being one trial.

    None before the first has run, and where single simulations are bought: those never show
    whether the objective itself beat the target. None also where cycles overlap, since a chance is
    then stated for all that is running and not for one cycle.
    """
    study = data.study
    if study.search.overlap or (study.single_simulations and study.sources > 1):
        return None
    probabilities, outcomes = [], []
    for cycle in cycles:
        if cycle.phase is not Phase.SEARCH or not cycle.outlook:
            continue
        points = [data.point(request.controls) for request in cycle.requests]
        complete = [point for point in points if point.is_complete(data.weights)]
        ended = len(complete) + sum(point.failed(data.weights) for point in points)
        if complete and ended == len(points):
            gains = [data.value(point) - cycle.outlook.target for point in complete]
            probabilities.append(cycle.outlook.probability_of_improvement)
            outcomes.append(any(study.objective.sign * gain > 0 for gain in gains))
    return binomial_test(probabilities, outcomes) if outcomes else None
