"""The coarse Egg's NPV in a fraction of a millisecond, for benchmarks over many seeds.

Kriging of real OPM Flow runs: a part that all realizations share plus a part of each one's own.
It shares no code with the product's GP. `benchmarks.egg_emulator_fit` makes its data.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]

WELLS = 8
LOWEST_RATE, HIGHEST_RATE = 5.0, 100.0
REALIZATIONS = tuple(range(1, 11))
RUNS = Path(__file__).parent / "data" / "egg_coarse_runs.csv"
FIT = Path(__file__).parent / "data" / "egg_emulator.json"
MILLION = 1e6


@dataclass(frozen=True)
class Runs:
    """Flow runs, one a row: `rates` is (n, 8) in m3/day, the others (n,), `npv` in $."""

    stage: NDArray[np.int64]
    realization: NDArray[np.int64]
    rates: Array
    npv: Array

    @classmethod
    def read(cls, path: Path = RUNS) -> "Runs":
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        return cls(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:-1], table[:, -1])


def features(rates: Array) -> Array:
    """Each well's share of the water, which sets the sweep, and the total, which sets the pace."""
    total = rates.sum(axis=1, keepdims=True)
    return np.hstack([np.sqrt(WELLS * rates / total), np.log(total)])


def matern(distance: Array) -> Array:
    """The Matérn 5/2 correlation at a distance in units of the length scale over √5."""
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


@dataclass(frozen=True)
class Term:
    """One part of the covariance: its variance in (M$)² and a length scale per feature."""

    variance: float
    scales: ArrayLike

    def __call__(self, left: Array, right: Array) -> Array:
        return self.variance * matern(cdist(left / self.scales, right / self.scales))


def covariance(runs: Runs, shared: Term, own: Term, noise: float) -> Array:
    """The covariance of the runs' NPVs in (M$)². The noise is that of Flow's time stepping."""
    inputs = features(runs.rates)
    matrix = shared(inputs, inputs) + noise * np.eye(len(inputs))
    for realization in REALIZATIONS:
        rows = np.flatnonzero(runs.realization == realization)
        matrix[np.ix_(rows, rows)] += own(inputs[rows], inputs[rows])
    return matrix


class EggEmulator:
    """NPV in $ for the rates of injectors 1 to 8, each from 5 to 100 m3/day.

    `best` is the highest mean over the ten realizations, and `best_rates` is where it lies.
    """

    def __init__(self, runs_file: Path = RUNS, fit_file: Path = FIT) -> None:
        runs, fit = Runs.read(runs_file), json.loads(fit_file.read_text())
        self._shared, self._own = (
            Term(fit[part]["variance"], np.array(fit[part]["scales"])) for part in ("shared", "own")
        )
        self._level = float(runs.npv.mean())
        factor = cho_factor(covariance(runs, self._shared, self._own, fit["noise"]), lower=True)
        self._weights = cho_solve(factor, runs.npv - self._level)
        self._inputs = features(runs.rates)
        self._rows = {r: np.flatnonzero(runs.realization == r) for r in REALIZATIONS}
        self.best_rates = np.array(fit["best_rates"])
        self.best = self.mean(self.best_rates)

    def __call__(self, rates: ArrayLike, realization: int) -> float:
        point, rows = features(np.atleast_2d(rates)), self._rows[realization]
        shared = self._shared(point, self._inputs)[0] @ self._weights
        own = self._own(point, self._inputs[rows])[0] @ self._weights[rows]
        return float(self._level + shared + own)

    def mean(self, rates: ArrayLike) -> float:
        """The mean NPV over the realizations."""
        return float(self.means(np.atleast_2d(rates))[0])

    def means(self, rates: Array) -> Array:
        """`mean` for each row of an (n, 8) array."""
        inputs = features(rates)
        own = self._own(inputs, self._inputs) / len(REALIZATIONS)
        return self._level + (self._shared(inputs, self._inputs) + own) @ self._weights
