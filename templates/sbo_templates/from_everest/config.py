"""The keys of an Everest configuration that bear on a study."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sbo_core.study.ensemble import Realizations
from sbo_core.study.section import Count, Name, NonNegative, Number, Positive, Whole
from sbo_templates.from_everest.documents import DrillDays, Keys


def _finite(value: object) -> object:
    return None if re.fullmatch(r"[-+]?\.?inf", str(value).lower()) else value


def _mapping_with(key: str) -> BeforeValidator:
    """For a section that may also be written as the value of one of its keys."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


_Bound = Annotated[Number | None, BeforeValidator(_finite)]


class _Inherited(Keys):
    """What a variable has from its group, unless it gives its own."""

    name: Name
    min: Number | None = None
    max: Number | None = None
    initial_guess: Number | list[Number] | None = None
    control_type: Literal["real", "integer"] | None = None
    enabled: bool | None = None


class Variable(_Inherited):
    index: Whole | None = None


class Group(_Inherited):
    type: str | None = None
    variables: Annotated[list[Variable], Field(min_length=1)]


class Limits(Keys):
    target: Number | None = None
    lower_bound: _Bound = None
    upper_bound: _Bound = None


class InputConstraint(Limits):
    weights: dict[str, Number]


class OutputConstraint(Limits):
    name: Name


class Objective(Keys):
    name: Name
    alias: Name | None = None
    type: Literal["mean", "stddev"] = "mean"
    weight: Positive = 1.0
    scale: Number = 1.0
    normalization: Number = 1.0
    auto_scale: bool = False
    auto_normalize: bool = False


class Cvar(Keys):
    percentile: Positive | None = None
    number_of_realizations: Count | None = None


class Optimization(Keys):
    min_realizations_success: Whole | None = None
    cvar: Cvar | None = None
    auto_scale: bool = False


class Model(Keys):
    realizations: Realizations
    realizations_weights: list[NonNegative] | None = None


class Environment(Keys):
    random_seed: Whole | None = None


class Queue(Keys):
    name: Literal["local", "lsf", "slurm", "torque"] = "local"
    max_running: Whole | None = None
    lsf_queue: Name | None = None
    partition: Name | None = None
    queue: Name | None = None
    project_code: Name | None = None
    lsf_resource: Name | None = None


class Simulator(Keys):
    queue_system: Annotated[Queue, _mapping_with("name")] = Queue()
    name: Name | None = None
    """The queue, as older releases give it. They also have `cores` and `options` here."""
    cores: Whole | None = None
    options: Name | None = None
    cores_per_node: Count | None = None
    max_memory: Name | None = None
    max_runtime: Whole | None = None
    resubmit_limit: Whole = 1
    delete_run_path: bool = False


class Data(Keys):
    source: str | None = None
    data: Any = None
    """In place of a `source`: what a JSON file is to hold."""
    target: str
    link: bool = False


class Template(Keys):
    template: str
    output_file: str
    extra_data: str | None = None


class Well(Keys):
    name: Name
    drill_time: DrillDays | None = None


class Job(Keys):
    job: str
    results: Any = None
    """What Everest is to store of a run. A study stores the vectors that it has a use for."""


class Config(Keys):
    controls: Annotated[list[Group], Field(min_length=1)]
    objective_functions: Annotated[list[Objective], Field(min_length=1)]
    model: Model
    forward_model: list[Annotated[Job, _mapping_with("job")]]
    wells: list[Well] = Field(default_factory=list)
    input_constraints: list[InputConstraint] = Field(default_factory=list)
    output_constraints: list[OutputConstraint] = Field(default_factory=list)
    optimization: Optimization = Optimization()
    environment: Environment = Environment()
    simulator: Simulator = Simulator()
    install_data: list[Data] = Field(default_factory=list)
    install_templates: list[Template] = Field(default_factory=list)
    install_jobs: list[dict[str, Any]] = Field(default_factory=list)
    workflows: dict[str, Any] = Field(default_factory=dict)
