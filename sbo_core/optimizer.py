"""Ask and tell: the records of a study, and the decisions that are taken from them."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from numbers import Integral, Real

from sbo_core.data.front import front_of
from sbo_core.data.records import (
    Cycle,
    Phase,
    Request,
    Result,
    Simulation,
    StopReason,
    as_simulations,
    is_result,
    pending,
)
from sbo_core.data.space import Space
from sbo_core.data.training_data import TrainingData
from sbo_core.errors import InputError, SboError
from sbo_core.model.posterior import Posterior, fit_posterior, is_needless
from sbo_core.numerics.threads import one_thread
from sbo_core.search import final_check
from sbo_core.search.budget import Budget
from sbo_core.search.decision import design_cycle, next_cycle
from sbo_core.search.failures import Broken, between_ends, cut_short, excused
from sbo_core.search.initial_design import own_points
from sbo_core.search.situation import Capacity, Situation, batch_size, room_in_last_cycle
from sbo_core.search.stopping.explanation import explain
from sbo_core.study import Study
from sbo_core.study.objectives import with_sums

OVERTAKEN = 3
"""To `ask(n)`, which has no clock, a simulation is a straggler once as many later ones of its
simulator have finished as there are workers, and at least so many."""


class Optimizer:
    """Chooses a study's simulations. The caller runs them.

        while requests := optimizer.ask():
            for request in requests:
                optimizer.tell(request, simulate(request))
        optimizer.result()

    Each decision is a function of the study and of the records so far. So one that is given stored
    records goes on as the first would have.
    """

    def __init__(
        self,
        study: Study,
        cycles: Iterable[Cycle] = (),
        simulations: Iterable[Simulation] = (),
        hours: float | None = None,
        workers: int | None = None,
    ):
        """`hours` is the wall time used so far: by default, that up to the last cycle.

        `workers` is how many simulations can run at once, if that is known.
        """
        self._workers = workers
        self.study, self.cycles = study.resolved(), list(cycles)
        self._may_overlap = study.may_overlap
        self._simulations = {run.request.number: run for run in simulations}
        self._space = Space(study.controls, study.constraints)
        self._simulations |= {run.request.number: run for run in self.imported()}
        self._settings = self.study.digest()
        self._stored_cycles = len(self.cycles)
        self._handed_out: set[int] = set()
        # Whoever runs a study again after failures has presumably mended their cause.
        self._excused = excused(self.study, self.simulations, self.cycles)
        if hours is None:
            hours = self.cycles[-1].hours if self.cycles else 0.0
        self._start = time.monotonic() - 3600 * hours

    def ask(self, n: int | None = None) -> list[Request]:
        """Without `n`, all the requests that await a result. New ones come once those are told.

        With `n`, up to so many that have not been handed out, chosen with the running ones in mind.
        There are fewer if nothing more is worth starting until another result is told.
        """
        if n is not None and (not isinstance(n, Integral) or n < 0):
            raise InputError(f"`ask` takes a number of requests, 0 or more, not {n!r}.")
        if n is None:
            while not self.finished and not self.pending():
                self._step(None)
            requests = self.pending()
        else:
            while not self.finished and len(self._unasked()) < n and self._step(self._capacity(n)):
                pass
            requests = self._unasked()[:n]
        self._handed_out.update(request.number for request in requests)
        return requests

    def tell(
        self, request: Request, result: float | Mapping[str, float] | None, *, seconds: float = 0.0
    ) -> None:
        """Give a request's objective or its outputs. None, NaN or infinity is a failure.

        `seconds` is its run time, which `cost_per_hour` and `max_hours` use.
        """
        self.record(Simulation(request, _outputs(self.study, result), seconds))

    def result(self) -> Result:
        """The answer, or the best so far while the study is running."""
        last, data = self.cycles[-1] if self.cycles else None, self.aggregate()
        if last and self.finished:
            if not last.best:
                raise SboError(f"The study has no answer. {last.message}")
            return Result(
                **vars(last.best),
                stop_reason=last.stop_reason,
                message=last.message,
                validation=last.validation,
                left_out=tuple(data.left_out(data.point(last.best.controls))),
                front=front_of(data),
            )
        if not (best := final_check.best(data, self.refit(data), final=False)):
            raise SboError("No simulation has given a feasible result yet.")
        left_out = () if best.estimated else tuple(data.left_out(data.point(best.controls)))
        return Result(
            **vars(best),
            stop_reason=None,
            message="",
            validation={},
            left_out=left_out,
            front=front_of(data),
        )

    @property
    def finished(self) -> bool:
        """Whether the study has ended. Whatever is still running is not needed."""
        last = self._stopped()
        return last is not None and last.phase is Phase.END

    # The steps behind `ask` and `tell`, which the Prefect flow runs as tasks of their own.

    @property
    def simulations(self) -> list[Simulation]:
        return [self._simulations[number] for number in sorted(self._simulations)]

    @property
    def hours(self) -> float:
        return (time.monotonic() - self._start) / 3600

    def pending(self) -> list[Request]:
        return pending(self.cycles, self._simulations)

    def record(self, simulation: Simulation) -> None:
        request = simulation.request
        asked = self.cycles[request.cycle].requests if 0 <= request.cycle < len(self.cycles) else ()
        index = request.number - asked[0].number if asked else -1
        if request.number in self._simulations:
            raise InputError(f"Request {request.number} has its result already.")
        if not 0 <= index < len(asked) or asked[index] != request:
            raise InputError(f"This is not one of the requests that `ask` returned: {request}")
        self._simulations[request.number] = simulation

    def imported(self) -> list[Simulation]:
        """The rows of the starting table, once cycle 0 has made them part of the study."""
        return as_simulations(self.study.design.table or ()) if self.cycles else []

    def draw_design(self, capacity: Capacity | None = None) -> Cycle:
        past = as_simulations(self.study.design.table or ())
        self._simulations = {run.request.number: run for run in past}
        cycle = design_cycle(self._situation(self.aggregate(), None, capacity))
        if past:
            requests = (*(run.request for run in past), *cycle.requests)
            cycle = Cycle(0, Phase.DESIGN, requests, self._settings, cycle.hours)
        self.cycles.append(cycle)
        return cycle

    def aggregate(self) -> TrainingData:
        counted = [run for run in self.simulations if run.request.number not in self._excused]
        return TrainingData(self.study, self._space, counted, self.pending())

    def refit(self, data: TrainingData) -> Posterior | None:
        if is_needless(data):
            return None
        start = next((c.hyperparameters for c in reversed(self.cycles) if c.hyperparameters), {})
        with one_thread():
            return fit_posterior(data, start)

    def decide(self, posterior: Posterior | None, capacity: Capacity | None = None) -> Cycle | None:
        """A new cycle. With a `capacity`, perhaps the last one with more requests, or None."""
        data = posterior.data if posterior else self.aggregate()
        with one_thread():
            cycle = next_cycle(self._situation(data, posterior, capacity))
        if cycle:
            self.cycles[cycle.number :] = [cycle]
        return cycle

    def has_room(self, capacity: Capacity | None) -> bool:
        """Whether the last cycle is still to be filled."""
        return room_in_last_cycle(self.study, self.cycles, capacity) > 0

    def has_broken_realizations(self) -> bool:
        """Whether so many have never worked that no answer is possible."""
        counted = [run for run in self.simulations if not run.set_aside]
        broken = Broken(self.study, between_ends(counted, self.cycles, len(self.cycles)))
        return len(broken.realizations) > self.study.spared(len(self.study.weights))

    def give_up(self, message: str = "") -> Cycle:
        """End the study for its failures, although requests are pending."""
        reason, data = StopReason.FAILURES, self.aggregate()
        end = Cycle(len(self.cycles), Phase.END, (), self._settings, self.hours, stop_reason=reason)
        self.cycles.append(replace(end, message=message or explain(reason, data, None)))
        return self.cycles[-1]

    def withdraw_stale(self) -> list[Cycle]:
        """Take back the pending requests that break today's limits. Returns the changed cycles."""
        waiting = self.pending()
        if all(self.cycles[request.cycle].settings == self._settings for request in waiting):
            return []
        study, data = self.study, TrainingData(self.study, self._space, self.simulations)
        known = {*study.weights, *(study.validation.realizations if study.validation else ())}
        inside = self._space.admits(data.encode([data.point(each.controls) for each in waiting]))
        plan = own_points(study)[:1]
        inside |= [each.controls in plan for each in waiting]
        allowed = [
            r for r, ok in zip(waiting, inside, strict=True) if ok and r.realization in known
        ]
        budget = replace(self._budget(None), workers=self._workers)
        if not self.cycles[-1].stop_reason:
            budget = final_check.reserve(data, budget)
        groups = [list(group) for _, group in groupby(allowed, lambda request: request.controls)]
        kept = {request.number for request in budget.affordable(groups)}
        changed = []
        for number, stale in groupby(
            (r for r in waiting if r.number not in kept), lambda r: r.cycle
        ):
            withdrawn = (*self.cycles[number].withdrawn, *(request.number for request in stale))
            self.cycles[number] = replace(self.cycles[number], withdrawn=withdrawn)
            changed.append(self.cycles[number])
        return changed

    def _step(self, capacity: Capacity | None) -> Cycle | None:
        if not self.cycles:
            return self.draw_design(capacity)
        if capacity is None and self.pending():
            return None
        return self.decide(self.refit(self.aggregate()), capacity)

    def _unasked(self) -> list[Request]:
        return [request for request in self.pending() if request.number not in self._handed_out]

    def _capacity(self, wanted: int) -> Capacity | None:
        if not self._may_overlap:
            return None
        running = [request for request in self.pending() if request.number in self._handed_out]
        workers, stragglers = len(running) + wanted, set()
        finished = [run.request for run in self._simulations.values()]
        for request in running:
            later = Counter(each.simulator for each in finished if each.number > request.number)
            # Once the search has stopped, too few come later to tell, and the check is the measure.
            outlasts_check = self._stopped() and not self.cycles[request.cycle].stop_reason
            if outlasts_check or later[request.simulator] >= max(workers, OVERTAKEN):
                stragglers.add(request.number)
        return Capacity(workers, wanted - len(self._unasked()), stragglers)

    def _situation(
        self, data: TrainingData, posterior: Posterior | None, capacity: Capacity | None
    ) -> Situation:
        runs = (self._simulations[number] for number in sorted(self._excused))
        failed = (run.request for run in runs if not run.set_aside)
        owed = (*failed, *cut_short(self.cycles, self._simulations))
        repeats = [each for each in owed if self.cycles[each.cycle].phase is Phase.DESIGN]
        budget = self._budget(capacity).after(data.pending)
        return Situation(data, posterior, self.cycles, budget, capacity, self._stopped(), repeats)

    def _budget(self, capacity: Capacity | None) -> Budget:
        budget = Budget.spent(self.study, self.simulations, self.hours)
        batch = batch_size(self.study, None) * self.study.simulations_per_point
        return replace(
            budget, workers=capacity.workers if capacity else min(batch, self._workers or batch)
        )

    def _stopped(self) -> Cycle | None:
        """The last cycle, if the search has stopped and nothing has changed to make it go on."""
        last = self.cycles[-1] if self.cycles else None
        if not last or not last.stop_reason or last.settings != self._settings:
            return None
        retried = last.stop_reason is StopReason.FAILURES and last.number < self._stored_cycles
        return None if retried else last


def _outputs(study: Study, result: float | Mapping[str, float] | None) -> dict[str, float] | None:
    if result is None or (isinstance(result, float) and not is_result(result)):
        return None
    outputs = result if isinstance(result, Mapping) else {study.objective.output: result}
    if missing := [name for name in study.outputs if name not in outputs]:
        raise InputError(f"The result has no output {missing[0]!r}, only {sorted(outputs)}.")
    try:
        needed = {n: math.nan if outputs[n] is None else float(outputs[n]) for n in study.outputs}
    except (TypeError, ValueError):
        raise InputError(
            f"A result is a number, a dict of numbers or None, not {result!r}."
        ) from None
    others = {name: float(value) for name, value in outputs.items() if isinstance(value, Real)}
    if not all(map(is_result, needed.values())):
        return None
    return with_sums(study.objective, others | needed)
