"""How a study starts, models, searches and stops."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sbo_core.study.section import Count, NonNegative, Number, Positive, Section, Whole

MAX_DESIGN_SIZE = 100_000
MAX_BATCH = 2000

KernelName = Literal["matern52", "matern32", "gaussian", "exponential", "power_exponential"]
Trend = Literal["constant", "linear", "quadratic"]
SearchMethod = Literal["expected_improvement", "value_of_information"]


class Design(Section):
    method: Literal["lhs"] = "lhs"
    size: Annotated[Whole, Field(le=MAX_DESIGN_SIZE)] | None = None
    points: tuple[dict[str, Number | list[Number]], ...] = ()
    """The user's own starting points, besides `size`. The first is their plan."""


class Surrogate(Section):
    kernel: KernelName = "matern52"
    trend: Trend = "linear"


class Search(Section):
    method: SearchMethod | None = None
    batch: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    margin: NonNegative = 0.0
    """Kor's ε: the gain that counts for nothing, as a share of the range of the results."""


class ProbabilityRule(Section):
    below: Annotated[Positive, Field(lt=1)] = 0.05
    target: Number | None = None
    margin: Positive = 0.01
    """Without a target: the gain that matters, as a share of the range of the design's results."""
    cycles: Count = 3


class ImprovementRule(Section):
    below: Positive


class Stop(Section):
    max_simulations: Count | None = None
    max_cycles: Whole | None = None
    max_cost: Positive | None = None
    max_hours: Positive | None = None
    value_of_information: bool = False
    probability_of_improvement: ProbabilityRule | None = None
    expected_improvement: ImprovementRule | None = None

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if not self.model_dump(exclude_defaults=True):
            raise ValueError("lists no rule, so the study would never end")
        return self

    @property
    def has_budget(self) -> bool:
        budgets = self.max_simulations, self.max_cycles, self.max_cost, self.max_hours
        return any(budget is not None for budget in budgets)
