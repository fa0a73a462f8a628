"""Several objectives, which ask for the front, and what a study with them cannot have."""

from collections.abc import Iterator, Mapping, Sequence

from pydantic import TypeAdapter

from sbo_core.study.ensemble import Objective, Validation
from sbo_core.study.method import Search, Surrogate
from sbo_core.study.parts import SEARCH_RULES
from sbo_core.study.section import Fault, refuse
from sbo_core.study.simulators import Simulator
from sbo_core.study.stop import Stop

MAX_OBJECTIVES = 3
ONLY_ONE = "works only with one objective"


class Objectives(Objective):
    """A list of them. Its own keys are those of the first, by which the front is ordered."""

    listed: tuple[Objective, ...]


def read_objective(given: object) -> Objective:
    """One, or a list."""
    if not isinstance(given, list | tuple):
        return Objective.model_validate(given)
    if not 1 <= len(given) <= MAX_OBJECTIVES:
        raise ValueError(f"lists {len(given)} objectives; a front has two or three")
    listed = TypeAdapter(tuple[Objective, ...]).validate_python(given)
    if len(listed) == 1:
        return listed[0]
    refuse(_list_faults(listed))
    return Objectives(**dict(listed[0]), listed=listed)


def each_of(objective: Objective) -> tuple[Objective, ...]:
    return objective.listed if isinstance(objective, Objectives) else (objective,)


def placed(objective: Objective) -> list[tuple[tuple[int, ...], Objective]]:
    """Each with its place below the key `objective`."""
    listed = each_of(objective)
    return [((at,) if listed[1:] else (), each) for at, each in enumerate(listed)]


def with_sums(objective: Objective, outputs: Mapping[str, float]) -> dict[str, float]:
    """A simulation's outputs, and the weighted sums of them that are objectives."""
    return dict(outputs) | {
        each.output: sum(weight * outputs[name] for name, weight in each.terms.items())
        for each in each_of(objective)
        if each.output not in each.terms
    }


def labelled(objectives: Sequence[Objective]) -> dict[str, Objective]:
    """Each by its output. Where two share one, the risk tells them apart: `npv (cvar 0.2)`."""
    outputs = [each.output for each in objectives]
    return {
        _with_risk(each) if outputs.count(each.output) > 1 else each.output: each
        for each in objectives
    }


def _with_risk(objective: Objective) -> str:
    if not (risk := objective.risk):
        return objective.output
    ((key, value),) = risk.model_dump(exclude_defaults=True).items()
    return f"{objective.output} ({key if value is True else f'{key} {value:.12g}'})"


def _list_faults(listed: Sequence[Objective]) -> Iterator[Fault]:
    names = list(map(_with_risk, listed))
    for at, each in enumerate(listed):
        if names[at] in names[:at]:
            yield (at,), f"{names[at]} is listed twice; give another output or another `risk`"
        if each.min_realizations:
            yield (at, "min_realizations"), "each point of a front needs every realization"


def method_faults(method: str, search: Search, surrogate: Surrogate) -> Iterator[Fault]:
    rule = SEARCH_RULES[method]
    if not (rule.several_objectives and rule.single_simulations):
        yield ("search", "method"), f"{method} {ONLY_ONE}; leave `method` out"
    if search.margin:
        yield ("search", "margin"), ONLY_ONE
    if not surrogate.has_variance:
        yield ("surrogate", "model"), f"{surrogate.model} {ONLY_ONE}; use gp"


def running_faults(
    simulators: Sequence[Simulator], validation: Validation | None, keep: str
) -> Iterator[Fault]:
    for at, simulator in enumerate(simulators):
        for key in (key for key in ("inadequacy", "bias") if getattr(simulator, key)):
            yield ("simulators", at, key), f"is in one unit, and so {ONLY_ONE}; leave it out"
    if validation:
        yield ("validation",), ONLY_ONE
    if keep == "best":
        yield ("keep",), f"`best` {ONLY_ONE}; use `always` or `failed`"


def stop_faults(stop: Stop | None) -> Iterator[Fault]:
    budget = "a budget, such as `stop: {max_simulations: 100}`"
    if stop is None:
        yield ("objective",), f"a study of several objectives needs {budget}"
        return
    for name in stop.rules:
        place = ("stop", "custom", name) if name in (stop.custom or ()) else ("stop", name)
        yield place, f"weighs the gain in one objective; with several, give only {budget}"


def size_faults(
    stop: Stop, simulators: Sequence[Simulator], checked: int, variables: int
) -> Iterator[Fault]:
    """`checked` simulations go to the plan and the front. A fit takes more than `variables`."""
    costs = [simulator.cost for simulator in simulators]
    for key, dear, cheap in ("max_simulations", 1, 1), ("max_cost", costs[0], min(costs)):
        if (limit := getattr(stop, key)) and limit <= checked * dear + variables * cheap:
            cause = f"these points and any plan, on every realization, take {checked * dear:g}"
            yield ("search", "front_size"), f"{cause}; `{key}` is {limit:g}, which leaves no search"
