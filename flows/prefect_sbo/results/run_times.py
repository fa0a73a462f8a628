"""How long a simulator's next runs may take, given those that have ended and those that have not.

Run times are taken to be lognormal, but for a small share of slow ones, such as those whose time
steps collapse. The four parameters are uncertain too. So each draw has its own, from their
posterior, by sampling and importance resampling (Rubin, 1988). A running simulation counts by the
chance of lasting as long as it has: the quick ones finish first, and alone they would flatter.
"""

import math
from collections.abc import Sequence

import numpy as np

from sbo_core.data.records import Simulation
from sbo_core.numerics.arrays import Matrix, Vector

DRAWS = 400
CANDIDATES = 3000
LATEST = 200
"""Only so many results count, since run times drift as the search moves."""

SLOW_SHARE = 1.0, 40.0
"""The beta prior of the share of slow runs: one in forty, worth as many results."""
SLOW_FACTORS = 4.0, 20.0
"""How many times as long they take: log-uniform between these."""
USUAL_SPREAD, SPREAD_DOUBT = 0.3, 1.0
"""The median of the lognormal prior of the sd of log times, and the sd of its logarithm."""
LEAST_SPREAD = 0.01
SHORTEST_SECONDS = 1e-3

_SD_PER_MAD = 1.4826
_REACH = 4.0
"""Candidates lie within so many standard errors of a rough fit."""

# The normal's tail as a table, since SciPy takes too long to load.
_Z = np.linspace(-6, 30, 1801)
_LOG_TAIL = np.log([math.erfc(z / math.sqrt(2)) / 2 for z in _Z])


class RunTimeModel:
    """Each of its DRAWS rows is one way that the simulator may turn out to behave."""

    def __init__(
        self, runs: Sequence[Simulation], ages: Sequence[float], rng: np.random.Generator
    ) -> None:
        """At least one of `runs` has succeeded. `ages` are the seconds that others have run."""
        self._rng = rng
        logs = _logs([run.seconds for run in runs if run.succeeded][-LATEST:])
        self._failures = np.array([run.seconds for run in runs[-LATEST:] if not run.succeeded])
        self._failing = len(self._failures) / len(runs[-LATEST:])
        self._centre, self._spread, self._share, self._shift = _posterior(logs, _logs(ages), rng)

    @property
    def usual(self) -> Vector:
        """The median time in each draw."""
        return np.exp(self._centre[:, 0])

    def new(self, count: int) -> Matrix:
        """The times of so many simulations that have not begun, of shape (DRAWS, count)."""
        rng, shape = self._rng, (DRAWS, count)
        shifts = self._shift * (rng.random(shape) < self._share)
        times: Matrix = np.exp(self._centre + shifts + self._spread * rng.standard_normal(shape))
        if self._failing:
            fails = rng.random(shape) < self._failing
            times = np.where(fails, rng.choice(self._failures, shape), times)
        return times

    def whole(self, age: float) -> Vector:
        """The time of a simulation that has run for `age` seconds so far, in each draw."""
        rng, z = self._rng, (_logs([age]) - self._centre) / self._spread
        usual = np.log1p(-self._share) + _log_tail(z)
        slow = np.log(self._share) + _log_tail(z - self._shift / self._spread)
        shift = self._shift * (np.log(rng.random(z.shape)) < slow - np.logaddexp(usual, slow))
        tail = _log_tail(z - shift / self._spread) - rng.exponential(size=z.shape)
        times = np.exp(self._centre + shift + self._spread * np.interp(-tail, -_LOG_TAIL, _Z))
        # One that has outlasted all that the model allows may well take as long again.
        return np.where(times > age, times, age * (1 + rng.random(z.shape)))[:, 0]


def _posterior(logs: Vector, log_ages: Vector, rng: np.random.Generator) -> list[Matrix]:
    """The mean and sd of the usual log times, the share of slow runs, and their log factor."""
    count, shape = len(logs), (CANDIDATES, 1)
    middle = np.median(logs)
    rough = _SD_PER_MAD * np.median(np.abs(logs - middle)) if count > _REACH else USUAL_SPREAD
    reach = _REACH / math.sqrt(count) + len(log_ages) / (count + len(log_ages))
    spread = max(rough, LEAST_SPREAD) * np.exp(rng.uniform(-reach, reach, shape))
    spread = np.maximum(spread, LEAST_SPREAD)
    centre = middle + spread * rng.uniform(-reach, reach, shape)
    least, most = np.log(SLOW_FACTORS)
    share, shift = rng.beta(*SLOW_SHARE, shape), rng.uniform(least, most, shape)

    def mixed(usual: Matrix, slow: Matrix) -> Vector:
        both = np.logaddexp(np.log1p(-share) + usual, np.log(share) + slow)
        return np.asarray(both.sum(axis=1))

    z, lasted, gap = (logs - centre) / spread, (log_ages - centre) / spread, shift / spread
    weights = mixed(-(z**2) / 2, -((z - gap) ** 2) / 2)
    weights += mixed(_log_tail(lasted), _log_tail(lasted - gap))
    # One power of the spread cancels against the width that the centre was drawn from.
    weights -= (count - 1) * np.log(spread[:, 0])
    weights -= (np.log(spread[:, 0] / USUAL_SPREAD) / SPREAD_DOUBT) ** 2 / 2
    weights = np.exp(weights - weights.max())
    chosen = rng.choice(CANDIDATES, DRAWS, p=weights / weights.sum())
    return [each[chosen] for each in (centre, spread, share, shift)]


def _logs(seconds: Sequence[float]) -> Vector:
    return np.log(np.maximum(seconds, SHORTEST_SECONDS))


def _log_tail(z: Matrix) -> Matrix:
    return np.interp(z, _Z, _LOG_TAIL)
