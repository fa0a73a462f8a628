"""Numbers and names for a reader who wants them at a glance."""

import math
from collections.abc import Iterable, Sequence

from prefect_sbo.results.best import objective_name
from sbo_core.data.records import Simulation
from sbo_core.io.amounts import amount
from sbo_core.study import Study
from sbo_core.study.prices import GAS_KEYS, LIQUID_KEYS

MOST_DIGITS = 10
"""Values that agree further than this differ by rounding alone."""

MAX_CALLED = 9


def brief(value: float, unit: str = "", *, digits: int = 4, signed: bool = False) -> str:
    """`47.93M USD`, `292,000 USD` or `0.3979`."""
    value = float(f"{value:.{digits}g}") + 0.0  # adding zero takes the sign off −0
    text = amount(value)
    for factor, suffix in ((1e6, "M"), (1e9, "G")):
        if factor <= abs(value) < 1e3 * factor:
            text = f"{value / factor:#.{digits}g}".rstrip(".") + suffix
    text = ("+" if signed and value > 0 else "") + text.replace("-", "−")
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit else text


def digits_for(low: float, high: float, least: int) -> int:
    """Enough to tell a hundredth of the way from `low` to `high`, as between 2,500 and 2,520."""
    if not 0 < high - low < math.inf:
        return least
    needed = 2 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))
    return min(max(needed, least), MOST_DIGITS)


def in_words(value: float, unit: str = "", *, digits: int = 4) -> str:
    """`47.93 million USD`. In an oil company, M is as likely to be read as a thousand."""
    text = brief(value, digits=digits).replace("M", " million").replace("G", " billion")
    return f"{text} {unit}".rstrip()


def percent(share: float) -> str:
    """Never rounded to a certainty that it is not."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.1 or 0.99 < share < 1 else f"{share:.0%}"


def duration(hours: float) -> str:
    for unit, length in (("days", 24), ("hours", 1), ("minutes", 1 / 60)):
        if hours >= 2 * length:
            return brief(hours / length, unit, digits=3 if hours >= 100 * length else 2)
    return f"{3600 * hours:.0f}\N{NO-BREAK SPACE}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[object]) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def called(runs: Iterable[Simulation]) -> str:
    """`Simulation 12, realization 3`, or `Simulations 4, 5 and 6`."""
    first, *others = sorted((run.request for run in runs), key=lambda request: request.number)
    if not others:
        where = "" if first.realization is None else f", realization {first.realization}"
        return f"Simulation {first.number}{where}"
    numbers: list[object] = [each.number for each in (first, *others[:MAX_CALLED])]
    rest = [f"{len(others) - MAX_CALLED} more"] if others[MAX_CALLED:] else []
    return f"Simulations {listed([*numbers, *rest])}"


def measure(study: Study) -> str:
    """What the study optimizes, such as `expected NPV`."""
    objective, name = study.objective, objective_name(study.objective)
    if len(study.weights) == 1:
        return name
    risk = objective.risk
    if risk and risk.worst_case:
        return f"worst-case {name}"
    if risk and risk.cvar:
        return f"mean {name} of the worst {100 * risk.cvar:g}%"
    if risk and risk.standard_deviations:
        lean = "less" if objective.maximize else "plus"
        return f"expected {name} {lean} {risk.standard_deviations:g} sd"
    return f"expected {name}"


def prices(study: Study) -> list[str]:
    """What an NPV assumes, for a reader who is sent the page without the study."""
    if not (economics := study.economics) or all("npv" not in e.terms for e in study.objectives):
        return []
    per: dict[str, str] = dict.fromkeys(LIQUID_KEYS, economics.liquid_unit)
    per |= dict.fromkeys(GAS_KEYS, economics.gas_unit or "m3")
    parts = []
    for key, price in economics.prices.items():
        dated = price.values() if isinstance(price, dict) else [price]
        if values := [each for each in dated if each is not None]:
            text = " to ".join(map(amount, sorted({min(values), max(values)})))
            text += f" per {per[key]}" if key in per else ""
            parts.append(f"{key.replace('_', ' ')} {text}{' by date' * isinstance(price, dict)}")
    if economics.capital_costs:
        parts.append(f"capital costs {amount(sum(economics.capital_costs.values()))}")
    if study.drilling and study.drilling.has_costs:
        parts.append("the cost of each well that is drilled")
    if economics.cash_from:
        parts.append(f"cash counted from {economics.cash_from}")
    if economics.cash_until:
        parts.append(f"cash counted until {economics.cash_until}")
    if not economics.discount_rate:
        return [*parts, "no discounting"]
    day = economics.reference_date or "the start of the deck"
    return [*parts, f"discounting at {100 * economics.discount_rate:g}% a year to {day}"]
