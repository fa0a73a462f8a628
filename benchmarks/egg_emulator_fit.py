"""Make the Egg emulator from real OPM Flow runs, and measure its error.

python -m benchmarks.egg_emulator_fit            # runs the stages that the data lack, then checks
python -m benchmarks.egg_emulator_fit --afresh   # replaces the data: about 40 minutes of one core
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from benchmarks.egg_emulator import (
    FIT,
    HIGHEST_RATE,
    LOWEST_RATE,
    MILLION,
    REALIZATIONS,
    RUNS,
    WELLS,
    Array,
    EggEmulator,
    Runs,
    Term,
    covariance,
    features,
)
from benchmarks.egg_flow import EggFlow, name_rates

# Runs and temperature in $. A stage draws rates with density exp(NPV / temperature) on the emulator
# so far; near a quadratic peak in 8 controls they lie about four temperatures below it.
STAGES = [(1000, np.inf), (450, 1e6), (450, 0.5e6), (350, 0.25e6), (250, 0.1e6)]
ANNEALING_STEPS = 300
STARTS = 20
CHECK_TEMPERATURES = (0.5e6, 0.1e6)
CHECK_POINTS = 5
# The least noise variance, (1,000 $)², keeps the covariance positive definite in floating point.
LEAST_NOISE = 1e-6


def unpack(logarithms: Array) -> tuple[Term, Term, float]:
    values = np.exp(logarithms)
    shared, own = (Term(part[0], part[1:].tolist()) for part in np.split(values[:-1], 2))
    return shared, own, values[-1] + LEAST_NOISE


def invert(matrix: Array) -> tuple[Array, float]:
    """The inverse and the log determinant of a positive definite matrix."""
    factor, _ = cho_factor(matrix, lower=True)
    lower = np.tril(lapack.dpotri(factor, lower=True)[0])
    return lower + np.tril(lower, -1).T, 2 * np.log(factor.diagonal()).sum()


def term_gradient(term: Term, inputs: Array, slope: Array) -> Array:
    """The sum of slope * dK / d(log parameter), for the term's variance and length scales."""
    scaled = (inputs - inputs.mean(axis=0)) / term.scales
    distance = cdist(scaled, scaled)
    decay = term.variance * slope * np.exp(-distance)
    weight = decay * (1 + distance) / 3
    by_variance = 3 * weight.sum() + (decay * distance**2).sum() / 3
    by_scale = 2 * (weight.sum(axis=0) @ scaled**2 - (scaled * (weight @ scaled)).sum(axis=0))
    return np.append(by_variance, by_scale)


def deviance(logarithms: Array, runs: Runs) -> tuple[float, Array]:
    """Minus twice the log likelihood per run, less a constant, and its gradient."""
    shared, own, noise = unpack(logarithms)
    inverse, log_determinant = invert(covariance(runs, shared, own, noise))
    residuals = (runs.npv - runs.npv.mean()) / MILLION
    weights = inverse @ residuals
    slope, inputs = inverse - np.outer(weights, weights), features(runs.rates)
    groups = [np.flatnonzero(runs.realization == r) for r in REALIZATIONS]
    gradient = np.r_[
        term_gradient(shared, inputs, slope),
        sum(term_gradient(own, inputs[rows], slope[np.ix_(rows, rows)]) for rows in groups),
        (noise - LEAST_NOISE) * slope.trace(),
    ]
    return (residuals @ weights + log_determinant) / len(inputs), gradient / len(inputs)


def anneal(emulator: EggEmulator, count: int, temperature: float, seed: int) -> Array:
    """The ends of independent Metropolis chains, cooled from 2 M$ to `temperature`.

    Some chains end on lesser peaks, where an optimizer may end too.
    """
    random = np.random.default_rng(seed)
    rates = random.uniform(LOWEST_RATE, HIGHEST_RATE, (count, WELLS))
    values = emulator.means(rates)
    for heat in np.maximum(np.geomspace(2e6, temperature / 2, ANNEALING_STEPS), temperature):
        proposals = rates + random.normal(0, 8 * np.sqrt(heat / MILLION), rates.shape)
        proposals = HIGHEST_RATE - abs(HIGHEST_RATE - LOWEST_RATE - abs(proposals - LOWEST_RATE))
        proposed = emulator.means(proposals)
        accepted = proposed - values > -heat * random.exponential(size=count)
        rates[accepted], values[accepted] = proposals[accepted], proposed[accepted]
    return rates


def fit() -> None:
    """Fit the hyperparameters by maximum likelihood, find the optimum, and store both."""
    runs = Runs.read()
    if FIT.exists():
        last = json.loads(FIT.read_text())
        terms = [[last[part]["variance"], *last[part]["scales"]] for part in ("shared", "own")]
        start = np.r_[*terms, last["noise"]]
    else:
        start = np.r_[30, np.ones(WELLS + 1), 5, np.ones(WELLS + 1), 0.01]
    found = minimize(deviance, np.log(start), (runs,), "L-BFGS-B", jac=True, tol=1e-4)
    shared, own, noise = unpack(found.x)
    stored = {"shared": asdict(shared), "own": asdict(own), "noise": noise}
    FIT.write_text(json.dumps(stored | {"best_rates": runs.rates[runs.npv.argmax()].tolist()}))

    emulator = EggEmulator()
    peaks = [
        minimize(
            lambda rates: -emulator.mean(rates) / MILLION,
            rates,
            jac="3-point",
            bounds=[(LOWEST_RATE, HIGHEST_RATE)] * WELLS,
        )
        for rates in anneal(emulator, STARTS, 0.1e6, seed=0)
    ]
    best_rates = min(peaks, key=lambda peak: peak.fun).x.round(3).tolist()
    FIT.write_text(json.dumps(stored | {"best_rates": best_rates}, indent=1) + "\n")


def simulate(points: Array, realizations: NDArray[np.int64], workers: int) -> Array:
    flow = EggFlow()
    with ThreadPoolExecutor(workers) as pool:
        return np.array(list(pool.map(flow, map(name_rates, points), realizations.tolist())))


def run_stage(stage: int, workers: int) -> None:
    """Run each of the stage's points on one realization, taking them in turn, and record it."""
    count, temperature = STAGES[stage]
    if stage == 0:
        points = qmc.scale(
            qmc.LatinHypercube(WELLS, rng=0).random(count), LOWEST_RATE, HIGHEST_RATE
        )
    else:
        points = anneal(EggEmulator(), count, temperature, seed=stage)
    points, realizations = points.round(2), np.resize(REALIZATIONS, count)
    values = simulate(points, realizations, workers)
    with RUNS.open("a") as file:
        if stage == 0:
            wells = [f"INJECT{well + 1}" for well in range(WELLS)]
            print("stage", "realization", *wells, "npv", sep=",", file=file)
        for rates, realization, value in zip(points, realizations, values, strict=True):
            print(stage, realization, *rates, round(value), sep=",", file=file)


def report_left_out_error() -> None:
    """Print the error in each run's NPV when it is predicted from all the other runs."""
    runs, stored, emulator = Runs.read(), json.loads(FIT.read_text()), EggEmulator()
    terms = Term(**stored["shared"]), Term(**stored["own"])
    inverse, _ = invert(covariance(runs, *terms, stored["noise"]))
    errors = inverse @ (runs.npv - runs.npv.mean()) / inverse.diagonal() / MILLION
    regret = (emulator.best - emulator.means(runs.rates)) / MILLION
    print(f"Optimum {emulator.best / MILLION:.3f} M$ at {emulator.best_rates.round(1)}")
    for limit in (np.inf, 5, 2, 1):
        near = errors[regret < limit]
        print(
            f"Left out, within {limit} M$: {len(near)} runs, RMS {np.sqrt(np.mean(near**2)):.3f} M$"
        )


def report_ensemble_error(workers: int) -> None:
    """Print the error in the mean NPV, at the optimum and at new points around it."""
    emulator = EggEmulator()
    nearby = [
        anneal(emulator, CHECK_POINTS, temperature, seed)
        for seed, temperature in enumerate(CHECK_TEMPERATURES, len(STAGES))
    ]
    points, size = np.vstack([emulator.best_rates, *nearby]).round(2), len(REALIZATIONS)
    values = simulate(points.repeat(size, axis=0), np.tile(REALIZATIONS, len(points)), workers)
    real, emulated = values.reshape(-1, size).mean(axis=1), emulator.means(points)
    print("Mean NPV in M$, the optimum first. Emulator:", (emulated / MILLION).round(2))
    print("Flow:", (real / MILLION).round(2))
    print(f"RMS error {np.sqrt(np.mean((real - emulated) ** 2)) / MILLION:.3f} M$")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--afresh", action="store_true", help="delete the stored runs and fit first"
    )
    parser.add_argument("--workers", type=int, default=2, help="Flow runs at a time")
    arguments = parser.parse_args()
    if arguments.afresh:
        RUNS.unlink(missing_ok=True)
        FIT.unlink(missing_ok=True)
    for next_stage in range(Runs.read().stage.max() + 1 if RUNS.exists() else 0, len(STAGES)):
        run_stage(next_stage, arguments.workers)
        fit()
    report_left_out_error()
    report_ensemble_error(arguments.workers)
