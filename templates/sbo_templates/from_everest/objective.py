"""Everest's objectives and output constraints, on the outputs of a deck."""

from collections import defaultdict
from datetime import date
from math import sqrt

from sbo_templates.from_everest.config import Config, Objective
from sbo_templates.from_everest.controls import bounds
from sbo_templates.from_everest.documents import Place, Settings
from sbo_templates.from_everest.forward_model import ForwardModel
from sbo_templates.from_everest.prices import Npv, Run, priced
from sbo_templates.from_everest.results import Extract


class Outputs:
    """Of all that they name, only one can be cash: a study has one section `economics`."""

    def __init__(
        self, config: Config, place: Place, model: ForwardModel, run: Run, weights: list[float]
    ) -> None:
        self._config, self._place, self._model = config, place, model
        self._run, self._weights = run, weights
        self.economics: Settings = {}
        self.drilling_costs: dict[str, float] = {}
        self.notes: list[str] = []
        self.objective = self._objective()
        self.constraints = [self._constraint(at) for at in range(len(config.output_constraints))]

    def _objective(self) -> Settings:
        place, given = self._place.at("objective_functions"), self._config.objective_functions
        results = [
            self._model.result(e.alias or e.name, place.at(at)) for at, e in enumerate(given)
        ]
        is_automatic = any(each.auto_scale or each.auto_normalize for each in given)
        if given[1:] and (is_automatic or self._config.optimization.auto_scale):
            raise place.error(
                "with `auto_scale` their sum depends on Everest's first batch; give each a `scale`"
            )
        means, spreads = list[tuple[Npv | Extract, float]](), list[tuple[Npv | Extract, float]]()
        for at, (each, result) in enumerate(zip(given, results, strict=True)):
            weight = _weight(each, place.at(at)) / sum(other.weight for other in given)
            if each.type == "mean":
                means.append((result, weight * result.factor))
            else:
                spreads.append((result, weight * abs(result.factor)))
        if spreads and (len(means) != 1 or any(each != means[0][0] for each, _ in spreads)):
            raise place.error("a standard deviation is carried over only beside its own mean")
        output, factor = self._several(means, place) if means[1:] else self._one(*means[0], place)
        objective: Settings = {"maximize" if factor > 0 else "minimize": output}
        if spreads:
            # Everest divides the sum of squares by n - 1, and a study by n.
            count = len(self._weights)
            share = sum(weight for _, weight in spreads) / abs(factor)
            objective["risk"] = {"standard_deviations": share * sqrt(count / max(count - 1, 1))}
        if abs(factor) != 1:
            self.notes.append(
                f"The study reports {output}; Everest's objective is {factor:g} times it."
            )
        return objective | self._tail(objective) | self._successes()

    def _one(self, result: Npv | Extract, factor: float, place: Place) -> tuple[str, float]:
        return self._output(result, place), factor

    def _several(
        self, terms: list[tuple[Npv | Extract, float]], place: Place
    ) -> tuple[str | dict[str, float], float]:
        totals = [(e, f) for e, f in terms if isinstance(e, Extract) and e.is_growth_of_total]
        if len(totals) == len(terms):
            return self._sum(totals, place)
        weights = defaultdict[str, float](float)
        for result, factor in terms:
            weights[self._output(result, place)] += factor
        return dict(weights), 1.0

    def _sum(self, terms: list[tuple[Extract, float]], place: Place) -> tuple[str, float]:
        """A weighted sum of totals is cash with no discounting."""
        prices, windows = defaultdict[str, float](float), list[Settings]()
        for result, factor in terms:
            if not result.start and self._run.first != self._run.start:
                raise result.step.error("needs a start date, since the deck is a restart")
            prices[result.vector] += factor
            windows.append(result.window(self._run))
        if any(each != windows[0] for each in windows):
            raise place.error("a sum of totals is carried over only if all have the same dates")
        by_date = {total: {date.min: price} for total, price in prices.items()}
        self._pay(priced(by_date, self._run) | windows[0], place)
        terms_text = " + ".join(f"{price:g} × {total}" for total, price in prices.items())
        self.notes.append(f"The output npv is no money here, but {terms_text}.")
        return "npv", 1.0

    def _output(self, result: Npv | Extract, place: Place) -> str:
        if isinstance(result, Npv):
            order = self._model.order
            drilling = (order.start, order.latest(self._model.counts[1])) if order else None
            costs = result.drilling_costs(drilling) if drilling else {}
            self._pay(result.economics(self._run, drilling), place, costs)
            self.notes += [each for each in result.notes() if each not in self.notes]
            return "npv"
        if output := result.output(self._run):
            return output
        if result.is_growth_of_total and not self.economics:
            return self._sum([(result, 1.0)], place)[0]
        raise result.step.error(
            f"a study has a vector's last value, and its largest, over the whole run from "
            f"{self._run.first} to {self._run.last}; no output is {result.vector} at these dates"
        )

    def _pay(self, economics: Settings, place: Place, costs: Settings | None = None) -> None:
        if self.economics and (economics, costs or {}) != (self.economics, self.drilling_costs):
            raise place.error("needs other prices than an earlier result, and a study has one set")
        self.economics, self.drilling_costs = economics, costs or {}

    def _tail(self, objective: Settings) -> Settings:
        cvar, place = self._config.optimization.cvar, self._place.at("optimization", "cvar")
        if not cvar:
            return {}
        if "risk" in objective or len(set(self._weights)) > 1 or self._config.output_constraints:
            raise place.error(
                "is not carried over together with a standard deviation, unequal weights of "
                "realizations, or output constraints, which Everest then takes over the tail"
            )
        if cvar.percentile and cvar.number_of_realizations:
            raise place.error("takes `percentile` or `number_of_realizations`, not both")
        share = cvar.percentile or (cvar.number_of_realizations or 0) / len(self._weights)
        if not 0 < share <= 1:
            raise place.error("must name a share of the realizations, above 0 and at most 1")
        return {"risk": {"cvar": share}}

    def _successes(self) -> Settings:
        least = self._config.optimization.min_realizations_success
        if least is None or max(least, 1) >= len(self._weights):
            return {}
        return {"min_realizations": max(least, 1)}

    def _constraint(self, at: int) -> Settings:
        """Everest limits the mean over the realizations."""
        given, place = self._config.output_constraints[at], self._place.at("output_constraints", at)
        if given.target is not None:
            raise place.error("no simulation hits a `target` exactly; give bounds around it")
        result = self._model.result(given.name, place)
        limits = {key: limit / result.factor for key, limit in bounds(given, place).items()}
        if result.factor < 0:
            limits = {{"min": "max", "max": "min"}[key]: limit for key, limit in limits.items()}
        return {"output": self._output(result, place), **limits, "over": "mean"}


def _weight(objective: Objective, place: Place) -> float:
    if not (objective.scale and objective.normalization):
        raise place.error("cannot be scaled by 0")
    return objective.weight * objective.normalization / objective.scale
