"""Queipo, Verde, Pintos and Haftka's probability that another cycle beats a target, on Branin.

    python -m benchmarks.queipo_cycle

As in the paper: kriging with a Gaussian kernel and a constant trend on a Latin hypercube of 16
points, five more points, and a target a tenth of the way from the best value to the minimum.
"""

import time
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.stats import qmc

from benchmarks import figures
from benchmarks.ours import box_study, changed, vector
from benchmarks.problems import Array
from benchmarks.queipo_functions import PROBLEMS
from sbo_core import Optimizer
from sbo_core.analysis.track_record import binomial_test
from sbo_core.model.posterior import Posterior
from sbo_core.search.stopping.outlook import chances, covariance_at
from sbo_core.search.stopping.probability import Forecast
from sbo_core.study.stop import ProbabilityRule

BRANIN = PROBLEMS["Branin"]
DESIGNS, SIZE, BATCH = 200, 16, 5
PAPERS_MODEL = {"kernel": "gaussian", "trend": "constant"}
PAPER = {
    "independent, bootstrap": 0.58,
    "independent, analytical": 0.55,
    "joint, analytical": 0.52,
}
"""The means of the columns of its Table 5. Five of its ten batches beat their target."""

MONTE_CARLO = 1_000_000


def kriging(seed: int, surrogate: dict[str, str] = PAPERS_MODEL) -> tuple[Posterior, Array]:
    """The posterior after the design, and the batch that expected improvement would run next."""
    study = box_study(
        2,
        seed=seed,
        objective={"minimize": "value"},
        design={"size": SIZE},
        surrogate=surrogate,
        search={"batch": BATCH},
        stop={"max_cycles": 1},
    )
    # Controls of one unit would share a length scale along their sum, which the paper's do not.
    controls = [each.model_dump() | {"unit": each.name} for each in study.controls]
    optimizer = Optimizer(changed(study, controls=controls))
    for request in optimizer.ask():
        optimizer.tell(request, BRANIN(vector(request.controls)[None])[0])
    posterior = optimizer.refit(optimizer.aggregate())
    assert posterior is not None
    return posterior, np.array([vector(request.controls) for request in optimizer.ask()])


def target_for(posterior: Posterior) -> tuple[float, Array]:
    """In the user's units, and standardized."""
    best = -posterior.rows.results.max()
    target = best - 0.1 * (best - BRANIN.minimum)
    return target, np.array([(-target - posterior.process.centre) / posterior.process.scale])


def frequencies() -> None:
    stated, outcomes, rejected = defaultdict(list), defaultdict(list), defaultdict(list)
    for seed in range(DESIGNS):
        rng, (posterior, chosen) = np.random.default_rng([1, seed]), kriging(seed)
        points = np.vstack([qmc.LatinHypercube(2, rng=rng).random(BATCH), chosen])
        target, level = target_for(posterior)
        covariances = {
            name: covariance_at(posterior, points, ProbabilityRule(covariance=name), rng)
            for name in ("bootstrap", "analytical")
        }
        for kind, rows in ("random", slice(BATCH)), ("chosen", slice(BATCH, None)):
            beaten = BRANIN(points[rows]) < target
            outcomes[kind].append(beaten.any())
            for name, covariance in covariances.items():
                forecast = Forecast(posterior.mean(points[rows]), covariance[rows, rows])
                stated[kind, f"independent, {name}"] += [*forecast.any_above_if_independent(level)]
                stated[kind, f"joint, {name}"] += [*forecast.any_above(level, rng)]
                test = binomial_test(forecast.each_above(level)[0], beaten)
                rejected[kind, f"independent, {name}"].append(test.p_value < 0.05)
            stated[kind, "joint, calibrated"] += [*chances(posterior, points[rows], [target], rng)]
    table = [
        [
            *(kind, name, PAPER.get(name, ""), f"{np.mean(values):.2f}"),
            f"{np.mean(outcomes[kind]):.2f}",
            f"{binomial_test(values, outcomes[kind]).p_value:.3f}",
            f"{np.mean((np.array(values) - outcomes[kind]) ** 2):.3f}",
            f"{np.mean(rejected[kind, name]):.1%}" if (kind, name) in rejected else "",
        ]
        for (kind, name), values in stated.items()
    ]
    header = ["Points", "Probability", "Paper's mean", "Our mean", "Observed", "p-value"]
    figures.table([*header, "Brier score", "Designs that fail the paper's test"], table)


def default_model() -> None:
    """The chosen batches again, with our own kernel and trend."""
    cases = []
    for seed in range(DESIGNS):
        rng, (posterior, chosen) = np.random.default_rng([1, seed]), kriging(seed, {})
        (target, level), prediction = target_for(posterior), posterior.process.predict(chosen)
        plain = Forecast(prediction.mean, prediction.joint(prediction)).any_above(level, rng)
        beaten = BRANIN(chosen).min() < target
        impossible = posterior.in_user_units(prediction.mean.max()) < BRANIN.minimum
        cases.append([*plain, *chances(posterior, chosen, [target], rng), beaten, impossible])
    header = ["Joint, analytical", "Calibrated", "Observed", "Predicts less than the minimum"]
    figures.table(header, [[f"{mean:.2f}" for mean in np.mean(cases, axis=0)]])


def accuracy() -> None:
    """Against plain Monte Carlo, at targets that are beaten one, five and nine times in ten."""
    rows = []
    for size, twins in product((2, 5, 10, 20), (False, True)):
        errors, seconds = [], []
        for seed in range(5):
            rng, (posterior, _) = np.random.default_rng([2, size, seed]), kriging(seed)
            points = rng.random((size, 2))
            if twins:
                gaps = 10 ** rng.uniform(-12, -3, (size // 2, 1))
                points[1::2] = points[: size - 1 : 2] + gaps
            prediction = posterior.process.predict(points)
            # Level, so that every point has a part in the maximum.
            forecast = Forecast(-np.sqrt(prediction.variance()), prediction.joint(prediction))
            draws = rng.multivariate_normal(
                forecast.mean, forecast.covariance, MONTE_CARLO, method="eigh"
            )
            truth = np.array([0.1, 0.5, 0.9])
            targets = np.quantile(draws.max(axis=1), 1 - truth)
            start = time.process_time()
            errors += [*np.abs(forecast.any_above(targets, rng) - truth)]
            seconds.append(time.process_time() - start)
        rows.append([size, "yes" if twins else "no", f"{max(errors):.4f}", f"{max(seconds):.3f}"])
    figures.table(["Batch", "Near-duplicates", "Largest error", "Longest time, s"], rows)


if __name__ == "__main__":
    frequencies()
    default_model()
    accuracy()
