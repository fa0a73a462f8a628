"""Times, ranges, labelled values and the names of simulations, as people read them."""

from sbo_core.data.records import Request
from sbo_core.io.amounts import amount

_UNITS = {"s": 1, "min": 60, "h": 3600, "days": 86_400}
_LARGEST_COUNT = 100
"""Of a unit of time. From there on the next one is used."""


def duration(seconds: float) -> str:
    """`40 s`, `12 min` or `3.5 h`."""
    unit = _unit_for(seconds)
    return amount(_rounded(seconds / _UNITS[unit]), unit)


def durations(low: float, high: float) -> str:
    """`35 to 50 min`, or `50 min to 2.1 h`."""
    if (unit := _unit_for(high)) != _unit_for(low):
        return f"{duration(low)} to {duration(high)}"
    return span(low / _UNITS[unit], high / _UNITS[unit], unit)


def span(low: float, high: float, unit: str) -> str:
    """`1,200 to 1,900 USD`, with the two digits that an estimate deserves."""
    low, high = _rounded(low), _rounded(high)
    return (
        f"about {amount(high, unit)}" if low == high else f"{amount(low)} to {amount(high, unit)}"
    )


def source_of(request: Request) -> str:
    if request.realization is None:
        return request.simulator
    return f"{request.simulator}, realization {request.realization}"


def name_of(request: Request) -> str:
    return f"Simulation {request.number} ({source_of(request)})"


def aligned(rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows.items())


def _unit_for(seconds: float) -> str:
    return next((unit for unit, size in _UNITS.items() if seconds < _LARGEST_COUNT * size), "days")


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
