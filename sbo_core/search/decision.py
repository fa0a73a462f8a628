"""What a study does next: more of its design, a cycle of search, the final check, or its end.

Where cycles overlap, a decision may give the last cycle with more requests. It may also give None,
which means that nothing is worth starting until another result is in.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

from sbo_core.data.records import Cycle, Outlook, Phase, StopReason
from sbo_core.data.training_data import Point
from sbo_core.model.posterior import Posterior, is_needless
from sbo_core.search import coarse_checks, final_check, initial_design
from sbo_core.search.batch import choose_batch, still_to_come
from sbo_core.search.failures import Broken, between_ends, hopeless, probes
from sbo_core.search.purchase import Purchase
from sbo_core.search.rules.protocol import search_rule
from sbo_core.search.situation import Situation, batch_size
from sbo_core.search.stopping.explanation import explain
from sbo_core.search.stopping.outlook import outlook_of
from sbo_core.search.stopping.rules import first_to_fire

TAIL = 0.25
"""The last check that a budget allows begins when no more than this share of the workers is busy.
Any sooner, and their results would come too late to be of use."""

STOPGAP_SHARE = 0.5
"""Points at random may keep the workers busy until this share of a budget is running."""


def design_cycle(now: Situation) -> Cycle:
    groups = coarse_checks.owed(now.data, now.rng(cycle=0))
    groups = groups or initial_design.design(now.data, now.rng())
    if now.study.needs_timing and not now.cycles:  # one batch first, to learn the run times
        groups = groups[: batch_size(now.study, now.capacity)]
    # A budget with no room for both a design and the final check still buys one point.
    if requests := now.search_budget.affordable(groups) or now.budget.affordable(groups[:1]):
        return now.new_cycle(Phase.DESIGN, requests)
    obstacle = now.budget.obstacle(groups[0]) if groups else None
    return _stop(now, obstacle or StopReason.EXHAUSTED)


def next_cycle(now: Situation) -> Cycle | None:
    cycle = now.stopped or _search_or_stop(now)
    if cycle and cycle.stop_reason:
        cycle = _finish(now, cycle)
    if cycle is None:
        return None
    if now.posterior:
        cycle = replace(cycle, hyperparameters=now.posterior.hyperparameters)
    if cycle.number < len(now.cycles):
        return cycle
    final = cycle.phase in (Phase.VALIDATION, Phase.END)
    return replace(cycle, best=final_check.best(now.data, now.posterior, final=final))


def _search_or_stop(now: Situation) -> Cycle | None:
    """A cycle that stops the search has no requests, and says why."""
    data, study = now.data, now.study
    is_untimed = study.needs_timing and data.pending and not now.budget.seconds
    if is_untimed or coarse_checks.is_awaited(data):
        return None
    if owed := now.search_budget.affordable(_owed(now)):
        return now.new_cycle(Phase.DESIGN, owed)
    if data.pending and _is_too_early(now):
        return _stopgap(now)
    recent = between_ends(data.simulations, now.cycles, len(now.cycles))
    if doubted := now.search_budget.affordable(probes(data, recent)):
        return now.new_cycle(Phase.DESIGN, doubted)
    design_alone = is_needless(data)
    if hopeless(study, recent, proven=now.posterior is not None or design_alone):
        # Failures come sooner than successes, so those still running may yet disprove it.
        return None if now.due else _stop(now, StopReason.FAILURES)
    if design_alone:
        return _stop(now, StopReason.MAX_CYCLES)
    if now.posterior is None:
        return None if data.pending else design_cycle(now)
    return _buy_or_stop(now, now.posterior, Broken(study, recent, data.given_up))


def _owed(now: Situation) -> initial_design.Groups:
    """What must run whatever the search would choose."""
    if checks := coarse_checks.owed(now.data, now.rng(cycle=0)):
        return checks
    if now.study.needs_timing and len(now.cycles) == 1:
        return initial_design.design(now.data, now.rng(cycle=0))  # the rest, now that it is timed
    return initial_design.repeats(now.data, now.repeats) or initial_design.arrears(now.data)


def _is_too_early(now: Situation) -> bool:
    """Whether too little of the design has come in for a surrogate to be of any use."""
    study = now.study
    tried = sum(study.single_simulations or not point.pending for point in now.data.points)
    return tried < max(min(study.variables + 1, (study.design.size or 0) // 2), 1)


def _stopgap(now: Situation) -> Cycle | None:
    budget = now.search_budget
    if now.has_had_its_cycles or budget.share(budget.planned) >= STOPGAP_SHARE:
        return None
    requests = budget.affordable(initial_design.stopgap(now.data, now.wanted, now.rng()))
    return now.search_cycle(requests) if requests else None


def _buy_or_stop(now: Situation, posterior: Posterior, broken: Broken) -> Cycle | None:
    """Choose a batch and see what it promises, even where a budget forbids running it."""
    study, budget, rng = now.study, now.search_budget, now.rng()
    if now.has_had_its_cycles and _must_drain(now):
        return None
    posterior, tried = posterior.looking_ahead(rng), posterior.rows
    fill = partial(
        choose_batch, budget=budget, broken=broken, rng=rng, size=now.wanted, tried=tried
    )
    state = now.searched[-1].state if now.searched else {}
    batch, state = search_rule(study).choose(posterior, state, fill, rng)
    requests = [request for each in _worthwhile(now, batch) for request in each.requests]
    if requests and now.room:
        return replace(now.search_cycle(requests), state=state)
    if not batch:
        if _must_drain(now):
            return None
        reason = budget.obstacle(tried.requests({}, source=0)) or StopReason.EXHAUSTED
        if not study.has_front:
            batch = choose_batch(posterior, replace(budget, binding=False), broken, rng)
        return _stop(now, reason, outlook_of(batch, posterior, rng) if batch else None)
    if study.has_front:  # a gain in several objectives has no unit, and so no outlook
        if now.has_had_its_cycles:
            return _stop(now, StopReason.MAX_CYCLES)
        return replace(now.search_cycle(requests), state=state)

    # A stop rule weighs what is still running too, as far as it will come in time.
    pending = still_to_come(posterior, budget, rng)
    due = [each for each in pending if any(r.number in now.due for r in each.requests)]
    outlook = outlook_of(_worthwhile(now, [*due, *batch]) or batch, posterior, rng)
    if now.has_had_its_cycles:
        return _stop(now, StopReason.MAX_CYCLES, outlook)
    earlier = [c.outlook for c in now.searched if c.outlook and c.settings == now.settings]
    if fired := first_to_fire(study.stop, [*earlier, outlook], study.objective.unit):
        return _stop(now, fired[0], outlook, message=fired[1])
    return replace(now.search_cycle(requests), outlook=outlook, state=state) if requests else None


def _worthwhile(now: Situation, batch: Sequence[Purchase]) -> list[Purchase]:
    return [each for each in batch if each.pays or not now.study.stop.value_of_information]


def _stop(
    now: Situation, reason: StopReason, outlook: Outlook | None = None, message: str = ""
) -> Cycle:
    message = message or explain(reason, now.data, outlook)
    return replace(now.new_cycle(Phase.END), outlook=outlook, stop_reason=reason, message=message)


def _finish(now: Situation, stop: Cycle) -> Cycle | None:
    """The next step once the search has stopped: a check, the validation or the end."""
    data, posterior = now.data, now.posterior
    checks = takewhile(lambda cycle: cycle.phase is Phase.CHECK, reversed(now.cycles))
    checked = list(dict.fromkeys(data.point(cycle.requests[0].controls) for cycle in checks))
    is_validating = any(now.cycles[each.cycle].phase is Phase.VALIDATION for each in data.pending)
    if is_validating or (checked and _holds_up_the_next(now, checked[0])):
        return None
    proven = final_check.answer(data, posterior)
    held_out, values = final_check.validation(data, proven)
    phase, requests, message = Phase.CHECK, [], stop.message
    may_run = stop.stop_reason is not StopReason.FAILURES
    if posterior and may_run and stop.phase is not Phase.VALIDATION:
        left = final_check.reserve_validation(data, now.budget)
        requests = final_check.next_check(posterior, left, checked)
    if not requests and may_run and final_check.is_awaited(data, posterior, now.stragglers):
        return None
    if not requests and may_run and not now.budget.as_reserved().obstacle(held_out):
        phase, requests = Phase.VALIDATION, held_out
    if not requests:
        caveat = final_check.caveat(data, proven, values) if may_run or proven else ""
        phase, message = Phase.END, message + caveat
    return replace(
        now.new_cycle(phase, requests),
        outlook=stop.outlook,
        stop_reason=stop.stop_reason,
        message=message,
        validation=values,
    )


def _holds_up_the_next(now: Situation, check: Point) -> bool:
    """A check in stages waits for each. One that has all begun makes the next wait for results."""
    if now.data.is_ruled_out(check):
        return False
    return bool(check.pending) if now.data.requests(check) else _is_crowded(now)


def _must_drain(now: Situation) -> bool:
    """A check that another can follow need not wait for the search's last results."""
    check = now.data.requests(Point({}))
    left = final_check.reserve_validation(now.data, now.budget)
    has_a_spare = now.study.single_simulations and not left.obstacle([*check, *check])
    return _is_crowded(now) and not has_a_spare


def _is_crowded(now: Situation) -> bool:
    return now.capacity is not None and len(now.due) > TAIL * now.capacity.workers
