"""A cycle's purchases: each is the best buy, given that those before it will be known."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sbo_core.model.posterior import Posterior
from sbo_core.model.training_rows import TrainingRows
from sbo_core.numerics.arrays import Indices
from sbo_core.numerics.score import Scorer
from sbo_core.search.budget import Budget
from sbo_core.search.failures import Broken
from sbo_core.search.maximization import Candidate, Maximizer
from sbo_core.search.purchase import Purchase, gain_of, value_of_information
from sbo_core.search.rules.protocol import search_rule
from sbo_core.search.stopping.rules import stop_rules

FREE = 1e-3
"""In value per cost, a simulator with no cost counts as this share of the dearest one."""

REFERENCE_SHARE = 0.2
"""How a cheap simulator errs can be learnt only from the reference, and a model that wrongly
trusts it would never ask. So the reference gets at least this share of what is spent."""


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
    while offers := list(_offers(posterior, budget, broken, maximizer)):
        candidate, purchase = _best_buy(offers, posterior, budget)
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
    posterior: Posterior, budget: Budget, broken: Broken, maximizer: Maximizer
) -> Iterator[Offer]:
    """The best simulation of each simulator."""
    rows = posterior.rows
    for index in range(len(rows.sources.simulators)):
        wanted = {each: rows.requests({}, each) for each in rows.sources.of(index)}
        own = np.array([each for each, runs in wanted.items() if not broken.rules_out(runs)])
        affordable = len(own) and not budget.obstacle(wanted[own[0]])
        if affordable and (offer := _offer(posterior, budget, own, maximizer)):
            yield offer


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


def _best_buy(offers: list[Offer], posterior: Posterior, budget: Budget) -> Offer:
    study = posterior.data.study
    if study.stop.value_of_information:
        offers = [offer for offer in offers if offer[1].pays] or offers
    first = offers[0][1]
    on_trust = any(simulator.inadequacy is None for simulator in study.simulators[1:])
    due = budget.reference_cost + first.cost <= REFERENCE_SHARE * (budget.cost + first.cost)
    if on_trust and due and first.requests[0].simulator == study.reference.name:
        return offers[0]
    dearest = max(purchase.cost for _, purchase in offers)
    # Where only their number is limited, the second half of the simulations must each count.
    stop, halfway = study.stop, 2 * budget.simulations >= (study.stop.max_simulations or np.inf)
    thrifty = stop.has_budget and (stop.max_cost or stop.max_hours or not halfway)
    per_cost = thrifty and (first.pays or not stop.value_of_information)
    if dearest > 0 and not per_cost:
        return max(offers, key=lambda offer: offer[1].gain - offer[1].cost)
    return max(
        offers, key=lambda offer: offer[0].score - np.log(max(offer[1].cost, FREE * dearest) or 1)
    )
