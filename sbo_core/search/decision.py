"""What a study does next: more of its design, a cycle of search, the final check, or its end."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile

import numpy as np

from sbo_core.data.records import Cycle, Outlook, Phase, Request, StopReason
from sbo_core.data.training_data import Point, TrainingData
from sbo_core.model.posterior import Posterior, is_needless
from sbo_core.search import coarse_checks, final_check, initial_design
from sbo_core.search.batch import choose_batch, still_to_come
from sbo_core.search.budget import Budget
from sbo_core.search.failures import Broken, between_ends, hopeless, probes
from sbo_core.search.purchase import Purchase
from sbo_core.search.rules.protocol import search_rule
from sbo_core.search.stopping.explanation import explain
from sbo_core.search.stopping.outlook import outlook_of
from sbo_core.search.stopping.rules import first_to_fire
from sbo_core.study import Study

TAIL = 0.25
"""The last check that a budget allows begins when no more than this share of the workers is busy.
Any sooner, and their results would come too late to be of use."""

STOPGAP_SHARE = 0.5
"""Points at random may keep the workers busy until this share of a budget is spent."""


@dataclass(frozen=True)
class Capacity:
    """The workers of a study whose cycles overlap."""

    workers: int
    free: int
    """How many more simulations are wanted now."""
    stragglers: Collection[int] = ()
    """The numbers of the running simulations that are taking far longer than their like."""


def room_in_last_cycle(study: Study, cycles: Sequence[Cycle], capacity: Capacity | None) -> int:
    """How many more purchases it takes, before the stop rules have their say again."""
    last = cycles[-1] if cycles else None
    if not (capacity and last and last.phase is Phase.SEARCH and last.settings == study.digest()):
        return 0
    return max(_batch(study, capacity) - len(last.requests) // study.simulations_per_point, 0)


@dataclass(frozen=True)
class Decision:
    """One decision, from all that is known when it is taken.

    It gives a new cycle. With a `capacity` it may instead give the last cycle with more requests,
    or None, which means that nothing is worth starting until another result is in.
    """

    data: TrainingData
    posterior: Posterior | None
    cycles: Sequence[Cycle]
    budget: Budget
    """With the pending requests paid for."""
    capacity: Capacity | None = None
    stopped: Cycle | None = None
    """The last cycle, if the search has stopped."""
    repeats: Sequence[Request] = ()
    """Those of the design that failed for a cause that has been mended since."""

    def design(self) -> Cycle:
        study = self._study
        groups = self._coarse_checks or initial_design.design(self.data, self._rng())
        if study.needs_timing and not self.cycles:
            groups = groups[: _batch(study, self.capacity)]
        # A budget with no room for both a design and the final check still buys one point.
        if requests := self._search_budget.affordable(groups) or self.budget.affordable(groups[:1]):
            return self._cycle(Phase.DESIGN, requests)
        obstacle = self.budget.obstacle(groups[0]) if groups else None
        return self._stop(obstacle or StopReason.EXHAUSTED)

    def next_cycle(self) -> Cycle | None:
        cycle = self.stopped or self._search()
        if cycle and cycle.stop_reason:
            cycle = self._finish(cycle)
        if cycle is None:
            return None
        if self.posterior:
            cycle = replace(cycle, hyperparameters=self.posterior.hyperparameters)
        if cycle.number < len(self.cycles):
            return cycle
        final = cycle.phase in (Phase.VALIDATION, Phase.END)
        return replace(cycle, best=final_check.best(self.data, self.posterior, final=final))

    def _search(self) -> Cycle | None:
        """The next cycle of search, or one with no requests that says why there is none."""
        data, study = self.data, self._study
        if self._is_timing and data.pending and not self.budget.seconds:
            return None
        if coarse_checks.is_awaited(data):
            return None
        if owed := self._search_budget.affordable(self._owed()):
            return self._cycle(Phase.DESIGN, owed)
        if self.capacity and data.pending and self._is_too_early():
            return self._stopgap()
        recent = between_ends(data.simulations, self.cycles, len(self.cycles))
        if doubted := self._search_budget.affordable(probes(data, recent)):
            return self._cycle(Phase.DESIGN, doubted)
        design_alone = is_needless(data)
        if hopeless(study, recent, proven=self.posterior is not None or design_alone):
            # Failures come sooner than successes, so those still running may yet disprove it.
            return None if self._running else self._stop(StopReason.FAILURES)
        if design_alone:
            return self._stop(StopReason.MAX_CYCLES)
        if self.posterior is None:
            return None if data.pending else self.design()
        return self._buy(self.posterior, Broken(study, recent, data.given_up))

    def _owed(self) -> initial_design.Groups:
        """What must run whatever the search would choose."""
        if self._coarse_checks:
            return self._coarse_checks
        if self._is_timing:
            return initial_design.design(self.data, self._rng(cycle=0))  # the rest of it
        return initial_design.repeats(self.data, self.repeats) or initial_design.arrears(self.data)

    def _is_too_early(self) -> bool:
        """Whether too little of the design has come in for a surrogate to be of any use."""
        data, study = self.data, self._study
        tried = {
            each.values for each in data.points if study.single_simulations or not each.pending
        }
        return len(tried) < max(min(study.variables + 1, (study.design.size or 0) // 2), 1)

    def _stopgap(self) -> Cycle | None:
        budget, groups = self._search_budget, initial_design.stopgap
        if self._has_had_its_cycles or budget.share(budget.planned) >= STOPGAP_SHARE:
            return None
        requests = budget.affordable(groups(self.data, self._wanted, self._rng()))
        return self._bought(requests) if requests else None

    def _buy(self, posterior: Posterior, broken: Broken) -> Cycle | None:
        """Choose a batch and see what it promises, even where a budget forbids running it."""
        study, budget, rng = self._study, self._search_budget, self._rng()
        if self._has_had_its_cycles and self._must_drain:
            return None
        posterior, tried = posterior.looking_ahead(rng), posterior.rows
        fill = partial(
            choose_batch, budget=budget, broken=broken, rng=rng, size=self._wanted, tried=tried
        )
        state = self._searched[-1].state if self._searched else {}
        batch, state = search_rule(study).choose(posterior, state, fill, rng)
        requests = [request for each in self._worthwhile(batch) for request in each.requests]
        if requests and self._room:
            return replace(self._bought(requests), state=state)
        if not batch:
            if self._must_drain:
                return None
            reason = budget.obstacle(tried.requests({}, source=0)) or StopReason.EXHAUSTED
            batch = choose_batch(posterior, replace(budget, binding=False), broken, rng)
            return self._stop(reason, outlook_of(batch, posterior, rng) if batch else None)
        # What is still running has to bear fruit too before a stop rule may fire.
        running = [p for p in still_to_come(posterior, budget, rng) if self._is_running(p.requests)]
        outlook = outlook_of(self._worthwhile([*running, *batch]) or batch, posterior, rng)
        if self._has_had_its_cycles:
            return self._stop(StopReason.MAX_CYCLES, outlook)
        earlier = [c.outlook for c in self._searched if c.outlook and c.settings == self._settings]
        if fired := first_to_fire(study.stop, [*earlier, outlook], study.objective.unit):
            return replace(self._end, outlook=outlook, stop_reason=fired[0], message=fired[1])
        return replace(self._bought(requests), outlook=outlook, state=state) if requests else None

    def _worthwhile(self, batch: Sequence[Purchase]) -> list[Purchase]:
        return [each for each in batch if each.pays or not self._study.stop.value_of_information]

    def _finish(self, stop: Cycle) -> Cycle | None:
        """The next step once the search has stopped: a check, the validation or the end."""
        data, posterior = self.data, self.posterior
        checks = list(takewhile(lambda cycle: cycle.phase is Phase.CHECK, reversed(self.cycles)))
        stages = (data.point(cycle.requests[0].controls) for cycle in checks)
        checked = list({point.values: point for point in stages}.values())
        is_checking = checked and checked[0].pending and not data.is_ruled_out(checked[0])
        if is_checking and (self._is_crowded or checked[0] not in data.under_way):
            return None
        if any(self.cycles[each.cycle].phase is Phase.VALIDATION for each in data.pending):
            return None
        proven = final_check.answer(data, posterior)
        held_out, values = final_check.validation(data, proven)
        phase, requests, message = Phase.CHECK, [], stop.message
        may_run = stop.stop_reason is not StopReason.FAILURES
        if posterior and may_run and stop.phase is not Phase.VALIDATION:
            left = final_check.reserve_validation(data, self.budget)
            requests = final_check.next_check(posterior, left, checked)
        if not requests and may_run and final_check.is_awaited(data, posterior, self._stragglers):
            return None
        if not requests and may_run and not self.budget.obstacle(held_out):
            phase, requests = Phase.VALIDATION, held_out
        if not requests:
            caveat = final_check.caveat(data, proven, values) if may_run or proven else ""
            phase, message = Phase.END, message + caveat
        return replace(
            self._cycle(phase, requests),
            outlook=stop.outlook,
            stop_reason=stop.stop_reason,
            message=message,
            validation=values,
        )

    def _stop(self, reason: StopReason, outlook: Outlook | None = None) -> Cycle:
        message = explain(reason, self.data, outlook)
        return replace(self._end, outlook=outlook, stop_reason=reason, message=message)

    def _bought(self, requests: Sequence[Request]) -> Cycle:
        if not self._room:
            return self._cycle(Phase.SEARCH, requests)
        last = self.cycles[-1]
        return replace(last, requests=(*last.requests, *self._numbered(requests, last.number)))

    def _cycle(self, phase: Phase, requests: Sequence[Request]) -> Cycle:
        number = len(self.cycles)
        numbered = self._numbered(requests, number)
        return Cycle(number, phase, numbered, self._settings, self.budget.hours)

    def _numbered(self, requests: Sequence[Request], cycle: int) -> tuple[Request, ...]:
        first = max(self.data.next_number, sum(len(each.requests) for each in self.cycles) + 1)
        return tuple(replace(r, number=n, cycle=cycle) for n, r in enumerate(requests, first))

    def _rng(self, cycle: int | None = None) -> np.random.Generator:
        """Seeded by the place in the study, so that a resumed one draws the same numbers."""
        if cycle is None and self._room:
            place = [len(self.cycles) - 1, len(self.cycles[-1].requests)]
        else:
            place = [len(self.cycles) if cycle is None else cycle]
        return np.random.default_rng([self._study.seed, *place])

    def _is_running(self, requests: Sequence[Request]) -> bool:
        return any(request.number not in self._stragglers for request in requests)

    @property
    def _study(self) -> Study:
        return self.data.study

    @cached_property
    def _settings(self) -> str:
        return self._study.digest()

    @property
    def _end(self) -> Cycle:
        return self._cycle(Phase.END, [])

    @cached_property
    def _coarse_checks(self) -> initial_design.Groups:
        return coarse_checks.owed(self.data, self._rng(cycle=0))

    @cached_property
    def _search_budget(self) -> Budget:
        return final_check.reserve(self.data, self.budget)

    @cached_property
    def _searched(self) -> list[Cycle]:
        return [cycle for cycle in self.cycles if cycle.phase is Phase.SEARCH]

    @cached_property
    def _room(self) -> int:
        return room_in_last_cycle(self._study, self.cycles, self.capacity)

    @property
    def _wanted(self) -> int:
        """How many purchases to choose now."""
        most = self._room or _batch(self._study, self.capacity)
        if not self.capacity:
            return most
        return min(most, max(math.ceil(self.capacity.free / self._study.simulations_per_point), 1))

    @property
    def _is_timing(self) -> bool:
        """A budget of hours buys one batch of the design first, to learn the run times."""
        return self._study.needs_timing and len(self.cycles) == 1

    @property
    def _has_had_its_cycles(self) -> bool:
        limit = self._study.stop.max_cycles
        return limit is not None and len(self._searched) >= limit and not self._room

    @property
    def _stragglers(self) -> Collection[int]:
        return self.capacity.stragglers if self.capacity else ()

    @property
    def _running(self) -> list[Request]:
        """The pending requests whose results can be expected soon."""
        return [request for request in self.data.pending if self._is_running([request])]

    @property
    def _is_crowded(self) -> bool:
        return self.capacity is not None and len(self._running) > TAIL * self.capacity.workers

    @property
    def _must_drain(self) -> bool:
        """A check that another can follow need not wait for the search's last results."""
        check = self.data.requests(Point({}))
        left = final_check.reserve_validation(self.data, self.budget)
        has_a_spare = self._study.single_simulations and not left.obstacle([*check, *check])
        return self._is_crowded and not has_a_spare


def _batch(study: Study, capacity: Capacity | None) -> int:
    """The purchases of a whole cycle."""
    workers = capacity.workers if capacity else 0
    return max(study.search.batch or 1, math.ceil(workers / study.simulations_per_point))
