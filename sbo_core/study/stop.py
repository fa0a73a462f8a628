"""When a study ends."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from sbo_core.study.parts import STOP_RULES, registered, settings_faults
from sbo_core.study.section import Count, Number, Positive, Section, Whole, refuse

_BUDGETS = ("max_simulations", "max_cycles", "max_cost", "max_hours")

Target: TypeAlias = Number | Literal["optimum"]
"""A value of the objective, or the estimate of its optimum."""


class ProbabilityRule(Section):
    below: Annotated[Positive, Field(lt=1)] = 0.05
    """The chance below which a cycle is not worth running."""
    target: Target | None = None
    """The value to beat, or `optimum` for its estimate. Without it, or once it is reached, that is
    the best so far plus the margin."""
    margin: Positive = 0.01
    """The gain that matters, as a share of the range of the design's results."""
    cycles: Count = 3
    """For how many cycles in a row the chance must be too low."""
    covariance: Literal["calibrated", "analytical", "bootstrap"] | None = None
    """By default `calibrated`, which allows for the model's own errors. The other two take the
    model at its word."""
    independent: bool | None = None
    """Whether to ignore that the results of a cycle are correlated. By default that is counted."""


class ImprovementRule(Section):
    below: Positive
    """The gain below which a cycle is not worth running, in the objective's unit."""


class Stop(Section):
    max_simulations: Count | None = None
    """A budget of simulations. It includes failed ones, the final check and the validation, but
    not retries."""
    max_cycles: Whole | None = None
    """A budget of cycles of search after the design. It may be 0."""
    max_cost: Positive | None = None
    """A budget for the cost of all simulations. Retries, and slow runs with a `cost_per_hour`, can
    overrun it: no running simulation is ended for its sake."""
    max_hours: Positive | None = None
    """A budget of wall time over all runs of the study. Slow runs can overrun it."""
    value_of_information: bool = False
    """Stop when no simulation is expected to gain more than it costs."""
    probability_of_improvement: ProbabilityRule | None = None
    """Stop when another cycle is unlikely to beat a target."""
    expected_improvement: ImprovementRule | None = None
    """Stop when another cycle is expected to gain too little."""
    custom: dict[str, dict[str, Any]] | None = None
    """Stop rules that other packages have added, each by its name and with its settings."""

    @property
    def rules(self) -> dict[str, dict[str, Any]]:
        """The settings of each rule that is listed, by its name. The budgets are no rules."""
        listed = self.model_dump(exclude={*_BUDGETS, "custom"})
        own: dict[str, dict[str, Any]] = {
            name: {} if given is True else given for name, given in listed.items() if given
        }
        return own | (self.custom or {})

    @field_validator("custom")
    @classmethod
    def _are_installed(cls, custom: dict[str, dict[str, Any]] | None) -> object:
        named = {registered(STOP_RULES, name): given for name, given in (custom or {}).items()}
        refuse(
            ((name, *place), cause)
            for name, given in named.items()
            for place, cause in settings_faults(STOP_RULES[name], given)
        )
        return named or None

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if not self.model_dump(exclude_defaults=True):
            raise ValueError("lists no rule, so the study would never end")
        return self

    @property
    def probability(self) -> ProbabilityRule:
        """How the probability of improvement is worked out, also where it stops nothing."""
        return self.probability_of_improvement or ProbabilityRule()

    @property
    def has_budget(self) -> bool:
        return any(getattr(self, budget) is not None for budget in _BUDGETS)
