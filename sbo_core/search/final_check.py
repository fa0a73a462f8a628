"""How a study ends: its answer is simulated on every realization, then validated."""

import numpy as np

from sbo_core.data.records import Best, Request
from sbo_core.data.training_data import Evidence, Site
from sbo_core.model.feasibility import log_feasibility
from sbo_core.model.posterior import Belief
from sbo_core.numerics.arrays import Matrix
from sbo_core.numerics.ascent import ascend
from sbo_core.numerics.score import NEGLIGIBLE, Score
from sbo_core.search.budget import Budget
from sbo_core.search.initial_design import own_points
from sbo_core.study.ensemble import shares

MAX_CHECKS = 5
"""One that is cut short by a failure counts as the share of the ensemble that it ran."""

SPARE_CHECK_SHARE = 0.15
"""A second check is kept in reserve if it takes no more of the budget than this."""

SPARE_CHECK_SHARE_AT_RISK = 0.34
"""The same, where constraints on outputs or past failures make the first one likely to fail."""

LEAST_GAINS = (NEGLIGIBLE, 1e-4, 1e-2)
"""What a first, a second and any later check must promise over an answer in hand, in standard
deviations of the results. Each check moves the summit a little, so this could go on for ever."""

SAFE = 0.95
"""Controls are checked in preference if they are this likely to prove feasible."""

CAUTIONS = (0.0, 0.01, 0.1, 1.0)
"""Weights of log feasibility beside the mean. Each gives a summit at another distance from the
constraints."""

ITERATIONS = 100


def reserve(evidence: Evidence, budget: Budget) -> Budget:
    """Set aside what the checks and the validation will take."""
    study, budget = evidence.study, reserve_validation(evidence, budget)
    if study.method != "value_of_information":
        return budget
    check = evidence.requests(Site({}))
    at_risk = evidence.has_failures or any(each.output for each in study.constraints)
    budget = budget.reserving(check)
    if budget.share(check) <= (SPARE_CHECK_SHARE_AT_RISK if at_risk else SPARE_CHECK_SHARE):
        budget = budget.reserving(check)
    return budget


def reserve_validation(evidence: Evidence, budget: Budget) -> Budget:
    study = evidence.study
    if not study.validation:
        return budget
    weights = shares(study.validation.realizations)
    sites = [Site({}), *map(evidence.site, own_points(study)[:1])]
    return budget.reserving([each for site in sites for each in evidence.requests(site, weights)])


def next_check(belief: Belief, budget: Budget, checked: list[Site]) -> list[Request]:
    """The next simulations towards proving the most promising controls, if that is worth doing.

    `checked` has the sites that this ending has tried, the latest first.
    """
    evidence = belief.evidence
    if evidence.study.method != "value_of_information":
        return []
    begun = [site for site in checked[:1] if _can_be_proven(site, evidence, budget)]
    site = begun[0] if begun else _most_promising(belief, budget, checked)
    return _stage(evidence, site) if site else []


def _can_be_proven(site: Site, evidence: Evidence, budget: Budget) -> bool:
    requests = evidence.requests(site)
    return bool(requests) and not evidence.is_ruled_out(site) and not budget.obstacle(requests)


def _stage(evidence: Evidence, site: Site) -> list[Request]:
    """Realizations that have failed elsewhere go first, for a failure here saves the rest.

    Those whose failures lie nearest lead. Each stage is a batch, or doubles what has run.
    """
    distances = np.linalg.norm(evidence.simulation_points - evidence.points([site]), axis=1)
    nearest_first = (evidence.simulations[row] for row in np.argsort(distances, kind="stable"))
    failed = dict.fromkeys(run.request.realization for run in nearest_first if not run.succeeded)
    requests = {request.realization: request for request in evidence.requests(site)}
    suspects = [requests[realization] for realization in failed if realization in requests]
    size = max(evidence.study.search.batch or 1, len(site.runs))
    return suspects[:size] or list(requests.values())


def _most_promising(belief: Belief, budget: Budget, checked: list[Site]) -> Site | None:
    evidence, study = belief.evidence, belief.evidence.study
    unrun = sum(len(site.missing(evidence.weights)) for site in checked)
    checks = int(len(checked) - unrun / len(evidence.weights))
    if checks >= MAX_CHECKS:
        return None
    sites = belief.ranked
    # A crash does not move the surrogate's summit, which would be tried again and again.
    if not any(site.failed(evidence.weights) for site in checked):
        sites = _summits(belief) + sites
    sites = [site for site in sites if _can_be_proven(site, evidence, budget)]
    if not sites:
        return None
    points = evidence.points(sites)
    means = belief.process.predict(points).mean
    feasibility = np.exp(log_feasibility(belief.limits, points).value)
    worthwhile = np.ones(len(sites), dtype=bool)
    if proven := answer(evidence, belief):
        gains = feasibility * (means - belief.process.predict(evidence.points([proven])).mean)
        # Without that rule, a cost is a share of a budget and need not be in the objective's unit.
        if study.stop.value_of_information:
            costs = np.array([budget.price(evidence.requests(site)) for site in sites])
            gains -= costs / belief.process.scale
        worthwhile = gains > LEAST_GAINS[min(checks, len(LEAST_GAINS) - 1)]
    if not worthwhile.any():
        return None
    safe = worthwhile & (feasibility >= min(SAFE, feasibility[worthwhile].max()))
    return sites[int(np.argmax(np.where(safe, means, -np.inf)))]


def answer(evidence: Evidence, belief: Belief | None) -> Site | None:
    """The best site that is simulated on every realization and meets every constraint."""
    if not evidence.answers:
        return None
    study = evidence.study
    if belief and study.reference.inadequacy:
        values = belief.process.predict(evidence.points(evidence.answers)).mean
    else:
        fair = [evidence.fair_value(site, cautious=True) for site in evidence.answers]
        values = study.objective.sign * np.array(fair)
    return evidence.answers[int(np.argmax(values))]


def best(evidence: Evidence, belief: Belief | None, *, final: bool) -> Best | None:
    """The incumbent, and at the end the answer, which is never an estimate."""
    proven = answer(evidence, belief)
    leader = belief.ranked[0] if belief and belief.has_incumbent and not final else None
    if belief and leader and not leader.is_complete(evidence.weights):
        sd = belief.process.scale * float(np.sqrt(belief.incumbent.variance()[0]))
        return Best(leader.controls, belief.in_user_units(belief.incumbent.mean[0]), True, sd)
    return Best(proven.controls, evidence.value(proven)) if proven else None


def validation(evidence: Evidence, proven: Site | None) -> tuple[list[Request], dict[str, float]]:
    """What is still to run on the validation realizations, and the values that are known."""
    study = evidence.study
    if not (study.validation and proven):
        return [], {}
    weights, sites = shares(study.validation.realizations), {"answer": proven}
    if study.design.points:
        sites["plan"] = evidence.site(own_points(study)[0])
    distinct = {id(site): site for site in sites.values()}.values()
    return (
        [request for site in distinct for request in evidence.requests(site, weights)],
        {name: evidence.value(s, weights) for name, s in sites.items() if s.is_complete(weights)},
    )


def caveat(evidence: Evidence, proven: Site | None, validated: dict[str, float]) -> str:
    """What the last message must add where the ending fell short."""
    study = evidence.study
    if not proven:
        if (
            evidence.complete
            and not evidence.space.admits(evidence.points(evidence.complete)).any()
        ):
            return (
                " No controls that have run keep to the present bounds, fixed values and linear "
                "constraints; raise the budget."
            )
        if evidence.complete or (
            any(e.output for e in study.constraints) and not evidence.has_failures
        ):
            return " No controls were shown to meet the constraints."
        return " No controls have run on every realization."
    text = ""
    if left_out := evidence.left_out(proven):
        ran = f"{len(evidence.weights) - len(left_out)} of {len(evidence.weights)} realizations"
        text += f" The answer's value is over {ran}: {', '.join(map(str, left_out))} failed there."
    if study.validation and len(validated) < 1 + bool(study.design.points):
        text += " The validation is incomplete: a simulation failed, or the budget had no room."
    elif study.validation and proven.failures(shares(study.validation.realizations)):
        text += " The validation is over the realizations that succeeded."
    return text


def _summits(belief: Belief) -> list[Site]:
    """Moore's final step (section 4.5): climb the surrogate from the incumbent."""
    space = belief.evidence.space
    cautions = np.array(CAUTIONS if belief.limits else CAUTIONS[:1])

    def score(points: Matrix) -> Score:
        objective, feasible = belief.process.predict(points), log_feasibility(belief.limits, points)
        return Score(
            objective.mean + cautions * feasible.value,
            lambda: objective.mean_gradient() + cautions[:, None] * feasible.gradient(),
        )

    starts = space.project(np.tile(belief.incumbent_point, (len(cautions), 1)))
    summits, _ = ascend(score, starts, space.project, ITERATIONS)
    return [belief.evidence.site(belief.controls(point)) for point in space.snap(summits)]
