"""An order of wells in the numbers that the peers' own documentation recommends."""

from typing import TYPE_CHECKING

import numpy as np

from benchmarks.peers.problem import Array

if TYPE_CHECKING:
    import optuna

SPACING = 0.05
"""Everest's tutorials start the priorities so far apart, and perturb them by as much."""


def by_priority(priorities: Array) -> list[int]:
    """Everest's encoding: the highest first."""
    return list(map(int, np.argsort(-priorities, kind="stable")))


def staggered(priorities: Array) -> Array:
    """For an optimizer that starts with all of them level."""
    return priorities - SPACING * np.arange(len(priorities))


def suggest_order(trial: "optuna.Trial", wells: int, places: int, encoding: str) -> list[int]:
    """The first so many `places`, by priorities or by the Lehmer code of Optuna's FAQ."""
    if encoding == "priorities":
        priorities = [trial.suggest_float(f"priority {n}", 0, 1) for n in range(wells)]
        return by_priority(np.array(priorities))[:places]
    left = list(range(wells))
    return [left.pop(trial.suggest_int(f"code {n}", 0, len(left) - 1)) for n in range(places)]
