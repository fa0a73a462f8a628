"""A study's simulations, gathered by the controls at which they ran."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sbo_core.data.aggregation import aggregate
from sbo_core.data.records import Request, Simulation
from sbo_core.data.shortfall import Shortfall
from sbo_core.data.space import Space, Values
from sbo_core.numerics.arrays import Matrix
from sbo_core.search.designs import RANDOM
from sbo_core.study import Study
from sbo_core.study.controls import Controls

Weights = Mapping[int | None, float]


@dataclass
class Site:
    """One set of controls, and what the reference simulator gave there for each realization."""

    controls: Controls
    values: Values = ()
    runs: dict[int | None, Simulation] = field(default_factory=dict)
    spared: Callable[[int], int] = lambda ensemble: 0
    """How many of so many realizations may fail here."""
    number: int = 0
    cycle: int = 0
    """Both are those of the first simulation here."""

    def missing(self, weights: Weights) -> list[int | None]:
        return [realization for realization in weights if realization not in self.runs]

    def failures(self, weights: Weights) -> list[int | None]:
        return [n for n, run in self.runs.items() if not run.succeeded and n in weights]

    def failed(self, weights: Weights) -> bool:
        failures = len(self.failures(weights))
        return failures > 0 and failures > self.spared(len(weights))

    def is_complete(self, weights: Weights) -> bool:
        return not self.missing(weights) and not self.failed(weights)

    def results(self, output: str, weights: Weights) -> dict[int | None, float]:
        return {
            number: run.outputs[output]
            for number, run in self.runs.items()
            if run.outputs is not None and number in weights
        }


class Evidence:
    """What is known for certain. The search is never shown the validation realizations."""

    def __init__(self, study: Study, space: Space, simulations: Sequence[Simulation]):
        self.study, self.space, self.weights = study, space, study.weights
        self.simulations = [run for run in simulations if run.request.realization in self.weights]
        self._sites: dict[Values, Site] = {}
        self._site_of: dict[int, Site] = {}
        for run in simulations:
            request = run.request
            site = self._site_of[request.number] = self.site(request.controls)
            if not site.number:
                self._sites[site.values] = site
                site.number, site.cycle = request.number, request.cycle
            if request.simulator == study.reference.name:
                site.runs[request.realization] = run
        self.sites = list(self._sites.values())
        self.next_number = max(self._site_of, default=0) + 1

    def has(self, controls: Controls) -> bool:
        return self.space.flatten(controls) in self._sites

    def site(self, controls: Controls) -> Site:
        values = self.space.flatten(controls)
        return self._sites.get(values) or Site(controls, values, spared=self.study.spared)

    @cached_property
    def site_points(self) -> Matrix:
        return self.points(self.sites)

    @property
    def simulation_points(self) -> Matrix:
        return self.points([self._site_of[run.request.number] for run in self.simulations])

    @cached_property
    def complete(self) -> list[Site]:
        return [site for site in self.sites if site.is_complete(self.weights)]

    @cached_property
    def answers(self) -> list[Site]:
        """The complete sites that meet every constraint."""
        admitted = self.space.admits(self.points(self.complete))
        return [
            site
            for site, inside in zip(self.complete, admitted, strict=True)
            if inside and not self.is_ruled_out(site)
        ]

    @property
    def has_failures(self) -> bool:
        return not all(run.succeeded for run in self.simulations)

    def points(self, sites: Sequence[Site]) -> Matrix:
        return self.space.encode([site.values for site in sites])

    def value(self, site: Site, weights: Weights | None = None) -> float:
        """The objective at a complete site, over the realizations that succeeded."""
        objective, weights = self.study.objective, weights or self.weights
        return aggregate(objective, site.results(objective.output, weights), weights)

    def left_out(self, site: Site) -> list[int]:
        """The realizations that a complete site's value lacks."""
        return sorted(number for number in site.failures(self.weights) if number is not None)

    def fair_value(self, site: Site, *, cautious: bool) -> float:
        """The same, made comparable between sites that lack different realizations."""
        if not self.left_out(site):
            return self.value(site)
        fill = self._shortfall.cautious if cautious else self._shortfall.likely
        objective = self.study.objective
        return aggregate(
            objective, fill(site.results(objective.output, self.weights)), self.weights
        )

    @cached_property
    def _shortfall(self) -> Shortfall:
        objective = self.study.objective
        results = [site.results(objective.output, self.weights) for site in self.sites]
        return Shortfall(results, objective.sign)

    def design_sites(self) -> list[Site]:
        """The sites that were chosen blindly: a random design's, and a starting table's."""
        design = self.study.design
        numbers = {self._site_of[r.request.number].number for r in self.simulations if r.imported}
        imported = [site for site in self.sites if site.number in numbers]
        if design.method not in RANDOM:
            return imported
        own = {self.space.flatten(self.study.typed(point)) for point in design.points}
        drawn = [s for s in self.sites if s.number not in numbers and s.values not in own]
        last_cycle = 1 if self.study.needs_timing else 0  # a timed design runs over two cycles
        return imported + [site for site in drawn[: design.size] if site.cycle <= last_cycle]

    def extremes(self, site: Site, output: str, over: str) -> tuple[float, float]:
        """The lowest and highest value that a constraint has to hold for at a complete site."""
        results = site.results(output, self.weights)
        if over == "mean":
            weights = [self.weights[number] for number in results]
            mean = float(np.average(list(results.values()), weights=weights))
            return mean, mean
        return min(results.values()), max(results.values())

    def is_ruled_out(self, site: Site) -> bool:
        """Whether a simulation there has failed, or has shown that a constraint is broken."""
        return site.failed(self.weights) or any(self._broken(site))

    def requests(self, site: Site, weights: Weights | None = None) -> list[Request]:
        """What it would take to complete a site."""
        return [
            Request(site.controls, realization, self.study.reference.name)
            for realization in site.missing(weights or self.weights)
        ]

    def spread(self) -> float:
        """The range of the design's results: of whole points, if those were bought whole."""
        design, output = self.study.design, self.study.objective.output
        size = (design.size or 0) + len(design.points) + len(design.table or ())
        if self.study.simulations_per_point > 1:
            results = [self.value(site) for site in self.complete]
        else:
            results = [run.outputs[output] for run in self.simulations if run.outputs]
        return float(np.ptp(results[:size]) or np.ptp(results))

    def _broken(self, site: Site) -> Iterator[bool]:
        for constraint in self.study.constraints:
            if not constraint.output or not site.results(constraint.output, self.weights):
                continue
            if constraint.over != "mean" or not site.missing(self.weights):
                lowest, highest = self.extremes(site, constraint.output, constraint.over)
                yield lowest < constraint.lower or highest > constraint.upper
