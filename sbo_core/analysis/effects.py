"""What each control does to the objective, and how far it can move before the optimum is lost."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sbo_core.analysis.sensitivity import sobol_indices
from sbo_core.data.space import Space
from sbo_core.data.training_data import Point
from sbo_core.model.feasibility import likely_feasible, log_feasibility
from sbo_core.model.posterior import Posterior
from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.numerics.ascent import ascend
from sbo_core.numerics.score import Score
from sbo_core.study.controls import Control, Controls, numbers_among

NEAR = 0.02
"""A value is near the best within this share of the best's lead over typical controls. A share of
the value itself would mean nothing for an error near 0, or an NPV that is mostly fixed."""

STEPS = 21
CLOSE_STEPS = (0.004, 0.012, 0.03)
"""Further moves to either side of the best, in the unit cube, to resolve a sharp optimum."""

MAX_RETUNED = 40
"""The others are tuned again for this many controls, the weightiest. Each takes an ascent."""

ITERATIONS = 40
CAUTION = 0.1
"""The weight of log feasibility beside the mean, which keeps an ascent within the constraints."""

PROJECTIONS = 6
HELD = 0.01
"""Projecting onto linear constraints moves the control that is held, so the two alternate. Where
it ends further off than this, no setting of the others allows its value."""

BLOCK = 1024
"""Points predicted at once, each of which takes a row as long as the results."""


@dataclass(frozen=True)
class Curve:
    """The objective along a control, NaN where a constraint is broken."""

    objective: Vector
    near: tuple[float, float]
    """The lowest and highest value of the control at which the objective is near its best."""


@dataclass(frozen=True)
class Effect:
    """In the user's units. A control's periods move together, and its value is their mean."""

    control: Control
    best: float
    values: Vector
    alone: Curve
    """The other controls stay at their best."""
    sd: Vector
    retuned: Curve | None
    """The other controls make up for it as well as they can: a profile, as of a likelihood."""
    first_order: float
    total: float


@dataclass(frozen=True)
class Effects:
    each: list[Effect]
    """Of the numbers that are not fixed."""
    tolerance: float
    """How far short of the best a value may fall and be near it."""


def effects_at(best: Point, posterior: Posterior, rng: np.random.Generator) -> Effects:
    """Curves are the Gaussian process's, and Sobol' indices those of the study's surrogate.

    Choices and orders stay as they are at `best`.
    """
    controls, centre = posterior.data.study.controls, posterior.data.encode([best])[0]
    space = posterior.data.space
    free = [(each, space.axes(each)) for each in numbers_among(controls) if each.fixed is None]
    varies = np.isin(np.arange(len(centre)), [axis for _, axes in free for axis in axes])

    def predict(points: Matrix) -> Vector:
        blocks = np.split(np.where(varies, points, centre), range(BLOCK, len(points), BLOCK))
        return np.concatenate([posterior.mean(block) for block in blocks])

    first, total = sobol_indices(predict, len(centre), rng, [axes for _, axes in free])
    ranks = np.argsort(np.argsort(-total))
    around = _Neighbourhood(posterior, centre, rng)
    each = [
        around.effect(control, axes, float(first[n]), float(total[n]), ranks[n] < MAX_RETUNED)
        for n, (control, axes) in enumerate(free)
    ]
    return Effects(each, posterior.process.scale * around.tolerance)


def line_through(
    space: Space, centre: Vector, axes: list[int], steps: int, close: tuple[float, ...] = ()
) -> Matrix:
    """Points from the min of these axes to their max, with `centre` and some `close` to it."""
    own = centre[axes]
    shifts = np.linspace(-own.max(), 1 - own.min(), steps)
    shifts = np.concatenate([shifts, close, np.negative(close), [0.0]])
    points = np.tile(centre, (len(shifts), 1))
    points[:, axes] = (own + shifts[:, None]).clip(0, 1)
    return np.unique(space.round(points), axis=0)


def _mean(control: Control, point: Controls) -> float:
    return float(np.mean(control.spread(point[control.name])))


class _Neighbourhood:
    """The surrogate around the best controls, in standardized values."""

    def __init__(self, posterior: Posterior, centre: Vector, rng: np.random.Generator) -> None:
        self.posterior, self.centre, self.space = posterior, centre, posterior.data.space
        anywhere = self.space.project(rng.random((BLOCK, len(centre))))
        self.peak = float(posterior.process.predict(centre[None]).mean[0])
        typical = float(np.median(posterior.process.predict(anywhere).mean))
        self.tolerance = NEAR * abs(self.peak - typical)
        data, least = posterior.data, posterior.in_user_units(self.peak - self.tolerance)
        sign = data.study.objective.sign
        self.rivals = [s for s in data.answers if sign * (data.value(s) - least) >= 0]
        """Simulated near the best, perhaps on a hill that no ascent from the best would find."""

    def effect(
        self, control: Control, axes: list[int], first_order: float, total: float, retune: bool
    ) -> Effect:
        points = line_through(self.space, self.centre, axes, STEPS, CLOSE_STEPS)
        values = np.array([_mean(control, self.space.decode(point)) for point in points])
        at_best = int(np.abs(points - self.centre).sum(axis=1).argmin())
        prediction = self.posterior.process.predict(points)
        alone = np.where(self._feasible(points), prediction.mean, np.nan)
        alone[at_best] = prediction.mean[at_best]
        retuned = None
        if retune:
            rivals = [_mean(control, each.controls) for each in self.rivals]
            heights = np.fmax(alone, self._retuned(points, axes))
            retuned = self._curve(control, values, heights, at_best, rivals)
        return Effect(
            control,
            float(values[at_best]),
            values,
            self._curve(control, values, alone, at_best, []),
            self.posterior.process.scale * np.sqrt(prediction.variance()),
            retuned,
            first_order,
            total,
        )

    def _feasible(self, points: Matrix) -> Mask:
        return self.space.admits(points) & likely_feasible(self.posterior.limits, points)

    def _retuned(self, line: Matrix, axes: list[int]) -> Vector:
        posterior = self.posterior
        held = np.isin(np.arange(line.shape[1]), axes) | ~self.space.is_number

        def project(points: Matrix) -> Matrix:
            for _ in range(PROJECTIONS if self.space.is_constrained else 1):
                points = self.space.project_numbers(np.where(held, line, points))
            return points

        def score(points: Matrix) -> Score:
            objective = posterior.process.predict(points)
            feasible = log_feasibility(posterior.limits, points)
            return Score(
                objective.mean + CAUTION * feasible.value,
                lambda: ~held * (objective.mean_gradient() + CAUTION * feasible.gradient()),
            )

        summits = self.space.round(ascend(score, project(line), project, ITERATIONS)[0])
        stayed = np.abs(summits - line)[:, held].max(axis=1) < HELD
        mean = posterior.process.predict(summits).mean
        return np.where(stayed & self._feasible(summits), mean, np.nan)

    def _curve(
        self, control: Control, values: Vector, heights: Vector, at_best: int, known: list[float]
    ) -> Curve:
        """The stretch around the best, widened to the `known` values.

        Another counts only once it is simulated: far from the results a process overshoots.
        """
        spare, near = heights - (self.peak - self.tolerance), [values[at_best], *known]
        for side in (range(at_best, -1, -1), range(at_best, len(values))):
            for inner, outer in pairwise(side):
                if spare[outer] >= 0:
                    near.append(values[outer])
                    continue
                if spare[inner] > 0 > spare[outer]:  # and not NaN, where a constraint ends it
                    share = spare[inner] / (spare[inner] - spare[outer])
                    near.append(values[inner] + share * (values[outer] - values[inner]))
                break
        low, high = min(near), max(near)
        if control.integer and not control.periods:
            low, high = np.ceil(low), np.floor(high)
        objective = np.array([self.posterior.in_user_units(height) for height in heights])
        return Curve(objective, (float(low), float(high)))
