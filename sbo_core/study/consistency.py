"""What can be wrong between the sections of a study file, each being sound by itself."""

from collections.abc import Iterator, Mapping, Sequence

from sbo_core.study.controls import Constraint, Control, free_variables, numbers_among
from sbo_core.study.ensemble import Objective
from sbo_core.study.item_rules import ItemRules
from sbo_core.study.method import Design, Search, Surrogate
from sbo_core.study.parts import DESIGNS, SEARCH_RULES, design_size
from sbo_core.study.past_runs import row_faults
from sbo_core.study.points import point_faults
from sbo_core.study.section import Fault, suggestion
from sbo_core.study.simulators import Simulator
from sbo_core.study.stop import Stop


def design_faults(
    design: Design, controls: Sequence[Control], constraints: Sequence[Constraint]
) -> Iterator[Fault]:
    if design.size == 0 and not design.points and design.table is None:
        yield ("size",), "a design needs a size above 0, or `points`, or a `table`"
    yield from row_faults(design.table or ())
    discrete = [each.name for each in controls if each.is_discrete and each.fixed is None]
    if discrete and not DESIGNS[design.method].uniform:
        yield ("method",), f"{design.method} lays out numbers only; with {discrete[0]} use lhs"
    try:
        design_size(
            design.method, free_variables(controls), 1 if design.size is None else design.size
        )
    except ValueError as error:
        yield ("method",), str(error)
    for index, point in enumerate(design.points):
        # The plan is what the answer is compared with, also once the bounds have left it behind.
        unbounded = () if index else point
        for place, cause in point_faults(point, controls, constraints, unbounded):
            yield ("points", index, *place), cause


def search_faults(search: Search, surrogate: Surrogate) -> Iterator[Fault]:
    rule = SEARCH_RULES[search.method] if search.method else None
    if rule and rule.needs_variance and not surrogate.has_variance:
        cause = f"{search.method} needs a variance, which of the surrogates only gp has"
        yield ("method",), f"{cause}; with {surrogate.model} use surrogate_optimum"


def target_faults(
    design: Design, search: Search, stop: Stop, *, whole_points: bool
) -> Iterator[Fault]:
    """The optimum is estimated from the objective itself, at points that were drawn blindly."""
    targets = [
        (("search", "target"), search.target),
        (("stop", "probability_of_improvement", "target"), stop.probability.target),
    ]
    is_blind = design.table or (DESIGNS[design.method].uniform and design.size != 0)
    for place, target in targets:
        if target == "optimum" and not whole_points:
            yield place, "`optimum` needs a search of whole points, such as expected_improvement"
        elif target == "optimum" and not is_blind:
            yield place, "`optimum` needs a random design, such as lhs"


def ensemble_faults(objective: Objective, ensemble: Mapping[int, float] | None) -> Iterator[Fault]:
    least = objective.min_realizations
    if ensemble is None:
        if objective.risk:
            yield ("risk",), "a risk attitude needs `realizations`"
        if least:
            yield ("min_realizations",), "needs `realizations`"
    elif isinstance(least, int) and least > len(ensemble):
        yield ("min_realizations",), f"{least} is more than the {len(ensemble)} realizations"


def linear_faults(
    constraints: Sequence[Constraint], controls: Sequence[Control]
) -> Iterator[Fault]:
    widths = {control.name: control.periods or 1 for control in controls}
    faults: list[Fault] = []
    for index, constraint in enumerate(constraints):
        names = constraint.linear or {}
        faults += [
            ((index, "linear", name), f"there is no control {name!r}{suggestion(name, widths)}")
            for name in names
            if name not in widths
        ]
        faults += [
            ((index, "linear", each.name), "takes items, which cannot be added up")
            for each in controls
            if each.is_discrete and each.name in names
        ]
        if len({widths.get(name, 1) for name in names} - {1}) > 1:
            faults.append(((index,), "its controls differ in `periods`; give them the same number"))
    yield from faults
    if not faults and any(constraint.linear for constraint in constraints):
        from sbo_core.study.region import is_empty  # loads SciPy, which most files do not need

        if is_empty(numbers_among(controls), constraints):
            yield (), "no controls within their bounds satisfy the linear constraints"


def dependence_faults(controls: Sequence[Control]) -> Iterator[Fault]:
    rules = ItemRules(controls, ())
    for index, control in enumerate(controls):
        try:
            if control.only_with and rules.item(control.only_with)[0] is control:
                raise ValueError("names one of its own items; name one of another control")
        except ValueError as error:
            yield (index, "only_with"), str(error)


def item_rule_faults(
    constraints: Sequence[Constraint], controls: Sequence[Control]
) -> Iterator[Fault]:
    rules = ItemRules(controls, constraints)
    yield from rules.faults
    if rules.faults or not (rules.before or rules.apart or rules.always):
        return
    from sbo_core.study.region import has_no_selection

    places = [
        place
        for each in rules.controls
        for place in ([0] * each.width if each.fixed is None else each.spread(each.fixed))
    ]
    if any(places[first] > places[second] > 0 for first, second in rules.before):
        yield (), "an order is `fixed` at a value that breaks `before`"
    if has_no_selection(rules):
        yield (), "no items satisfy `always` and `never_together` within `min`, `max` and `fixed`"


def budget_faults(stop: Stop, simulators: Sequence[Simulator], ensemble: int) -> Iterator[Fault]:
    need = f"simulating one answer on {simulators[0].name} takes"
    if stop.max_simulations and stop.max_simulations < ensemble:
        yield ("max_simulations",), f"is {stop.max_simulations}, but {need} {ensemble} simulations"
    if stop.max_cost and stop.max_cost < ensemble * simulators[0].cost:
        yield ("max_cost",), f"is {stop.max_cost:g}, but {need} {ensemble * simulators[0].cost:g}"
    if stop.max_cost and not any(each.cost or each.cost_per_hour for each in simulators):
        yield ("max_cost",), "no simulator has a `cost` or a `cost_per_hour`"
