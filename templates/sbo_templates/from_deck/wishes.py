"""What a user may ask of a study from a deck."""

import re
from dataclasses import dataclass
from datetime import date

from sbo_core.errors import InputError
from sbo_core.study.section import suggestion

DRILLING_ORDER = "drilling-order"
KINDS = (
    "injection-rate",
    "injection-pressure",
    "production-rate",
    "production-pressure",
    "polymer",
    "gas-lift",
    DRILLING_ORDER,
)

_LENGTH = re.compile(r"\s*(\d{1,6}(?:\.\d+)?)\s*(d|days?|m|months?|y|years?|)\s*", re.IGNORECASE)
_DAYS = {"": 1.0, "d": 1.0, "m": 365.25 / 12, "y": 365.25}


@dataclass(frozen=True)
class Wishes:
    kinds: tuple[str, ...] = ()
    """Of KINDS: which targets become controls."""
    wells: tuple[str, ...] = ()
    """Names and wildcards: whose targets do. Groups count too."""
    period: float | None = None
    """In days."""
    forecast_from: date | None = None

    def __post_init__(self) -> None:
        for kind in self.kinds:
            if kind not in KINDS:
                raise InputError(
                    f"--controls takes {', '.join(KINDS)}, not {kind!r}{suggestion(kind, KINDS)}"
                )
        if self.period and DRILLING_ORDER in self.kinds:
            raise InputError(
                f"--period cannot go with {DRILLING_ORDER}: its periods are those of the calendar, "
                "and a well's targets would count from its opening"
            )


def days_in(length: str) -> float:
    """Of a length such as 90d, 6m or 2y."""
    match = _LENGTH.fullmatch(length)
    if not match or (days := float(match[1]) * _DAYS[match[2][:1].lower()]) < 1:
        raise InputError(f"--period takes a day or more, such as 90d, 6m or 2y, not {length!r}")
    return days
