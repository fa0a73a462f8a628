"""Whether the stated range of time left holds the truth, by a simulated clock.

    python -m benchmarks.time_left [--seeds 201 220] [--workers 1 4 16] [--budget 200]
                                   [--buying points|simulations|front]

Each study is the real optimizer on a quadratic with four realizations, and ends by its budget of
simulations. It decides when `sbo run` would, and tells stragglers as that does. Run times are
lognormal with sigma 0.6, and 3% take ten times as long. The range is asked for when a quarter and
when half of the budget's results are in. Deciding takes no time on this clock. The method was
chosen on seeds 1 to 60 buying points, and on 201 to 220 buying simulations or a front.

The last column asks whether the bar can be met at all. It is how many of the true times fit in one
range of a factor of 2, placed with hindsight.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks import figures
from benchmarks.overlap import run_time
from prefect_sbo.execution.stragglers import RunTimes
from prefect_sbo.results.activity import STRAGGLING, Activity, Schedule
from prefect_sbo.results.time_left import time_left
from sbo_core import Optimizer, Study
from sbo_core.data.records import Request
from sbo_core.numerics.arrays import Vector
from sbo_core.search.situation import Capacity
from sbo_core.store.contents import Contents, Setup

SHARES = {"a quarter": 0.25, "half": 0.5}
MEDIAN_SECONDS = 600
BUYING = {
    "points": {"objective": {"minimize": "value"}, "search": {"method": "expected_improvement"}},
    "simulations": {"objective": {"minimize": "value"}},
    "front": {"objective": [{"minimize": "value"}, {"minimize": "other"}]},
}


@dataclass
class Moment:
    """All that `sbo status` would have read then."""

    contents: Contents
    activity: Activity
    clock: float


@dataclass
class Running:
    request: Request
    start: float
    end: float


def outputs(request: Request) -> dict[str, float]:
    along, y = request.controls["x"] - request.realization / 5, request.controls["y"]
    return {"value": along**2 + y**2, "other": along**2 + (y - 0.8) ** 2}


def decide(optimizer: Optimizer, schedule: Schedule, stragglers: set[int]) -> None:
    while not optimizer.finished:
        pending = len(optimizer.pending())
        if pending >= (schedule.workers if schedule.overlap else 1):
            return
        capacity = Capacity(schedule.workers, schedule.workers - pending, stragglers)
        posterior = optimizer.refit(optimizer.aggregate())
        if not optimizer.decide(posterior, capacity if schedule.overlap else None):
            return


def played(seed: int, workers: int, budget: int, buying: str) -> tuple[list[Moment], float]:
    """The moments at which the study is asked, and when it ended."""
    study = Study(
        seed=seed,
        controls=[{"name": name, "min": -1, "max": 1} for name in "xy"],
        realizations="1-4",
        simulators=[{"name": "m"}],
        stop={"max_simulations": budget},
        **BUYING[buying],
    ).resolved(workers)
    optimizer, schedule = Optimizer(study, workers=workers), Schedule.of(study, workers)
    setup = Setup("", {}, study.model_dump(mode="json"))
    rng, times = np.random.default_rng([seed, workers]), RunTimes()
    clock, running, stragglers, moments = 0.0, {}, set(), []
    asked_at = [round(share * budget) for share in SHARES.values()]
    optimizer.draw_design()
    while True:
        decide(optimizer, schedule, stragglers)
        if optimizer.finished:
            return moments, clock
        queued = [each for each in optimizer.pending() if each.number not in running]
        queued.sort(key=lambda each: not optimizer.cycles[each.cycle].stop_reason)
        for request in queued[: workers - len(running)]:
            running[request.number] = Running(request, clock, clock + run_time(rng, MEDIAN_SECONDS))
        told = {each.request.number: each for each in optimizer.simulations}
        if len(told) in asked_at[len(moments) :]:
            activity = Activity(schedule, started={n: each.start for n, each in running.items()})
            moments.append(Moment(Contents(setup, list(optimizer.cycles), told), activity, clock))

        first = min(running.values(), key=lambda each: each.end)
        straggles = {
            number: each.start + STRAGGLING * times.usual(each.request, len(running))
            for number, each in running.items()
            if number not in stragglers
        }
        clock = max(clock, min([first.end, *straggles.values()]))
        stragglers |= {number for number, moment in straggles.items() if moment <= clock}
        if clock == first.end:
            request = running.pop(first.request.number).request
            optimizer.tell(request, outputs(request), seconds=clock - first.start)
            times.add(next(run for run in optimizer.simulations if run.request == request))


def most_within_a_factor_of_2(truth: Vector) -> int:
    return max(int(((low <= truth) & (truth < 2 * low)).sum()) for low in truth)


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
            f"{most_within_a_factor_of_2(truth)} of {count}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=[201, 220])
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 4, 16])
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("--buying", choices=list(BUYING), default="points")
    given = parser.parse_args()
    seeds, table = range(given.seeds[0], given.seeds[1] + 1), []
    for workers in given.workers:
        studies = [played(seed, workers, given.budget, given.buying) for seed in seeds]
        table += rows(workers, studies)
    heads = ["Holds the truth", "Median span", "Widest", "Span under 2", "With hindsight"]
    figures.table(["Workers", "At", *heads], table)


if __name__ == "__main__":
    main()
