"""Fit the constants of the calibrated probability and of the 90% interval, from scratch.

    python -m benchmarks.queipo_constants

Both are fitted to the functions of `queipo_training`, through the product's own formulas. The
tables set the result beside the constants in use. Nothing is changed: copy them by hand.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from types import ModuleType
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtri, expit, ndtri
from scipy.stats import qmc

from benchmarks import figures
from benchmarks.calibration import follow
from benchmarks.problems import Array, Function
from benchmarks.queipo_targets import interval_score
from benchmarks.queipo_training import KINDS, Terrain
from sbo_core.model.gp.gaussian_process import GaussianProcess
from sbo_core.search.stopping import calibration
from sbo_core.search.stopping.probability import Forecast
from sbo_core.search.targets import interval
from sbo_core.search.targets.interval import Summit, summit_of

Constants = Mapping[str, float]

STUDIES, TABLES, SAMPLES = 240, 720, 2400

DRAWS, SHARPNESS = 256, 12.0
"""A batch's probability is the mean of a steep logistic step, so that it has a gradient."""

LEAST_CHANCE = 0.002
"""So few draws cannot tell smaller chances apart."""

LEAST_GAP = 0.01
"""In depths of the sample. Added to a gap before its logarithm is taken."""

DIMENSIONS = (1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 6, 8, 8, 10, 10, 15, 20, 30)
NOISES = (0, 0, 0, 0, 0, 0.03, 0.1, 0.25)
"""In standard deviations of the results."""

PLUG_IN = {
    "WIDENING": 1, "WIDENING_POWER": 0, "SHIFT": 0, "HEADROOM": 0, "CROWDING": 0, "MISFIT": 0,
}  # fmt: skip
TAIL_ALONE = {"ALLOWANCE": 1, "TAIL_POWER": 1, "ERROR_POWER": 0, "DEPTH_POWER": 0}
"""Where the fits start."""

GRID = {
    "MAX_ALLOWANCE": (2, 3, 4, 6, 8, 12),
    "LEAST_SHARE": (0, 0.015, 0.025, 0.035, 0.05),
    "OVERSHOOT": (0, 0.5, 1, 1.5, 2.5, 4),
}


@dataclass(frozen=True)
class Bet:
    """A cycle's forecast and outcome. Leads and errors are in each point's standard deviations."""

    leads: Array
    errors: Array
    signs: Array
    won: bool
    weight: float


def training(number: int, rng: np.random.Generator) -> tuple[Function, int]:
    dimensions = int(rng.choice([each for each in DIMENSIONS if each <= 8]))
    formula = KINDS[number % len(KINDS)](Terrain(dimensions, rng))
    return lambda point: float(formula(point[None])[0]), dimensions


def bets_of(number: int) -> Iterator[Bet]:
    """The cycles of one study are alike, so together they weigh the root of their number."""
    seen = []

    def watch(forecast: Forecast, process: GaussianProcess, results: Array) -> Forecast:
        signs = calibration.signs_of(forecast, process, results) if np.ptp(results) else None
        seen.append((forecast, signs, process.centre, process.scale))
        return calibration.calibrated(forecast, process, results)

    with patch("sbo_core.search.stopping.outlook.calibrated", watch):
        _, cases = follow(number, searched=number < STUDIES, draw=training)
    for case, (forecast, signs, centre, scale) in zip(cases, seen, strict=True):
        if signs is not None:
            leads = forecast.mean - (case.outlooks["calibrated"].target - centre) / scale
            errors = student_errors(forecast, number)
            yield Bet(leads / forecast.sd, errors, signs, case.improved, len(cases) ** -0.5)


def student_errors(forecast: Forecast, seed: int) -> Array:
    variances, axes = np.linalg.eigh(forecast.covariance)
    root = (axes * np.sqrt(variances.clip(min=0)))[:, ::-1] / forecast.sd[:, None]
    uniform = qmc.Sobol(len(root) + 1, rng=seed).random(DRAWS).T + 2.0**-31  # never 0
    radii = np.sqrt(calibration.DEGREES / chdtri(calibration.DEGREES, uniform[0]))
    return radii * (root @ ndtri(uniform[1:]))


def fit_probability(bets: list[Bet]) -> None:
    """By maximum likelihood."""
    leads, signs = np.hstack([bet.leads for bet in bets]), np.hstack([bet.signs for bet in bets])
    errors = np.vstack([bet.errors for bet in bets])
    firsts = np.cumsum([0, *(len(bet.leads) for bet in bets[:-1])])
    won, weights = np.transpose([(bet.won, bet.weight) for bet in bets])

    def chances(constants: Constants) -> Array:
        with patch.multiple(calibration, **constants):
            widening, shift = calibration.correction(signs)
        greatest = np.maximum.reduceat(((leads + shift) / widening)[:, None] + errors, firsts)
        return expit(SHARPNESS * greatest).mean(axis=1)

    def log_loss(constants: Constants) -> float:
        likelihoods = np.abs(1 - won - chances(constants)).clip(min=LEAST_CHANCE)
        return -np.average(np.log(likelihoods), weights=weights)

    fitted, used = descend(log_loss, PLUG_IN, "BFGS"), in_use(calibration, PLUG_IN)
    compare(used, fitted, lambda constants: {"Log loss": log_loss(constants)})
    median, most = np.quantile(np.abs(chances(fitted) - chances(used)), [0.5, 0.95])
    print(f"{len(bets)} cycles. With no shift or widening the log loss is {log_loss(PLUG_IN):.3f}.")
    print(f"The two probabilities differ by {median:.3f} in the median, {most:.3f} at 95%.\n")


def sample(number: int) -> tuple[Summit, float, float]:
    """What a random design shows; and the maximum's height above it and its range, in units."""
    rng = np.random.default_rng([77, number])
    terrain = Terrain(int(rng.choice(DIMENSIONS)), rng)
    formula, dimensions = KINDS[number % len(KINDS)](terrain), terrain.size
    size = dimensions * 2.5 * 16 ** rng.random() if rng.random() < 0.8 else 10 * 100 ** rng.random()
    points = qmc.LatinHypercube(dimensions, rng=rng).random(int(np.clip(size, 10, 1000)))
    points = points if rng.random() < 0.7 else rng.random(points.shape)
    values = formula(points)
    maximum = max(terrain.maximum(formula), values.max())
    values += rng.normal(0, rng.choice(NOISES) * values.std(), len(values))
    rows = np.arange(len(values))
    summit = summit_of(points, values, rows, rows >= 0, lambda x: x.clip(0, 1), rng)
    return summit._replace(unit=1), *np.array(
        [maximum - values.max(), np.ptp(values)]
    ) / summit.unit


def fit_interval(samples: list[tuple[Summit, float, float]]) -> None:
    """The allowance by regression on the gap's 95% quantile, the rest by the interval score."""
    summits = [summit for summit, _, _ in samples]
    gaps, ranges = np.transpose([each[1:] for each in samples])
    floors = LEAST_GAP * np.array([summit.depth for summit in summits])

    def ends(constants: Constants) -> Array:
        with patch.multiple(interval, **constants):
            return np.transpose([summit.gains() for summit in summits])

    def pinball(constants: Constants) -> float:
        misses = np.log((gaps.clip(min=0) + floors) / (ends(constants)[1] + floors))
        return float(np.mean(np.maximum(0.95 * misses, -0.05 * misses)))

    def measures(constants: Constants) -> dict[str, float]:
        """In true ranges, up to the maximum: a few needles would otherwise decide everything."""
        low, high, truth = np.vstack([ends(constants), gaps]) / (ranges + gaps.clip(min=0))
        held = float(np.mean((low <= truth) & (truth <= high)))
        return {"Holds": held, "Interval score": interval_score(low, high, truth)}

    powers = descend(lambda c: pinball({**c, "MAX_ALLOWANCE": np.inf}), TAIL_ALONE, "Nelder-Mead")
    choices = ({**powers, **dict(zip(GRID, each, strict=True))} for each in product(*GRID.values()))
    fitted = min(choices, key=lambda constants: measures(constants)["Interval score"])
    compare(in_use(interval, fitted), fitted, measures)


def descend(loss: Callable[[Constants], float], start: Constants, method: str) -> Constants:
    def named(values: Array) -> Constants:
        return dict(zip(start, values.tolist(), strict=True))

    first = np.array([*start.values()], dtype=float)
    simplex = np.vstack([first, first + np.eye(len(first))])
    options = {"eps": 1e-4, "gtol": 1e-3} if method == "BFGS" else {"initial_simplex": simplex}
    return named(minimize(lambda x: loss(named(x)), first, method=method, options=options).x)


def in_use(module: ModuleType, names: Constants) -> Constants:
    return {name: getattr(module, name) for name in names}


def compare(used: Constants, fitted: Constants, measures: Callable[[Constants], Constants]) -> None:
    rows = {"In use": {**used, **measures(used)}, "Fitted again": {**fitted, **measures(fitted)}}
    cells = [[label, *(f"{value:.3g}" for value in row.values())] for label, row in rows.items()]
    figures.table(["", *rows["In use"]], cells)


if __name__ == "__main__":
    fit_probability([bet for number in range(STUDIES + TABLES) for bet in bets_of(number)])
    fit_interval([sample(number) for number in range(SAMPLES)])
