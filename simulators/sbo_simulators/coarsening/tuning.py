"""Fit a few numbers of a coarse model to what the wells did in full runs.

They are the same for every realization and every block, so that one run can settle them. Fitting
each block, as CGNet does (Lie and Krogstad, 2023), would take hundreds of coarse runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from sbo_core.numerics.arrays import Vector
from sbo_simulators.coarsening.agreement import FullRun
from sbo_simulators.coarsening.library import Model
from sbo_simulators.coarsening.writing import Tuning

PRIOR_SD = {"water": 0.3, "gas": 0.3, "level": 0.5, "vertical": 1.5}
NOISE = 0.01
"""A knob moves by its prior's standard deviation only to remove a mismatch of this size."""
NUDGE = 0.5
"""The step for derivatives, in prior standard deviations, as is `LONGEST_STEP`."""
LONGEST_STEP = 1.5
STEPS = 3
FLOWING = 0.01
"""Water is tuned only if this share of the liquid is water."""


def tune(
    model: Model, runs: Sequence[FullRun], residuals: Callable[[Model], Vector | None]
) -> Model:
    """Gauss-Newton steps with Broyden's updates.

    `residuals` runs a model against `runs`, and gives None if it fails. It is called at most eight
    times.
    """
    model = replace(model, tuning=Tuning(), tuned_on=len(runs))
    if (errors := residuals(model)) is None:
        return model
    knobs = _knobs(runs)

    def at(x: Vector) -> Model:
        values = {name: PRIOR_SD[name] * float(each) for name, each in zip(knobs, x, strict=True)}
        return replace(model, tuning=Tuning(**values))

    def loss(x: Vector, errors: Vector) -> float:
        return float(errors @ errors + NOISE**2 * x @ x)

    x, unit = np.zeros(len(knobs)), np.eye(len(knobs))
    nudged = [residuals(at(NUDGE * each)) for each in unit]
    slopes = np.column_stack([((errors if e is None else e) - errors) / NUDGE for e in nudged])
    reach = LONGEST_STEP
    for _ in range(STEPS):
        curvature = slopes.T @ slopes + NOISE**2 * unit
        step = -np.linalg.solve(curvature, slopes.T @ errors + NOISE**2 * x)
        if step @ curvature @ step < NOISE**2 / 4:  # what is left to gain
            break
        step *= min(1, reach / np.abs(step).max())
        new = residuals(at(x + step))
        if new is not None:
            slopes += np.outer(new - errors - slopes @ step, step) / (step @ step)
        if new is not None and loss(x + step, new) < loss(x, errors):
            x, errors = x + step, new
        else:
            reach = np.abs(step).max() / 2
    return at(x)


def _knobs(runs: Sequence[FullRun]) -> list[str]:
    def total(*streams: str) -> float:
        return sum(run.total(stream) for run in runs for stream in streams)

    idle = {"water": total("WP") <= FLOWING * total("OP", "WP"), "gas": not total("GP", "GI")}
    return [name for name in asdict(Tuning()) if not idle.get(name)]
