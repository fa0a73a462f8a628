"""A simulation's outputs: from its summary vectors, or from its results file."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real

from sbo_core.data.records import is_result
from sbo_core.errors import InputError, SboError
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_core.study.ensemble import LARGEST_RESULT
from sbo_core.study.objectives import with_sums
from sbo_core.study.section import suggestion
from sbo_simulators.results.npv import net_present_value, priced_totals
from sbo_simulators.results.summary import as_written
from sbo_simulators.results.vectors import Vector, Vectors, rate_of

_EXTREME = re.compile(r"(max|min)\s*\(\s*(.*?)\s*\)", re.IGNORECASE)
_VECTOR = re.compile(r"([A-Za-z][\w+-]{1,7})(:[^()]+)?")
_ALWAYS_KEPT = re.compile(r"F[^:]*|(W[OWGLC][PI][RT]|WBHP):.*")


def derive_outputs(
    study: Study,
    series: Mapping[str, Vector],
    units: Mapping[str, str],
    controls: Controls | None = None,
) -> dict[str, float]:
    """The study's outputs from a summary's series. Raises SboError for a missing vector.

    A study that pays for the wells it drills needs the `controls` too.
    """
    vectors, economics = Vectors(series, units), study.economics_at(controls or {})
    outputs = {}
    for output in study.outputs:
        check_summary_output(study, output)
        if economics and output.lower() == "npv":
            outputs[output] = net_present_value(economics, vectors)
        else:
            extreme, name = _parse(output)
            values = vectors.get(name)[0]
            outputs[output] = float(getattr(values, extreme)() if extreme else values[-1])
    if economics and "npv" not in outputs:
        with suppress(SboError):  # it is of interest, but this study does not depend on it
            outputs["npv"] = net_present_value(economics, vectors)
    return checked_outputs(study, outputs)


def check_summary_output(study: Study, output: str) -> None:
    """Raise InputError if no summary could give this output."""
    if output.lower() != "npv":
        _parse(output)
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


def _parse(output: str) -> tuple[str, str]:
    """`max(fwpr)` is ("max", "FWPR"), and `FOPT` is ("", "FOPT")."""
    extreme = _EXTREME.fullmatch(output)
    vector = _VECTOR.fullmatch(extreme[2] if extreme else output)
    if not vector or (vector[1][0] in "WGwg" and not vector[2]) or vector[0].lower() == "value":
        examples = "npv, FOPT, WBHP:PROD1, max(FWPR) or min(WBHP:PROD1)"
        raise InputError(f"{output!r} is no output of a deck, such as {examples}")
    return extreme[1].lower() if extreme else "", vector[1].upper() + (vector[2] or "")
