"""The time and the cost still to come, from playing the rest of a study through many times."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

import numpy as np

from prefect_sbo.results.activity import STRAGGLING, Activity
from prefect_sbo.results.front import has_front
from prefect_sbo.results.run_times import DRAWS, LATEST, RunTimeModel
from sbo_core.data.coarse_models import with_measured_costs
from sbo_core.data.records import Phase, Request, Simulation, pending
from sbo_core.numerics.arrays import Mask, Matrix, Vector
from sbo_core.store.contents import Contents
from sbo_core.study.simulators import Simulator

CONFIDENCE, LEAST_CONFIDENCE, USEFUL_SPAN = 0.9, 0.8, 2.0
"""A range holds the first share of the plays. Where its ends would lie further apart than this
factor, it holds fewer, but never less than the second share."""
LONGEST_PLAY = 1000
"""Simulations of search. A longer search is played at this length and scaled."""
DELAY_DOUBT = 0.3
"""The sd of the logarithm of the delay for each simulation, about what it has lately been."""
MORE_CHECKS = 2
"""The final check may try up to so many points more than it must, if the budget has room."""
AWAITED = 0.2
"""The chance that the answer has to wait for a straggler of the search. It was fitted on seeds
1 to 60 of benchmarks/time_left.py."""

_BUDGETS = ("max_simulations", "max_cycles", "max_cost", "max_hours")


@dataclass(frozen=True)
class TimeLeft:
    seconds: tuple[float, float]
    cost: tuple[float, float]
    bound: Literal["about", "at most", "at least"]
    """Nobody knows when a stop rule will fire. With a budget, a study that has one takes `at most`
    so long. Without, it takes `at least` what it has chosen already and the final check."""


def time_left(contents: Contents, activity: Activity, now: float | None = None) -> TimeLeft | None:
    """Of a study that has not ended. None until the simulators that it needs have been timed."""
    rest = _Rest(contents, activity, time.time() if now is None else now)
    if not rest.models.keys() >= {rest.reference, *(each.simulator for each in rest.pending)}:
        return None
    seconds, cost = rest.play()
    stop = contents.setup.settings["stop"]
    if not rest.is_searching or not any(stop[key] for key in stop if key not in _BUDGETS):
        return TimeLeft(_range(seconds), _range(cost), "about")
    return TimeLeft(_range(seconds), _range(cost), "at most" if rest.has_budget else "at least")


def _range(draws: Vector) -> tuple[float, float]:
    """The narrowest, by the ratio of its ends. A rare straggler gives the plays a long upper tail,
    and equal shares cut from both ends would reach far into it."""
    draws, count = np.sort(draws), len(draws)
    logs = np.log(np.maximum(draws, np.finfo(float).tiny))
    for held in range(round(CONFIDENCE * count), round(LEAST_CONFIDENCE * count) - 1, -1):
        spans = logs[held - 1 :] - logs[: count - held + 1]
        if spans.min() < math.log(USEFUL_SPAN):
            break
    first = int(spans.argmin())
    return float(draws[first]), float(draws[first + held - 1])


@dataclass(frozen=True)
class _Runs:
    """Simulations in the order in which they start. Each array is (DRAWS, simulations)."""

    seconds: Matrix
    """For which each will hold a worker."""
    cost: Matrix

    def only(self, wanted: Mask) -> "_Runs":
        return _Runs(self.seconds * wanted, self.cost * wanted)


class _Workers:
    """When each is next free, in every play."""

    def __init__(self, count: int) -> None:
        self.free, self.cost = np.zeros((DRAWS, count)), np.zeros(DRAWS)

    def run(self, runs: _Runs, batch: int | None = None) -> Matrix:
        """Give each to the first worker that is free, and return when they end."""
        ends, plays = np.empty_like(runs.seconds), np.arange(DRAWS)
        for index, seconds in enumerate(runs.seconds.T):
            if batch and index % batch == 0:
                self.wait_until(self.free.max(axis=1))
            first = self.free.argmin(axis=1)
            self.free[plays, first] += seconds
            ends[:, index] = self.free[plays, first]
        self.cost += runs.cost.sum(axis=1)
        return ends

    def wait_until(self, moments: Vector) -> None:
        self.free = np.maximum(self.free, moments[:, None])


class _Rest:
    """What a study has still to simulate."""

    def __init__(self, contents: Contents, activity: Activity, now: float) -> None:
        settings, cycles = contents.setup.settings, contents.cycles
        self._contents, self._schedule, self._stop = contents, activity.schedule, settings["stop"]
        given = [Simulator(**each) for each in settings["simulators"]]
        priced = with_measured_costs(given, contents.simulations.values())
        self._simulators = {each.name: each for each in priced}
        self.reference = next(iter(self._simulators))
        self._phase = cycles[-1].phase if cycles else Phase.DESIGN
        self.is_searching = self._phase not in (Phase.CHECK, Phase.VALIDATION)
        self.has_budget = any(self._stop[key] is not None for key in _BUDGETS)
        hours = cycles[-1].hours if cycles else 0.0
        self._elapsed = now - activity.clock_zero if activity.clock_zero else 3600 * hours
        self._ages, self._rng = activity.ages(now), np.random.default_rng(0)
        self._delay = activity.delay * self._rng.lognormal(0, DELAY_DOUBT, (DRAWS, 1))
        waiting = pending(cycles, contents.simulations)
        self.pending = sorted(waiting, key=self._turn)
        self._runs = [run for run in contents.simulations.values() if not run.imported]
        self.models = self._fit()

    def play(self) -> tuple[Vector, Vector]:
        """The seconds and the cost of each play."""
        schedule, workers = self._schedule, _Workers(self._schedule.workers)
        chosen = self._chosen()
        ends = workers.run(chosen)
        search, scale, checks, has_spare = self._search(chosen)
        before = workers.free.min(axis=1)
        batch = None if schedule.overlap else schedule.cycle
        ends = np.hstack([ends, workers.run(search, batch)])
        skipped = (scale - 1) * (workers.free.min(axis=1) - before)
        due, finish = self._awaited(ends, np.hstack([chosen.seconds, search.seconds]))
        tail = schedule.tail * schedule.overlap
        for number in range(int(checks.max())):
            due = np.sort(np.hstack([np.zeros((DRAWS, tail + 1)), due]), axis=1)[:, -1 - tail :]
            # A first check that another can follow does not wait for the search's last results.
            is_early = has_spare & (number == 0 and schedule.overlap and self.is_searching)
            workers.wait_until(due[:, 0] * ~is_early)
            is_run = (checks > number)[:, None]
            runs = self._new(self.reference, schedule.check).only(is_run)
            ends = workers.run(runs) * is_run
            due = np.hstack([due, self._due_until(ends, runs.seconds)])
            finish = np.maximum(finish, ends.max(axis=1))
        if schedule.validation and self._phase is not Phase.VALIDATION:
            workers.wait_until(finish)
            finish = workers.run(self._new(self.reference, schedule.validation)).max(axis=1)
        return finish + skipped, workers.cost + (scale - 1) * search.cost.sum(axis=1)

    def _awaited(self, ends: Matrix, seconds: Matrix) -> tuple[Matrix, Vector]:
        """Until when each of these is due, and when the last result that is needed is in."""
        ages = np.zeros(ends.shape[1])
        ages[: len(self.pending)] = [self._ages.get(each.number, 0.0) for each in self.pending]
        due = self._due_until(ends, seconds + ages) * (seconds > 0)
        # A front awaits every point under way, and without an ensemble each simulation is one.
        chance = 1.0 if has_front(self._contents) and self._schedule.check == 1 else AWAITED
        is_needed = (self._rng.random(ends.shape) < chance) & (seconds > 0)
        for index, request in enumerate(self.pending):
            is_needed[:, index] |= self._contents.cycles[request.cycle].stop_reason is not None
        return due, np.where(is_needed, ends, due).max(axis=1, initial=0.0)

    def _due_until(self, ends: Matrix, seconds: Matrix) -> Matrix:
        """When each of these whole runs ends or, where cycles overlap, becomes a straggler."""
        if not self._schedule.overlap:
            return ends
        patience = STRAGGLING * self.models[self.reference].usual[:, None] + self._delay
        return np.asarray(np.clip(ends - seconds + patience, 0, ends))

    def _search(self, chosen: _Runs) -> tuple[_Runs, Vector, Vector, Mask]:
        """Its simulations, how many each one stands for, how many checks follow it, and whether
        the budget has room for more than one."""
        schedule, stop = self._schedule, self._stop
        sample = self._mixed(LONGEST_PLAY if self.is_searching else 1)
        check = self._new(self.reference, LATEST)
        may_check = self._phase is not Phase.VALIDATION
        validation, owed = schedule.validation * may_check, self._checks_owed()

        # What is left of each budget, and what a simulation of search and of the check take of it.
        budgets: list[tuple[Vector | float, Vector | float, Vector | float]] = []
        if most := stop["max_simulations"]:
            budgets.append((most - len(self._runs) - len(self.pending), 1.0, 1.0))
        if most := stop["max_cost"]:
            left = most - sum(self._contents.costs().values()) - chosen.cost.sum(axis=1)
            budgets.append((left, sample.cost.mean(axis=1), check.cost.mean(axis=1)))
        if most := stop["max_hours"]:
            at_once, each = schedule.workers, sample.seconds.mean(axis=1)
            if not schedule.overlap:
                each = self._cycle_seconds(sample) * at_once / schedule.cycle
            left = at_once * (3600 * most - self._elapsed) - chosen.seconds.sum(axis=1)
            budgets.append((left, each, check.seconds.mean(axis=1)))

        count, room = np.full(DRAWS, self._most_by_cycles()), np.full(DRAWS, math.inf)
        reserve = (owed + schedule.spare_checks) * schedule.check + validation
        with np.errstate(divide="ignore", invalid="ignore"):  # a simulator may cost nothing
            for left, each, of_check in budgets:
                count = np.fmin(count, (left - reserve * of_check) / each)
            count = np.where(np.isfinite(count), np.floor(np.maximum(count, 0)), 0)
            for left, each, of_check in budgets:
                unspent = (left - count * each) / of_check - validation
                room = np.fmin(room, np.floor(np.maximum(unspent, 0) / schedule.check))
        tried = owed + self._rng.integers(MORE_CHECKS + 1, size=DRAWS)
        checks = np.maximum(np.fmin(tried, room), min(owed, 1))
        checks *= may_check and schedule.check * schedule.checks > 0
        played = int(min(count.max(), LONGEST_PLAY))
        search = _Runs(sample.seconds[:, :played], sample.cost[:, :played])
        scale = np.maximum(count / LONGEST_PLAY, 1)
        return search.only(np.arange(played) < count[:, None]), scale, checks, room > 1

    def _checks_owed(self) -> int:
        """How many points the final check has still to begin."""
        latest = takewhile(lambda c: c.phase is Phase.CHECK, reversed(self._contents.cycles))
        begun = {repr(request.controls) for cycle in latest for request in cycle.requests[:1]}
        return max(self._schedule.checks - len(begun), 0)

    def _cycle_seconds(self, sample: _Runs) -> Vector:
        """How long a cycle that waits takes on average."""
        workers, size = _Workers(self._schedule.workers), self._schedule.cycle
        count = min(max(LATEST // size, 1) * size, sample.seconds.shape[1])
        workers.run(_Runs(sample.seconds[:, :count], sample.cost), size)
        return np.asarray(workers.free.max(axis=1) * size / count)

    def _most_by_cycles(self) -> float:
        """How many more simulations the design and the cycles of search can ask for."""
        schedule, cycles, limit = self._schedule, self._contents.cycles, self._stop["max_cycles"]
        searched = [cycle for cycle in cycles if cycle.phase is Phase.SEARCH]
        asked = len(self._runs) + len(self.pending)
        design = 0 if searched else max(schedule.design - asked, 0)
        if not self.is_searching:
            return 0.0
        if limit is None:
            return math.inf if self.has_budget else float(design)
        unfilled = schedule.cycle - len(searched[-1].requests) if searched else 0
        to_come = max(limit - len(searched), 0) * schedule.cycle
        return float(design + to_come + max(unfilled, 0) * schedule.overlap)

    def _turn(self, request: Request) -> tuple[bool, bool]:
        """Those that are running come first, then those of the final check."""
        is_final = self._contents.cycles[request.cycle].stop_reason is not None
        return request.number not in self._ages, not is_final

    def _fit(self) -> dict[str, RunTimeModel]:
        runs: dict[str, list[Simulation]] = defaultdict(list)
        for run in self._runs:
            runs[run.request.simulator].append(run)
        running = [each for each in self.pending if each.number in self._ages]
        return {
            name: RunTimeModel(
                its, [self._ages[r.number] for r in running if r.simulator == name], self._rng
            )
            for name, its in runs.items()
            if name in self._simulators and any(run.succeeded for run in its)
        }

    def _chosen(self) -> _Runs:
        runs = self._of_each([request.simulator for request in self.pending])
        for index, request in enumerate(self.pending):
            if (age := self._ages.get(request.number)) is not None:
                whole = self.models[request.simulator].whole(age)
                runs.seconds[:, index] = whole - age
                runs.cost[:, index] = self._charge(request.simulator, whole)
        return runs

    def _of_each(self, simulators: Sequence[str]) -> _Runs:
        runs = _Runs(np.zeros((DRAWS, len(simulators))), np.zeros((DRAWS, len(simulators))))
        for name, count in Counter(simulators).items():
            new, places = self._new(name, count), np.array(simulators) == name
            runs.seconds[:, places], runs.cost[:, places] = new.seconds, new.cost
        return runs

    def _mixed(self, count: int) -> _Runs:
        """On the simulators in the shares that the search has lately given them, or near those."""
        names = list(self.models) if self._schedule.check else [self.reference]
        searched = (cycle for cycle in self._contents.cycles if cycle.phase is Phase.SEARCH)
        lately = Counter([each.simulator for c in searched for each in c.requests][-LATEST:])
        shares = self._rng.dirichlet([lately[name] + 0.5 for name in names], DRAWS)
        lots = self._rng.random((DRAWS, count, 1))
        which = (lots > shares.cumsum(axis=1)[:, None, :-1]).sum(axis=2)
        each = [self._new(name, count) for name in names]
        return _Runs(
            np.choose(which, [runs.seconds for runs in each]),
            np.choose(which, [runs.cost for runs in each]),
        )

    def _new(self, simulator: str, count: int) -> _Runs:
        seconds = self.models[simulator].new(count)
        return _Runs(seconds + self._delay, self._charge(simulator, seconds))

    def _charge(self, name: str, seconds: Matrix) -> Matrix:
        simulator = self._simulators[name]
        return simulator.cost + simulator.cost_per_hour * seconds / 3600
