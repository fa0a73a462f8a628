"""Ask and tell: the loop in which designs, surrogates, rules and budgets meet."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from numbers import Real

import numpy as np
from threadpoolctl import ThreadpoolController

from sbo_core.data.records import (
    Cycle,
    Outlook,
    Phase,
    Request,
    Result,
    Simulation,
    StopReason,
    as_simulations,
    is_result,
)
from sbo_core.data.space import Space
from sbo_core.data.training_data import TrainingData
from sbo_core.errors import InputError, SboError
from sbo_core.model.posterior import Posterior, fit_posterior, is_needless
from sbo_core.search import exploration, final_check, initial_design
from sbo_core.search.batch import choose_batch
from sbo_core.search.budget import Budget
from sbo_core.search.failures import Broken, between_ends, excused, hopeless
from sbo_core.search.stopping.messages import explain
from sbo_core.search.stopping.outlook import outlook_of, rule_that_fires
from sbo_core.study import Study

# The cores are the simulators'. One thread also makes the sums, and so the study, reproducible.
_one_thread = partial(ThreadpoolController().limit, limits=1)


class Optimizer:
    """Chooses a study's simulations. The caller runs them.

        while requests := optimizer.ask():
            for request in requests:
                optimizer.tell(request, simulate(request))
        optimizer.result()

    Each decision is a function of the study and of the records so far, with random numbers drawn
    from (seed, cycle). So one that is given stored records goes on as the first would have.
    """

    def __init__(
        self, study: Study, cycles: Iterable[Cycle] = (), simulations: Iterable[Simulation] = ()
    ):
        self.study = study.resolved()
        self.cycles = list(cycles)
        self._simulations = {run.request.number: run for run in simulations}
        self._space = Space(study.controls, study.constraints)
        self._simulations |= {run.request.number: run for run in self.imported()}
        self._settings = self.study.digest()
        self._stored_cycles = len(self.cycles)
        # Whoever runs a study again after failures has presumably mended their cause.
        self._excused = excused(self.study, self.simulations, self.cycles)
        self._start = time.monotonic() - 3600 * (self.cycles[-1].hours if self.cycles else 0.0)

    def ask(self) -> list[Request]:
        """The requests that await a result: the design, then batches, and none at the end."""
        if not self.cycles:
            self.draw_design()
        if not self.pending() and not self.finished:
            self.decide(self.refit(self.aggregate()))
        return self.pending()

    def tell(
        self, request: Request, result: float | Mapping[str, float] | None, *, seconds: float = 0.0
    ) -> None:
        """Give a request's objective or its outputs. None, NaN or infinity is a failure.

        `seconds` is its run time, which `cost_per_hour` and `max_hours` use.
        """
        self.record(Simulation(request, _outputs(self.study, result), seconds))

    def result(self) -> Result:
        """The answer, or the incumbent while the study is running."""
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
            )
        if not (best := final_check.best(data, self.refit(data), final=False)):
            raise SboError("No simulation has given a feasible result yet.")
        left_out = () if best.estimated else tuple(data.left_out(data.point(best.controls)))
        return Result(**vars(best), stop_reason=None, message="", validation={}, left_out=left_out)

    # The steps behind `ask` and `tell`, which the Prefect flow runs as tasks of their own.

    @property
    def simulations(self) -> list[Simulation]:
        return [self._simulations[number] for number in sorted(self._simulations)]

    @property
    def finished(self) -> bool:
        last = self._stopped()
        return last is not None and last.phase is Phase.END

    @property
    def hours(self) -> float:
        return (time.monotonic() - self._start) / 3600

    def pending(self) -> list[Request]:
        requests = self.cycles[-1].requests if self.cycles else ()
        return [request for request in requests if request.number not in self._simulations]

    def record(self, simulation: Simulation) -> None:
        request, asked = simulation.request, self.cycles[-1].requests if self.cycles else ()
        index = request.number - asked[0].number if asked else -1
        if request.number in self._simulations:
            raise InputError(f"Request {request.number} has its result already.")
        if not 0 <= index < len(asked) or asked[index] != request:
            raise InputError(f"This is not one of the requests that `ask` returned: {request}")
        self._simulations[request.number] = simulation

    def imported(self) -> list[Simulation]:
        """The rows of the starting table, once cycle 0 has made them part of the study."""
        return as_simulations(self.study.design.table or ()) if self.cycles else []

    def draw_design(self) -> Cycle:
        past = as_simulations(self.study.design.table or ())
        self._simulations = {run.request.number: run for run in past}
        cycle = self._design(self.aggregate(), self._budget())
        if past:
            requests = (*(run.request for run in past), *cycle.requests)
            cycle = Cycle(0, Phase.DESIGN, requests, self._settings, cycle.hours)
        return self._append(cycle)

    def aggregate(self) -> TrainingData:
        counted = [run for run in self.simulations if run.request.number not in self._excused]
        return TrainingData(self.study, self._space, counted)

    def refit(self, data: TrainingData) -> Posterior | None:
        if is_needless(data):
            return None
        start = next((c.hyperparameters for c in reversed(self.cycles) if c.hyperparameters), {})
        with _one_thread():
            return fit_posterior(data, start)

    def decide(self, posterior: Posterior | None) -> Cycle:
        data = posterior.data if posterior else self.aggregate()
        budget = self._budget()
        with _one_thread():
            cycle = self._stopped() or self._search(data, posterior, budget)
            if cycle.stop_reason:
                cycle = self._end(data, posterior, budget, cycle)
            best = final_check.best(
                data, posterior, final=cycle.phase in (Phase.VALIDATION, Phase.END)
            )
        hyperparameters = {
            **(posterior.hyperparameters if posterior else {}),
            **cycle.hyperparameters,
        }
        return self._append(replace(cycle, best=best, hyperparameters=hyperparameters))

    def _design(self, data: TrainingData, budget: Budget) -> Cycle:
        groups = initial_design.design(data, self._rng())
        if self.study.needs_timing and not self.cycles:
            groups = groups[: self.study.search.batch]
        # A budget with no room for both a design and the final check still buys one point.
        within = final_check.reserve(data, budget).affordable(groups)
        if requests := within or budget.affordable(groups[:1]):
            return self._cycle(Phase.DESIGN, requests)
        obstacle = budget.obstacle(groups[0]) if groups else None
        return self._stop(obstacle or StopReason.EXHAUSTED, data)

    def _search(self, data: TrainingData, posterior: Posterior | None, whole: Budget) -> Cycle:
        """The next cycle of search, or one with no requests that says why there is none."""
        budget = final_check.reserve(data, whole)
        groups = initial_design.repeats(data, self._excused_design()) or initial_design.arrears(
            data
        )
        if self.study.needs_timing and len(self.cycles) == 1:
            groups = initial_design.design(
                data, self._rng(cycle=0)
            )  # the rest, now that it is timed
        if owed := budget.affordable(groups):
            return self._cycle(Phase.DESIGN, owed)
        recent = between_ends(data.simulations, self.cycles, len(self.cycles))
        design_alone = is_needless(data)
        if hopeless(self.study, recent, proven=posterior is not None or design_alone):
            return self._stop(StopReason.FAILURES, data)
        if design_alone:
            return self._stop(StopReason.MAX_CYCLES, data)
        if posterior is None:
            return self._design(data, whole)
        return self._buy(posterior, budget, Broken(self.study, recent))

    def _excused_design(self) -> list[Request]:
        requests = (self._simulations[number].request for number in sorted(self._excused))
        return [each for each in requests if self.cycles[each.cycle].phase is Phase.DESIGN]

    def _buy(self, posterior: Posterior, budget: Budget, broken: Broken) -> Cycle:
        """Choose a batch and see what it promises, even where a budget forbids running it."""
        rng, stop = self._rng(), self.study.stop
        searched = [cycle for cycle in self.cycles if cycle.phase is Phase.SEARCH]
        posterior = posterior.looking_ahead(rng)
        choose = partial(choose_batch, budget=budget, broken=broken, rng=rng, tried=posterior.rows)
        past = exploration.recall(searched[-1].hyperparameters if searched else {})
        batch, restarts = exploration.explore(posterior, past, choose, rng)
        reason = None
        if not batch:
            dearest = posterior.rows.requests({}, source=0)
            reason = budget.obstacle(dearest) or StopReason.EXHAUSTED
            batch = choose_batch(posterior, replace(budget, binding=False), broken, rng)
        elif stop.max_cycles is not None and len(searched) >= stop.max_cycles:
            reason = StopReason.MAX_CYCLES
        outlook = outlook_of(batch, posterior, rng) if batch else None
        if outlook and not reason:
            earlier = [c.outlook for c in searched if c.outlook and c.settings == self._settings]
            reason = rule_that_fires(stop, [*earlier, outlook])
        if reason:
            return self._stop(reason, posterior.data, outlook)
        requests = [request for purchase in batch for request in purchase.requests]
        return replace(
            self._cycle(Phase.SEARCH, requests),
            outlook=outlook,
            hyperparameters=exploration.as_numbers(restarts),
        )

    def _end(
        self, data: TrainingData, posterior: Posterior | None, budget: Budget, stop: Cycle
    ) -> Cycle:
        """The next step once the search has stopped: a check, the validation or the end."""
        since = takewhile(lambda cycle: cycle.phase is Phase.CHECK, reversed(self.cycles))
        stages = (data.point(cycle.requests[0].controls) for cycle in since)
        checked = list({point.values: point for point in stages}.values())
        proven = final_check.answer(data, posterior)
        held_out, values = final_check.validation(data, proven)
        phase, requests, message = Phase.CHECK, [], stop.message
        may_run = stop.stop_reason is not StopReason.FAILURES
        if posterior and may_run and stop.phase is not Phase.VALIDATION:
            left = final_check.reserve_validation(data, budget)
            requests = final_check.next_check(posterior, left, checked)
        if not requests and may_run and not budget.obstacle(held_out):
            phase, requests = Phase.VALIDATION, held_out
        if not requests:
            phase, message = Phase.END, message + final_check.caveat(data, proven, values)
        return replace(
            self._cycle(phase, requests),
            outlook=stop.outlook,
            stop_reason=stop.stop_reason,
            message=message,
            validation=values,
        )

    def _stopped(self) -> Cycle | None:
        """The last cycle, if the search has stopped and nothing has changed to make it go on."""
        last = self.cycles[-1] if self.cycles else None
        if not last or not last.stop_reason or last.settings != self._settings:
            return None
        retried = last.stop_reason is StopReason.FAILURES and last.number < self._stored_cycles
        return None if retried else last

    def _stop(
        self, reason: StopReason, data: TrainingData, outlook: Outlook | None = None
    ) -> Cycle:
        message = explain(reason, data, outlook)
        return replace(
            self._cycle(Phase.END, []), outlook=outlook, stop_reason=reason, message=message
        )

    def _cycle(self, phase: Phase, requests: Sequence[Request]) -> Cycle:
        number, first = len(self.cycles), len(self._simulations) + 1
        numbered = (
            replace(each, number=first + n, cycle=number) for n, each in enumerate(requests)
        )
        return Cycle(number, phase, tuple(numbered), self._settings, self.hours)

    def _append(self, cycle: Cycle) -> Cycle:
        self.cycles.append(cycle)
        return cycle

    def _budget(self) -> Budget:
        return Budget.spent(self.study, self.simulations, self.hours)

    def _rng(self, cycle: int | None = None) -> np.random.Generator:
        return np.random.default_rng(
            [self.study.seed, len(self.cycles) if cycle is None else cycle]
        )


def _outputs(study: Study, result: float | Mapping[str, float] | None) -> dict[str, float] | None:
    if result is None:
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
    return others | needed if all(map(is_result, needed.values())) else None
