"""A cycle's purchases: each is the best buy, given that those before it will be known."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.model.training_rows import TrainingRows
from sbo_core.numerics.arrays import Indices
from sbo_core.numerics.score import Scorer
from sbo_core.search.budget import Budget
from sbo_core.search.cheap_simulators import is_reference_due, misleads, next_probe
from sbo_core.search.failures import Broken
from sbo_core.search.maximization import Candidate, Maximizer
from sbo_core.search.purchase import Purchase, gain_of, value_of_information
from sbo_core.search.rules.protocol import search_rule
from sbo_core.search.stopping.rules import stop_rules

FREE = 1e-3
"""In value per cost, a simulator with no cost counts as this share of the dearest one."""

RESTING_SHARE, MOST_RESTING = 0.2, 2
"""So many of the realizations that ran last sit out. Two points are compared most cheaply on one
realization, so a free choice keeps to two or three, climbs to their optimum, and never learns how
much the others differ. A longer rest loses more of those cheap comparisons than it gains."""

Offer: TypeAlias = tuple[Candidate, Purchase]


def choose_batch(
    posterior: Posterior,
    budget: Budget,
    broken: Broken,
    rng: np.random.Generator,
    size: int | None = None,
    tried: TrainingRows | None = None,
) -> list[Purchase]:
    """Up to `size` purchases that the budget allows, of simulators not `broken`.

    If the study stops by value of information, only those that pay; or, when none does, the one
    that comes closest, to say by how much. Nothing `tried` is bought again; by default that is
    what the posterior knows, and what is pending.
    """
    study, batch = posterior.data.study, list[Purchase]()
    maximizer = Maximizer(tried or posterior.rows, posterior.data.space, rng)
    posterior = posterior.expecting_pending()
    simulators = [
        n for n in range(len(posterior.rows.sources.simulators)) if not misleads(posterior, n)
    ]
    while offers := list(_offers(posterior, simulators, budget, broken, maximizer)):
        if study.stop.value_of_information:
            offers = [offer for offer in offers if offer[1].pays] or offers
        owed = _owed_to_reference(offers[0], posterior, budget, broken)
        candidate, purchase = owed or _best_buy(offers, posterior, budget)
        if study.stop.value_of_information and not purchase.pays:
            return batch or [purchase]
        batch.append(purchase)
        if len(batch) == (size or study.search.batch or 1):
            break
        maximizer.take(candidate)
        posterior = posterior.expecting(candidate.point[None], np.array([candidate.source]))
        budget = budget.after(purchase.requests)
    return batch


def still_to_come(posterior: Posterior, budget: Budget, rng: np.random.Generator) -> list[Purchase]:
    """What the pending simulations are worth by now, each given those before it."""
    purchases = []
    for row in posterior.rows.pending:
        gain = gain_of(posterior, row.point, row.source, rng)
        purchases.append(Purchase(row.point, row.requests, gain, budget.price(row.requests)))
        posterior = posterior.expecting(row.point[None], np.array([row.source]))
    return purchases


def _offers(
    posterior: Posterior,
    simulators: list[int],
    budget: Budget,
    broken: Broken,
    maximizer: Maximizer,
) -> Iterator[Offer]:
    """The best simulation of each simulator."""
    rows = posterior.rows
    for index in simulators:
        wanted = {each: rows.requests({}, each) for each in rows.sources.of(index)}
        own = np.array([each for each, runs in wanted.items() if not broken.rules_out(runs)])
        affordable = len(own) and not budget.obstacle(wanted[own[0]])
        for choice in _choices(posterior, own) if affordable else ():
            if offer := _offer(posterior, budget, choice, maximizer):
                yield offer
                break


def _choices(posterior: Posterior, own: Indices) -> list[Indices]:
    """The sources that are not resting; then, should those have nothing left to offer, all."""
    run, count = posterior.process.sources, round(RESTING_SHARE * posterior.realizations_that_count)
    count = min(count, len(own) - 1, MOST_RESTING)
    rested = np.setdiff1d(own, run[np.isin(run, own)][::-1][:count]) if count else own
    return [rested, own] if len(rested) < len(own) else [own]


def _offer(
    posterior: Posterior, budget: Budget, own: Indices, maximizer: Maximizer
) -> Offer | None:
    def by(scorer: Scorer) -> Offer | None:
        if not (candidate := maximizer.best(posterior, scorer, own)):
            return None
        point, source = candidate.point, candidate.source
        requests = posterior.rows.requests(posterior.controls(point), source)
        gain = gain_of(posterior, point, source, maximizer.rng)
        return candidate, Purchase(point, requests, gain, budget.price(requests))

    study = posterior.data.study
    rule = search_rule(study)
    offer = by(rule.scorer(posterior, maximizer.rng))
    if not offer or rule.seeks_greatest_gain:
        return offer
    is_dud = any(each.spurns(offer[1].gain, offer[1].cost) for each in stop_rules(study.stop))
    return by(value_of_information(posterior, maximizer.rng)) if is_dud else offer


def _owed_to_reference(
    first: Offer, posterior: Posterior, budget: Budget, broken: Broken
) -> Offer | None:
    """A run that checks the cheap simulators. It is valued as the one whose place it takes."""
    run = first[1]
    if run.requests[0].simulator != posterior.data.study.reference.name:
        return None
    if probe := next_probe(posterior, budget, run):
        requests = posterior.rows.requests(posterior.controls(probe.point), probe.source)
        if not broken.rules_out(requests):
            return probe, replace(run, point=probe.point, requests=requests)
    return first if is_reference_due(posterior, budget, run) else None


def _best_buy(offers: list[Offer], posterior: Posterior, budget: Budget) -> Offer:
    study, first = posterior.data.study, offers[0][1]
    dearest = max(purchase.cost for _, purchase in offers)
    # Where only their number is limited, the second half of the simulations must each count.
    stop, halfway = study.stop, 2 * budget.simulations >= (study.stop.max_simulations or np.inf)
    thrifty = stop.has_budget and (stop.max_cost or stop.max_hours or not halfway)
    per_cost = thrifty and (first.pays or not stop.value_of_information)
    if dearest > 0 and not per_cost:
        if study.has_front:  # a volume has no unit from which a cost could be taken
            return max(offers, key=lambda offer: offer[0].score)
        return max(offers, key=lambda offer: offer[1].gain - offer[1].cost)
    return max(
        offers, key=lambda offer: offer[0].score - np.log(max(offer[1].cost, FREE * dearest) or 1)
    )
