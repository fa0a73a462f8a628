"""What is believed between the simulations: of the objective, the constraints and failure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbo_core.acquisition.feasibility import Limit, log_feasibility
from sbo_core.arrays import Indices, Mask, Matrix, Vector
from sbo_core.evidence import Evidence, Site
from sbo_core.observations import Observations, observe
from sbo_core.records import Controls
from sbo_core.space import SAME_POINT
from sbo_core.surrogates import directions
from sbo_core.surrogates.fitting import fit, thinned
from sbo_core.surrogates.gaussian_process import GaussianProcess, Prediction
from sbo_core.surrogates.prior import Prior
from sbo_core.surrogates.sources import ONLY_TERM, Sources, Term

MAX_ROWS = 4000
"""A Gaussian process is conditioned on at most this many results, which take 130 MB a matrix."""

MAX_WATCHED = 10
"""A constraint on every realization is predicted on this many: those nearest to breaking it."""

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Belief:
    """Values are standardized as `process` has them, and larger is better."""

    evidence: Evidence
    observations: Observations
    process: GaussianProcess
    limits: list[Limit]
    hyperparameters: Mapping[str, float]
    ranked: list[Site]
    """The sites that may yet be the answer, by their posterior mean."""
    incumbent_point: Vector
    has_incumbent: bool
    """False while no site is likely to be feasible. The point is then the worst one."""

    @cached_property
    def incumbent(self) -> Prediction:
        return self.process.predict(self.incumbent_point[None])

    def controls(self, point: Vector) -> Controls:
        """The controls at a point: to the last digit those of a site, if it is one."""
        evidence = self.evidence
        distances = np.abs(evidence.site_points - point).max(axis=1)
        nearest = int(np.argmin(distances))
        known = (
            distances[nearest] < SAME_POINT
            and evidence.space.admits(evidence.site_points[[nearest]])[0]
        )
        return evidence.sites[nearest].controls if known else evidence.space.decode(point)

    def in_user_units(self, standardized: float) -> float:
        value = self.process.centre + self.process.scale * standardized
        return float(self.evidence.study.objective.sign * value)

    def expecting(self, point: Vector, source: int) -> Belief:
        """As if `source` had been run at `point` and given what was predicted.

        Choosing a batch one by one like this is the kriging believer of Ginsbourger, Le Riche and
        Carraro (2010).
        """
        better = self.process.predict(point[None]).mean[0] > self.incumbent.mean[0]
        leads = better and _likely_feasible(self.limits, point[None])[0]
        return replace(
            self,
            process=self.process.expecting(point, source),
            incumbent_point=point if leads else self.incumbent_point,
        )


def believe(evidence: Evidence, start: Mapping[str, float]) -> Belief | None:
    """Fit from the hyperparameters `start`. None if there is no result to fit to."""
    observations = observe(evidence)
    if not observations.succeeded.any():
        return None
    fitter = _Fitter(evidence, observations, start)
    process = fitter.objective()
    limits = fitter.constraints() + fitter.success()

    sites = [site for site in evidence.sites if not evidence.is_ruled_out(site)]
    points = evidence.points(sites)
    order = np.flatnonzero(evidence.space.admits(points))
    order = order[np.argsort(-process.predict(points[order]).mean, kind="stable")]
    certain = np.array([sites[index].is_complete(evidence.weights) for index in order], dtype=bool)
    feasible = order[certain | _likely_feasible(limits, points[order])]
    worst = observations.points[np.nanargmin(observations.results)]
    return Belief(
        evidence,
        observations,
        process,
        limits,
        fitter.hyperparameters,
        ranked=[sites[index] for index in (*feasible, *order[~np.isin(order, feasible)])],
        incumbent_point=points[feasible[0]] if len(feasible) else worst,
        has_incumbent=len(feasible) > 0,
    )


def _likely_feasible(limits: list[Limit], points: Matrix) -> Mask:
    return log_feasibility(limits, points).value >= np.log(0.5)


class _Fitter:
    """Fits one Gaussian process for each thing modelled, and collects their hyperparameters."""

    def __init__(self, evidence: Evidence, observed: Observations, start: Mapping[str, float]):
        self.study, self.observed, self.start = evidence.study, observed, start
        controls = self.study.controls
        self.directions = directions.axes(controls) + directions.sums(controls)
        self.hyperparameters: dict[str, float] = {}

    def objective(self) -> GaussianProcess:
        observed = self.observed
        process = self._fit("objective", observed.sources.terms(), observed.results)
        # A failure teaches nothing about the objective, and neither would a second one beside it.
        for row in np.flatnonzero(~observed.succeeded)[-MAX_ROWS // 20 :]:
            process = process.expecting(observed.points[row], observed.source[row])
        return process

    def constraints(self) -> list[Limit]:
        sources = self.observed.sources
        # What is stated of a simulator's error concerns the objective alone.
        unstated = {"inadequacy": None, "bias": None}
        simulators = [simulator.model_copy(update=unstated) for simulator in sources.simulators]
        terms = Sources(sources.weights, simulators).terms()
        limits = []
        for bound in self.observed.bounds:
            process = self._fit(bound.name, terms, bound.results)
            watched = self._nearest(process) if bound.on_each_realization else [sources.objective]
            limits.append(Limit(process, watched, (bound.least - process.centre) / process.scale))
        return limits

    def success(self) -> list[Limit]:
        """Regress +1 and -1 on the controls, leaving out sources that have never worked at all."""
        observed = self.observed
        has_worked = np.isin(observed.source, observed.source[observed.succeeded])
        if len(observed.source) >= 3 * observed.sources.objective:
            labels = np.where(has_worked, 2.0 * observed.succeeded - 1, np.nan)
        else:  # too few tries of each source to blame the source rather than the controls
            labels = 2.0 * observed.succeeded - 1
        if np.nanmin(labels) > 0:
            return []
        process = self._fit("success", [ONLY_TERM], labels, np.zeros_like(observed.source))
        return [Limit(process, [process.objective], -process.centre / process.scale)]

    def _nearest(self, process: GaussianProcess) -> list[int]:
        reference = np.array(self.observed.sources.of(0))
        latest = self.observed.points[-MAX_WATCHED:]
        means = [process.predict(latest, source).mean.min() for source in reference]
        return list(reference[np.argsort(means)[:MAX_WATCHED]])

    def _fit(
        self, name: str, terms: list[Term], results: Vector, source: Indices | None = None
    ) -> GaussianProcess:
        settings, prefix = self.study.surrogate, f"{name}: "
        prior = Prior(self.directions, terms, settings.kernel, DEGREES[settings.trend])
        rows = np.flatnonzero(np.isfinite(results))
        rows = rows[thinned(len(rows), MAX_ROWS)]
        source = self.observed.source if source is None else source
        start = {key: self.start[prefix + key] for key in prior.names if prefix + key in self.start}
        process, found = fit(prior, self.observed.points[rows], source[rows], results[rows], start)
        self.hyperparameters |= {prefix + key: value for key, value in found.items()}
        return process
