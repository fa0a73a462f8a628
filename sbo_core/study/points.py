"""A user's own values for the controls, as in a plan."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any

from sbo_core.study.controls import LINEAR_TOLERANCE, Constraint, Control, Controls
from sbo_core.study.item_rules import ItemRules
from sbo_core.study.section import Fault, suggestion


def with_fixed(point: Mapping[str, Any], controls: Sequence[Control]) -> Controls:
    """A user's point may leave out the fixed controls."""
    return {**{each.name: each.fixed for each in controls if each.fixed is not None}, **point}


def point_faults(
    point: Mapping[str, Any],
    controls: Sequence[Control],
    constraints: Sequence[Constraint],
    unbounded: Container[str] = (),
) -> list[Fault]:
    """Why a user's own values for the controls cannot be simulated, if they cannot.

    The controls named in `unbounded` may lie outside their bounds.
    """
    point = with_fixed(point, controls)
    if faults := list(_value_faults(point, controls, unbounded)):
        return faults
    values = [value for control in controls for value in control.spread(point[control.name])]
    places = [at for each in controls if each.is_discrete for at in each.spread(point[each.name])]
    for index, constraint in enumerate(constraints):
        for breach in ItemRules(controls, [constraint]).breaches(places):
            faults.append(((), f"breaks constraints[{index}]: {breach}"))
        for row in constraint.rows(controls):
            terms = [weight * value for weight, value in zip(row, values, strict=True)]
            total, slack = sum(terms), LINEAR_TOLERANCE * sum(map(abs, terms))
            if not constraint.lower - slack <= total <= constraint.upper + slack:
                is_low = total < constraint.lower
                limit = (
                    f"at least {constraint.lower:g}" if is_low else f"at most {constraint.upper:g}"
                )
                cause = f"its sum is {total:g} here, and must be {limit}"
                faults.append(((), f"breaks constraints[{index}]: {cause}"))
                break
    return faults


def _value_faults(
    point: Mapping[str, Any], controls: Sequence[Control], unbounded: Container[str]
) -> Iterator[Fault]:
    names = [control.name for control in controls]
    for name in point:
        if name not in names:
            yield (name,), f"there is no control {name!r}{suggestion(name, names)}"
    if missing := [name for name in names if name not in point]:
        yield (), f"no value for {', '.join(missing)}"
    for control in (each for each in controls if each.name in point):
        place = (control.name,)
        try:
            values = control.spread(point[control.name])
        except ValueError as error:
            yield place, str(error)
            continue
        if len(values) != control.width:
            yield place, f"{len(values)} values where the control takes {control.width}"
        elif control.name not in unbounded and (outside := control.outside(values)):
            yield place, outside
        elif control.integer and any(value % 1 for value in values):
            yield place, "an integer control takes whole numbers"
