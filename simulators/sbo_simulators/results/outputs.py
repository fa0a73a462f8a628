"""A simulation's outputs: from its summary vectors, or from its results file."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real

from sbo_core.data.records import is_result
from sbo_core.errors import InputError, SboError
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.drilling import DrilledWell
from sbo_core.study.ensemble import LARGEST_RESULT
from sbo_core.study.objectives import with_sums
from sbo_core.study.section import suggestion
from sbo_simulators.results.npv import end_of_cash, net_present_value, priced_totals
from sbo_simulators.results.summary import START, TIME_ROUNDING, as_written, day_number
from sbo_simulators.results.vectors import Vector, Vectors, rate_of, well_of

_EXTREME = re.compile(r"(max|min)\s*\(\s*(.*?)\s*\)", re.IGNORECASE)
_VECTOR = re.compile(r"([A-Za-z][\w+-]{1,7})(:[^()]+)?")
_WELL_PRESSURE = re.compile(r"W(BHP|THP|BP[459]?):.*")
_ALWAYS_KEPT = re.compile(r"F[^:]*|(W[OWGLC][PI][RT]|WBHP):.*")


def derive_outputs(
    study: Study,
    series: Mapping[str, Vector],
    units: Mapping[str, str],
    controls: Controls | None = None,
) -> dict[str, float]:
    """The study's outputs from a summary's series. Raises SboError for a missing vector.

    A study that chooses its wells needs the `controls` too.
    """
    economics, controls = study.economics, controls or {}
    wells = wells_drilled(study, controls, series)
    undrilled = [*_left_out(study, controls), *(well.name for well in wells if well.is_late)]
    vectors = Vectors(series, units, {name.upper() for name in undrilled})
    outputs = {}
    for output in study.outputs:
        check_summary_output(study, output)
        if economics and output.lower() == "npv":
            outputs[output] = net_present_value(economics, vectors, wells)
        else:
            outputs[output] = _value(output, vectors, wells)
    if economics and "npv" not in outputs:
        with suppress(SboError):  # it is of interest, but this study does not depend on it
            outputs["npv"] = net_present_value(economics, vectors, wells)
    return checked_outputs(study, outputs)


def wells_drilled(
    study: Study, controls: Controls, series: Mapping[str, Vector]
) -> list[DrilledWell]:
    """Those of a simulation with these series, each at the cost that is paid for it."""
    if not study.drilling:
        return []
    if "TIME" not in series:
        return study.drilling.drilled(controls)
    return study.drilling.drilled(controls, end_of_cash(study.economics, Vectors(series, {})))


def check_summary_output(study: Study, output: str) -> None:
    """Raise InputError if no summary could give this output."""
    if output.lower() != "npv":
        if _needs_open_well(output) and (well := _optional(study, well_of(vector_of(output)))):
            raise InputError(
                f"{output} has no value where {well} is not drilled; set the limit in the deck, "
                f"or add `always: [{well}]` to the constraints"
            )
    elif study.economics is None:
        raise InputError("the output `npv` of a deck needs the section `economics`")
    elif not study.economics.prices:
        raise InputError("`economics` gives no price, so `npv` would always be 0")


def vectors_needed(study: Study) -> list[str]:
    """Those that the outputs name, and those with a price. Rates price a restart's first step."""
    named = [vector_of(output) for output in study.outputs if output.lower() != "npv"]
    totals = priced_totals(study.economics) if study.economics else []
    return [*named, *totals, *map(rate_of, totals)]


def vector_of(output: str) -> str:
    return _parse(output)[1]


def vectors_to_keep(study: Study) -> Callable[[str], bool]:
    """Tells the vectors to store: for the study's outputs, a change of prices, or a plot."""
    needed = {spelt.upper() for name in vectors_needed(study) for spelt in (name, as_written(name))}
    return lambda name: name.upper() in needed or bool(_ALWAYS_KEPT.fullmatch(name))


def checked_outputs(study: Study, outputs: Mapping[str, object]) -> dict[str, float]:
    """The finite numbers among the outputs, which must include all that the study needs."""
    numbers = {
        name: float(value)
        for name, value in outputs.items()
        if isinstance(value, Real) and not isinstance(value, bool) and is_result(float(value))
    }
    for name in study.outputs:
        if name not in outputs:
            raise SboError(f"gave no output {name!r}{suggestion(name, outputs)}")
        if name not in numbers:
            wanted = f"a finite number up to {LARGEST_RESULT:g}"
            raise SboError(f"the output {name!r} is {outputs[name]!r:.60}, not {wanted}")
    return with_sums(study.objective, numbers)


def _value(output: str, vectors: Vectors, wells: list[DrilledWell]) -> float:
    """A well's vector counts from the day that it is ready, and its pressure while it is open."""
    extreme, name = _parse(output)
    values = vectors.get(name)[0]
    for well in (each for each in wells if each.name.upper() == well_of(name)):
        ready = day_number(well.ready) - vectors.series[START][0]
        since = values[vectors.series["TIME"] > ready * (1 + TIME_ROUNDING)]
        values = since if len(since) else values
    if _needs_open_well(output) and not len(values := values[values != 0]):
        raise SboError(f"{output} has no value: {name} is 0 throughout, as for a well that is shut")
    return float(getattr(values, extreme)() if extreme else values[-1])


def _needs_open_well(output: str) -> bool:
    """A simulator writes 0 for the pressure of a shut well, which only `max` passes over."""
    extreme, name = _parse(output)
    return extreme != "max" and bool(_WELL_PRESSURE.fullmatch(name))


def _left_out(study: Study, controls: Controls) -> list[str]:
    """The items that these controls do not take."""
    return [
        item
        for control in study.controls
        if control.is_discrete and control.name in controls
        for item, place in zip(control.items, control.spread(controls[control.name]), strict=True)
        if not place
    ]


def _optional(study: Study, well: str) -> str | None:
    """The well as the order of drilling spells it, if that may leave it out."""
    always = {name.upper() for each in study.constraints for name in each.always or ()}
    for order in (c for c in study.controls if study.drilling and c.name == study.drilling.order):
        if order.min < order.width and always.isdisjoint([well, f"{order.name.upper()}.{well}"]):
            spare = _left_out(study, {order.name: order.fixed or []})
            return next((name for name in spare if name.upper() == well), None)
    return None


def _parse(output: str) -> tuple[str, str]:
    """`max(fwpr)` is ("max", "FWPR"), and `FOPT` is ("", "FOPT")."""
    extreme = _EXTREME.fullmatch(output)
    vector = _VECTOR.fullmatch(extreme[2] if extreme else output)
    if not vector or (vector[1][0] in "WGwg" and not vector[2]) or vector[0].lower() == "value":
        examples = "npv, FOPT, WBHP:PROD1, max(FWPR) or min(WBHP:PROD1)"
        raise InputError(f"{output!r} is no output of a deck, such as {examples}")
    return extreme[1].lower() if extreme else "", vector[1].upper() + (vector[2] or "")
