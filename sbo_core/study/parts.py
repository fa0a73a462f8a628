"""The parts that a study names, as far as its file depends on them.

Rules and surrogates belong to later layers, which add what they do to what they are here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from sbo_core.errors import InputError
from sbo_core.io.text import folded
from sbo_core.numerics.arrays import Matrix
from sbo_core.registry import Registry
from sbo_core.study.section import Fault, Section

T = TypeVar("T")

MAX_DESIGN_SIZE = 100_000


@dataclass(frozen=True)
class DesignMethod:
    """A design of experiments."""

    points: Callable[[int, int, np.random.Generator], Matrix]
    """From (size, dimensions, generator), distinct points of the unit cube."""
    size: Callable[[int, int], int] = lambda wanted, dimensions: wanted
    """From (wanted, dimensions), a size that `points` can give. ValueError says why none can."""
    uniform: bool = False
    """Whether its points are spread evenly, so that their results are a fair sample."""


class SearchNeeds(Section):
    """What a search rule asks of a study. Its fields are its settings."""

    single_simulations: ClassVar[bool] = False
    """Whether it chooses realization and simulator too, or buys a point on the whole ensemble."""
    needs_variance: ClassVar[bool] = True
    """False if the surrogate's prediction is enough."""
    several_objectives: ClassVar[bool] = False
    """Whether it can search for a front, which it must do by single simulations."""


DESIGNS = Registry[DesignMethod]("prefect_sbo.designs", "design")
SEARCH_RULES = Registry[type[SearchNeeds]]("prefect_sbo.search_rules", "search rule")
STOP_RULES = Registry[type[Section]]("prefect_sbo.stop_rules", "stop rule")
SURROGATES = Registry[Callable[..., Any]]("prefect_sbo.surrogates", "surrogate")


def registered(registry: Registry[T], name: str, *, load: bool = True) -> str:
    """The name as it is registered, however it was spelt. Raises ValueError if it is not."""
    name = name if name in registry.names else folded(name)
    try:
        if load:
            registry[name]
    except InputError as error:
        raise ValueError(str(error)) from None
    return name


def settings_faults(part: type[BaseModel], settings: Mapping[str, Any]) -> list[Fault]:
    try:
        part.model_validate(settings)
    except ValidationError as error:
        unknown = f"unknown key; it takes {', '.join(part.model_fields) or 'none'}"
        return [
            (each["loc"][:1], unknown if each["type"] == "extra_forbidden" else each["msg"])
            for each in error.errors()
        ]
    return []


def design_size(method: str, dimensions: int, wanted: int) -> int:
    """The design's largest size up to `wanted`, or else its smallest. Wanting none gives none.

    Raises ValueError, with the cause, if there is no such design or it is too large.
    """
    size = DESIGNS[registered(DESIGNS, method)].size(wanted, dimensions) if wanted else 0
    if size > MAX_DESIGN_SIZE:
        raise ValueError(
            f"{method} takes {Decimal(size):,.9g} points for {dimensions} values to choose, more "
            f"than the limit of {MAX_DESIGN_SIZE:,} points; lhs and sobol come in any size"
        )
    return size
