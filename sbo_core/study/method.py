"""How a study starts, models and searches."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sbo_core.errors import InputError
from sbo_core.search.designs import MAX_SIZE
from sbo_core.study.section import Count, NonNegative, Number, Positive, Section, Whole, refuse

MAX_BATCH = 2000

DesignMethod = Literal[
    "lhs",
    "maximin_lhs",
    "sobol",
    "halton",
    "monte_carlo",
    "full_factorial",
    "fractional_factorial",
    "central_composite",
    "box_behnken",
]
Model = Literal["gp", "quadratic", "tree", "random_forest", "mars", "svm", "neural_network", "auto"]
KernelName = Literal["matern52", "matern32", "gaussian", "exponential", "power_exponential"]
Trend = Literal["constant", "linear", "quadratic"]
SearchMethod = Literal[
    "expected_improvement",
    "value_of_information",
    "probability_of_improvement",
    "confidence_bound",
    "thompson_sampling",
    "surrogate_optimum",
]


class Design(Section):
    method: DesignMethod = "lhs"
    size: Annotated[Whole, Field(le=MAX_SIZE)] | None = None
    points: tuple[dict[str, Number | list[Number]], ...] = ()
    """The user's own starting points, besides `size`. The first is their plan."""
    table: tuple[dict[str, Any], ...] | None = None
    """Past runs. The study file gives the path of a table, and the model holds its rows."""


class Surrogate(Section):
    model: Model | None = None
    kernel: KernelName = "matern52"
    trend: Trend = "linear"

    @property
    def has_variance(self) -> bool:
        return self.model in (None, "gp")

    @field_validator("model")
    @classmethod
    def _is_installed(cls, model: Model | None, info: ValidationInfo) -> Model | None:
        # Only in a study file: a stored study opens whatever is installed.
        if info.context and model not in (None, "gp", "auto"):
            from sbo_core.model.surrogates.regressors import (
                require,  # which imports the study's models
            )

            try:
                require(model)
            except InputError as error:
                raise ValueError(str(error)) from None
        return model


class Search(Section):
    method: SearchMethod | None = None
    batch: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    margin: NonNegative = 0.0
    """Kor's ε: the gain that counts for nothing, as a share of the range of the results."""
    target: Number | Literal["optimum"] | None = None
    deviations: Positive | None = None

    @model_validator(mode="after")
    def _suits_its_method(self) -> Self:
        owners = {"target": "probability_of_improvement", "deviations": "confidence_bound"}
        refuse(
            ((key,), f"applies only with `method: {method}`")
            for key, method in owners.items()
            if getattr(self, key) is not None and self.method != method
        )
        return self
