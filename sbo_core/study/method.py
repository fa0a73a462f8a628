"""How a study starts, models and searches."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from sbo_core.study.items import Setting
from sbo_core.study.parts import (
    DESIGNS,
    MAX_DESIGN_SIZE,
    SEARCH_RULES,
    SURROGATES,
    registered,
    settings_faults,
)
from sbo_core.study.section import (
    Count,
    Fault,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    refuse,
)

MAX_BATCH = 2000
MAX_FRONT_SIZE = 100

GAUSSIAN_PROCESS, AUTO = "gp", "auto"
"""As a surrogate: the search's own process, and the best of all by cross-validation."""

KernelName = Literal["matern52", "matern32", "gaussian", "exponential", "power_exponential"]
Trend = Literal["constant", "linear", "quadratic"]


class Design(Section):
    method: Annotated[str, AfterValidator(lambda name: registered(DESIGNS, name))] = "lhs"
    """How the first points are laid out. `lhs` is a Latin hypercube, `maximin_lhs` one whose
    points keep their distance, `sobol` and `halton` are quasi-random, and `monte_carlo` is random.
    `full_factorial`, `fractional_factorial`, `central_composite` and `box_behnken` come in set
    sizes, of which the largest up to `size` is taken, or else the smallest."""
    size: Annotated[Whole, Field(le=MAX_DESIGN_SIZE)] | None = None
    """How many points it has. It may be 0 if there are `points` or a `table`. For n values to
    choose, the default is the lesser of 2n + 2 and n + 10. That grows to keep the workers busy
    and to visit each realization, and is cut to a third of `stop.max_simulations`."""
    points: tuple[dict[str, Setting], ...] = ()
    """Your own starting points, each with a value for every control. The first is your plan: it
    runs on every realization, and the answer is compared with it."""
    table: tuple[dict[str, Any], ...] | None = None
    """The path of a table of past runs to start from. They count toward no budget. It has a column
    for each control (`INJ[1]` for a period), for the objective and for each constrained output,
    and may have `realization` and `simulator`. An order is one cell, such as `A2, A1, A3`. A row
    with an empty output is a failed run, and rows that repeat a run are averaged. Runs outside the
    bounds cannot be the answer."""


class Surrogate(Section):
    model: str | None = None
    """What predicts the objective: by default `gp`, the Gaussian process. The others are
    `quadratic`, `mars` and, with the extra `surrogates`, `tree`, `random_forest`, `svm` and
    `neural_network`. `auto` takes the best by cross-validation. Only `gp` has a variance."""
    kernel: KernelName = "matern52"
    """The Gaussian process's correlation function."""
    trend: Trend = "linear"
    """The polynomial that the Gaussian process varies about."""

    @property
    def has_variance(self) -> bool:
        return self.model in (None, GAUSSIAN_PROCESS)

    @field_validator("model")
    @classmethod
    def _is_installed(cls, model: str | None, info: ValidationInfo) -> str | None:
        if model is None or model.lower() == AUTO:
            return model and AUTO
        # A stored study opens although its surrogate has since been uninstalled.
        return registered(
            SURROGATES, model, load=bool(info.context) or model not in SURROGATES.names
        )


class Search(Section):
    method: Annotated[str, AfterValidator(lambda name: registered(SEARCH_RULES, name))] | None = (
        None
    )
    """The search rule. `value_of_information` buys single simulations, and is the default where
    there are several realizations or simulators. The others buy a point on every realization:
    `expected_improvement`, which is the default otherwise, `probability_of_improvement`,
    `confidence_bound`, `thompson_sampling`, and `surrogate_optimum`, which needs no variance.
    Several objectives need `hypervolume_improvement`, which buys single simulations too."""
    batch: Annotated[Count, Field(le=MAX_BATCH)] | None = None
    """How many simulations, or points, a cycle buys. By default enough for the workers of the
    first run. Stating it makes each cycle wait for the one before, so the study repeats exactly."""
    overlap: bool | None = None
    """Whether a free worker gets its next simulation at once, while earlier cycles still run. By
    default it does, if the study begins with several workers, no `batch` and no approval."""
    margin: NonNegative = 0.0
    """For expected improvement and its probability: the gain that counts for nothing, as a share
    of the range of the results."""
    target: Number | Literal["optimum"] | None = None
    """For `probability_of_improvement`: the value to beat, or `optimum` for its estimate. By
    default the best so far plus the stop rule's margin."""
    deviations: Positive | None = None
    """For `confidence_bound`: how many standard deviations are added to the mean. By default 2."""
    front_size: Annotated[Count, Field(le=MAX_FRONT_SIZE)] | None = None
    """With several objectives: how many points of the front to report. Each runs on every
    realization, within the budget. By default 5 are checked, or as many as fit in half of the
    budget, and a study without `realizations` reports its whole front."""
    options: dict[str, Any] | None = None
    """The settings of a search rule that another package has added."""

    @property
    def settings(self) -> dict[str, Any]:
        """What the file says to its rule."""
        return self._own_keys | (self.options or {})

    @property
    def _own_keys(self) -> dict[str, Any]:
        return self.model_dump(include={"target", "deviations"}, exclude_none=True)

    @model_validator(mode="after")
    def _suits_its_method(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        rule = SEARCH_RULES[self.method] if self.method else None
        strays = self._own_keys.keys() - (rule.model_fields if rule else ())
        for key in sorted(strays):
            owners = (
                name for name, each in SEARCH_RULES.available().items() if key in each.model_fields
            )
            yield (key,), f"applies only with `method: {next(owners)}`"
        if rule and not strays:
            for place, cause in settings_faults(rule, self.settings):
                yield ("options", *place), cause
        elif self.options and not rule:
            yield ("options",), "needs the `method` that they are for"
