"""The whole study file."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from sbo_core.io.tables import read_table
from sbo_core.study.cluster import Cluster, Keep
from sbo_core.study.consistency import (
    budget_faults,
    dependence_faults,
    design_faults,
    ensemble_faults,
    item_rule_faults,
    linear_faults,
    search_faults,
    target_faults,
)
from sbo_core.study.controls import (
    MAX_VARIABLES,
    Constraint,
    Control,
    Controls,
    free_variables,
)
from sbo_core.study.drilling import Drilling
from sbo_core.study.economics import Economics
from sbo_core.study.ensemble import Objective, Realizations, Validation, shares
from sbo_core.study.method import MAX_BATCH, Design, Search, Surrogate
from sbo_core.study.objectives import (
    each_of,
    method_faults,
    placed,
    read_objective,
    running_faults,
    size_faults,
    stop_faults,
    with_sums,
)
from sbo_core.study.parts import SEARCH_RULES, design_size
from sbo_core.study.past_runs import read_runs
from sbo_core.study.points import with_fixed
from sbo_core.study.section import (
    Name,
    Number,
    Section,
    Whole,
    beside_study,
    refuse,
    repeated,
)
from sbo_core.study.simulators import RUNNING_KEYS, Simulator, with_coarse_models
from sbo_core.study.stop import ProbabilityRule, Stop

MAX_SIMULATORS = 10


class Study(Section):
    """A validated study file.

    A section is checked against the valid ones above it, so that one pass finds every fault.
    """

    name: Name = "study"
    """What the study is called in the Prefect UI and in its report."""
    seed: Whole = 0
    """Of its random numbers. With a stated `search.batch`, the same seed gives the same study."""
    controls: Annotated[tuple[Control, ...], Field(min_length=1)]
    """What the study may change: at most 500 values, each period and item counted."""
    realizations: Realizations | None = None
    """The numbers of the ensemble's members, at most 1,000: a range such as `1-10`, a list, or
    each number with its weight. Without it there is one model."""
    simulators: Annotated[tuple[Simulator, ...], Field(min_length=1, max_length=MAX_SIMULATORS)]
    """The first is the reference, whose results are the answer. Any others are cheaper
    approximations of it."""
    objective: Objective
    """The output to maximize or minimize. A list of two or three asks for their front."""
    economics: Economics | None = None
    """The prices behind the output `npv`."""
    drilling: Drilling | None = None
    """The rigs, times and costs that turn an `order` of wells into dates."""
    constraints: tuple[Constraint, ...] = ()
    """Limits on sums of controls or on outputs, and rules for the items of choices and orders."""
    design: Design = Design()
    """The simulations that come before the search."""
    surrogate: Surrogate = Surrogate()
    """The model that is fitted to the results."""
    search: Search = Search()
    """How the next simulations are chosen."""
    stop: Stop = Stop(value_of_information=True, probability_of_improvement=ProbabilityRule())
    """The budgets and rules, of which the first to fire ends the search. Without this section, the
    rules are `value_of_information` and `probability_of_improvement`, and there is no budget."""
    validation: Validation | None = None
    """Realizations that the search never sees. The answer and the plan run on them at the end."""
    cluster: Cluster | Name | None = None
    """Where the simulations run: these keys, the path of a profile (.yaml) that holds them, or the
    name of a block. By default this machine."""
    keep: Keep = "always"
    """Which run folders stay on the disk."""
    straggler_limit: Annotated[Number, Field(ge=2)] | None = None
    """End a simulation, as a failure, once it has run this many times as long as is usual for its
    simulator and realization. By default none is ended."""

    @property
    def reference(self) -> Simulator:
        return self.simulators[0]

    @property
    def weights(self) -> dict[int | None, float]:
        return shares(self.realizations)

    @property
    def sources(self) -> int:
        """How many different simulations there are of the same controls."""
        return len(self.weights) * len(self.simulators)

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """Where there are several, `objective` stands for the first."""
        return each_of(self.objective)

    @property
    def has_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs that every simulation must give, the objective's first."""
        return _outputs(self.objective, self.constraints)

    @property
    def variables(self) -> int:
        """How many numbers there are to choose."""
        return free_variables(self.controls)

    @property
    def method(self) -> str:
        if self.search.method:
            return self.search.method
        if self.has_front:
            return "hypervolume_improvement"
        if not self.surrogate.has_variance:
            return "surrogate_optimum"
        if self.sources > 1 or self.reference.inadequacy:
            return "value_of_information"
        return "expected_improvement"

    @property
    def single_simulations(self) -> bool:
        """Whether its search buys those, and not points on the whole ensemble."""
        return SEARCH_RULES[self.method].single_simulations

    @property
    def simulations_per_point(self) -> int:
        return 1 if self.single_simulations else len(self.weights)

    @property
    def needs_timing(self) -> bool:
        """Whether what is affordable is unknown until some simulations have been timed."""
        hourly = any(each.cost_per_hour for each in self.simulators)
        return bool(self.stop.max_hours or (self.stop.max_cost and hourly))

    @property
    def may_overlap(self) -> bool:
        """Whether cycles need not wait for each other. A design alone is to be run in full."""
        if self.search.overlap is not None:
            return self.search.overlap
        return self.search.batch is None and self.stop.max_cycles != 0

    def spared(self, ensemble: int) -> int:
        """How many of so many realizations may fail at controls that still have a value."""
        least = self.objective.min_realizations
        if least is None:
            return 0
        share = float(least[:-1]) / 100 if isinstance(least, str) else least / len(self.weights)
        return ensemble - max(math.ceil(round(share * ensemble, 9)), 1)

    def simulator(self, name: str) -> Simulator:
        return next(simulator for simulator in self.simulators if simulator.name == name)

    def typed(self, point: Mapping[str, Any]) -> Controls:
        """A user's values for the controls, free of `point_faults`, as simulators see them."""
        point = with_fixed(point, self.controls)
        return {each.name: each.typed(each.spread(point[each.name])) for each in self.controls}

    def resolved(self, workers: int = 1, *, approval: bool = False) -> Self:
        """The same study with every choice made that the file left open."""
        batch = self.search.batch or min(math.ceil(workers / self.simulations_per_point), MAX_BATCH)
        overlap = self.search.overlap
        if overlap is None and workers > 1 and self.may_overlap and not approval:
            overlap = True
        chosen = {"method": self.method, "batch": batch, "overlap": overlap}
        search, size = self.search.model_copy(update=chosen), self.design.size
        size = self._design_size(batch, bool(overlap)) if size is None else size
        size = design_size(self.design.method, self.variables, size)
        design = self.design.model_copy(update={"size": size})
        return self.model_copy(update={"search": search, "design": design})

    def digest(self) -> str:
        """Of all that bears on a decision: a new name or timeout reopens no finished study.

        Nor must a new release, so a key that one adds is None unless it is given.
        """
        ignored: dict[str, Any] = dict.fromkeys(
            ["name", "cluster", "keep", "straggler_limit"], True
        )
        ignored |= {"search": {"overlap"}}
        ignored |= {"objective": {"unit"}, "simulators": {"__all__": RUNNING_KEYS}}
        settings = self.model_dump_json(exclude_none=True, exclude=ignored)
        return hashlib.sha256(settings.encode()).hexdigest()[:16]

    def _design_size(self, batch: int, overlap: bool) -> int:
        """Enough points for a first fit and for every worker, and at most a third of the budget."""
        size = min(2 * self.variables + 2, self.variables + 10)
        size = max(size, min(len(self.weights), 2 * size) if self.simulations_per_point == 1 else 0)
        size = max(size - self._past_results(), 0)
        if overlap and size:  # half of those results are in when a worker first needs a decision
            size = max(size, batch + size // 2 - 1)
        else:
            size = batch * math.ceil(size / batch)
        if self.stop.max_simulations:
            size = min(size, max(2, self.stop.max_simulations // (3 * self.simulations_per_point)))
        return size

    def _past_results(self) -> int:
        """How many of the design's points the table of past runs stands in for."""
        rows = [row for row in self.design.table or () if row["outputs"]]
        if self.single_simulations:
            return len(rows)
        runs = Counter(str(r["controls"]) for r in rows if r["simulator"] == self.reference.name)
        return sum(count == len(self.weights) for count in runs.values())

    @field_validator("controls")
    @classmethod
    def _check_controls(cls, controls: tuple[Control, ...]) -> tuple[Control, ...]:
        if (count := sum(control.width for control in controls)) > MAX_VARIABLES:
            raise ValueError(f"{count} values to choose, and the limit is {MAX_VARIABLES}")
        if not free_variables(controls):
            raise ValueError("every control is fixed, which leaves nothing to choose")
        refuse([*repeated(control.name for control in controls), *dependence_faults(controls)])
        return controls

    @field_validator("simulators")
    @classmethod
    def _check_simulators(cls, simulators: tuple[Simulator, ...]) -> tuple[Simulator, ...]:
        faults = repeated(simulator.name for simulator in simulators)
        if simulators[0].bias:
            faults.append(((0, "bias"), "the first simulator is the reference, which has no bias"))
        refuse(faults)
        return with_coarse_models(simulators)

    @field_validator("objective", mode="before")
    @classmethod
    def _read_list(cls, given: object) -> object:
        return read_objective(given) if isinstance(given, list | tuple) else given

    @field_serializer("objective", mode="wrap")
    def _write_list(self, objective: Objective, write: SerializerFunctionWrapHandler) -> Any:
        return list(map(write, self.objectives)) if self.has_front else write(objective)

    @field_validator("objective")
    @classmethod
    def _check_objective(cls, objective: Objective, info: ValidationInfo) -> Objective:
        if "realizations" in info.data:
            refuse(
                ((*at, *place), cause)
                for at, each in placed(objective)
                for place, cause in ensemble_faults(each, info.data["realizations"])
            )
        return objective

    @field_validator("drilling")
    @classmethod
    def _check_drilling(cls, drilling: Drilling | None, info: ValidationInfo) -> Drilling | None:
        if drilling and info.data.keys() >= {"controls", "simulators", "economics"}:
            refuse(drilling.faults(info.data["controls"]))
            has_decks = all(simulator.writes_summary for simulator in info.data["simulators"])
            if drilling.has_costs and not (has_decks and info.data["economics"]):
                raise ValueError("a `cost` is paid in the `npv` of a deck, which needs `economics`")
        return drilling

    @field_validator("constraints")
    @classmethod
    def _check_constraints(
        cls, constraints: tuple[Constraint, ...], info: ValidationInfo
    ) -> tuple[Constraint, ...]:
        if controls := info.data.get("controls"):
            refuse(
                [*linear_faults(constraints, controls), *item_rule_faults(constraints, controls)]
            )
        return constraints

    @field_validator("design", mode="before")
    @classmethod
    def _read_table(cls, design: object, info: ValidationInfo) -> object:
        if not (isinstance(design, dict) and isinstance(design.get("table"), str | Path)):
            return design
        above = ("controls", "realizations", "simulators", "objective", "constraints")
        if not info.data.keys() >= set(above):
            return design | {"table": ()}  # their own faults are reported
        controls, realizations, simulators, objective, constraints = map(
            info.data.__getitem__, above
        )
        outputs = _outputs(objective, constraints)
        table = read_table(
            beside_study(design["table"], info), [*outputs, *(c.name for c in controls)]
        )
        names = [simulator.name for simulator in simulators]
        rows = read_runs(table, controls, outputs, realizations, names)
        summed = (row["outputs"] and with_sums(objective, row["outputs"]) for row in rows)
        return design | {"table": [r | {"outputs": o} for r, o in zip(rows, summed, strict=True)]}

    @field_validator("design")
    @classmethod
    def _check_design(cls, design: Design, info: ValidationInfo) -> Design:
        if controls := info.data.get("controls"):
            refuse(design_faults(design, controls, info.data.get("constraints", ())))
        return design

    @field_validator("search")
    @classmethod
    def _check_search(cls, search: Search, info: ValidationInfo) -> Search:
        surrogate = info.data.get("surrogate", Surrogate())
        refuse(search_faults(search, surrogate))
        return search

    @field_validator("stop")
    @classmethod
    def _check_stop(cls, stop: Stop, info: ValidationInfo) -> Stop:
        if "realizations" in info.data and (simulators := info.data.get("simulators")):
            refuse(budget_faults(stop, simulators, len(shares(info.data["realizations"]))))
        return stop

    @model_validator(mode="after")
    def _check_front(self) -> Self:
        size, stop = self.search.front_size, self.stop if "stop" in self.model_fields_set else None
        if self.has_front:
            faults = [
                *method_faults(self.method, self.search, self.surrogate),
                *running_faults(self.simulators, self.validation, self.keep),
                *stop_faults(stop),
            ]
            if size and self.sources > 1:
                checked = (size + bool(self.design.points)) * len(self.weights)
                faults += size_faults(self.stop, self.simulators, checked, self.variables)
            refuse(faults)
        elif size:
            refuse([(("search", "front_size"), "needs a list of two or three under `objective`")])
        return self

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        whole_points = not self.single_simulations or self.sources == 1
        refuse(target_faults(self.design, self.search, self.stop, whole_points=whole_points))
        return self

    @field_validator("validation")
    @classmethod
    def _check_validation(cls, held: Validation | None, info: ValidationInfo) -> Validation | None:
        if held and "realizations" in info.data:
            if info.data["realizations"] is None:
                raise ValueError("validation needs a study with `realizations`")
            if seen := sorted(held.realizations.keys() & info.data["realizations"].keys()):
                refuse([(("realizations",), f"the search already uses realization {seen[0]}")])
        return held


def _outputs(objective: Objective, constraints: Sequence[Constraint]) -> tuple[str, ...]:
    constrained = [each.output for each in constraints if each.output]
    optimized = [name for each in each_of(objective) for name in each.terms]
    return tuple(dict.fromkeys([*optimized, *constrained]))
