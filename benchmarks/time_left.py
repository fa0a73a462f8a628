"""Whether the stated range of time left holds the truth, by a simulated clock.

    python -m benchmarks.time_left [--seeds 101 120] [--workers 1 4 16] [--budget 200]

Each study is the real optimizer on a quadratic with four realizations, and ends by its budget of
simulations. Run times are lognormal with sigma 0.6, and 3% take ten times as long. The range is
asked for when a quarter and when half of the budget's results are in. Deciding takes no time on
this clock. The method was chosen on seeds 1 to 60 of a plain queue, without the optimizer.
"""

import argparse
import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks import figures
from benchmarks.overlap import run_time
from prefect_sbo.results.activity import Activity, Schedule
from prefect_sbo.results.time_left import time_left
from sbo_core import Optimizer, Study
from sbo_core.data.records import Request
from sbo_core.store.contents import Contents, Setup

SHARES = {"a quarter": 0.25, "half": 0.5}


@dataclass
class Moment:
    """All that `sbo status` would have read then."""

    contents: Contents
    activity: Activity
    clock: float


def value(request: Request) -> float:
    return (request.controls["x"] - request.realization / 5) ** 2 + request.controls["y"] ** 2


def played(seed: int, workers: int, budget: int) -> tuple[list[Moment], float]:
    """The moments at which the study is asked, and when it ended."""
    study = Study(
        seed=seed,
        controls=[{"name": name, "min": -1, "max": 1} for name in "xy"],
        realizations="1-4",
        simulators=[{"name": "m"}],
        objective={"minimize": "value"},
        search={"method": "expected_improvement"},
        stop={"max_simulations": budget},
    ).resolved(workers)
    optimizer, schedule = Optimizer(study), Schedule.of(study, workers)
    setup, rng = (
        Setup("", {}, study.model_dump(mode="json")),
        np.random.default_rng([seed, workers]),
    )
    clock, running, moments = 0.0, [], []
    while True:
        for request in optimizer.ask(workers - len(running)):
            heapq.heappush(running, (clock + run_time(rng), request.number, clock, request))
        if optimizer.finished:
            return moments, clock
        if len(results := optimizer.simulations) in (round(s * budget) for s in SHARES.values()):
            told = {each.request.number: each for each in results}
            activity = Activity(schedule, started={each[1]: each[2] for each in running})
            moments.append(Moment(Contents(setup, list(optimizer.cycles), told), activity, clock))
        clock, _, start, request = heapq.heappop(running)
        optimizer.tell(request, value(request), seconds=clock - start)


def rows(workers: int, studies: list[tuple[list[Moment], float]]) -> Iterator[list[str]]:
    for index, label in enumerate(SHARES):
        moments = [(each[index], end) for each, end in studies]
        truth = np.array([end - moment.clock for moment, end in moments])
        low, high = np.transpose(
            [time_left(each.contents, each.activity, each.clock).seconds for each, _ in moments]
        )
        held, spans, count = (low <= truth) & (truth <= high), high / low, len(truth)
        yield [
            str(workers),
            label,
            f"{held.sum()} of {count}",
            f"{np.median(spans):.2f}",
            f"{spans.max():.2f}",
            f"{(spans < 2).sum()} of {count}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=[101, 120])
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 4, 16])
    parser.add_argument("--budget", type=int, default=200)
    given = parser.parse_args()
    seeds, table = range(given.seeds[0], given.seeds[1] + 1), []
    for workers in given.workers:
        table += rows(workers, [played(seed, workers, given.budget) for seed in seeds])
    heads = ["Workers", "At", "Holds the truth", "Median span", "Widest", "Span under 2"]
    figures.table(heads, table)


if __name__ == "__main__":
    main()
