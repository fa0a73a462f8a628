"""What can have a price, and the names of those prices."""

import re

from sbo_core.io.text import folded, quoted
from sbo_core.study.section import nearest

LIQUID_KEYS = {"oil_price": "FOPT", "water_production_cost": "FWPT", "water_injection_cost": "FWIT"}
GAS_KEYS = {"gas_price": "FGPT", "gas_injection_cost": "FGIT"}
OPERATING_COST = "operating_cost_per_year"
KEYS = (*LIQUID_KEYS, *GAS_KEYS, OPERATING_COST)

# The fourth letter of a total is T. So is that of the water cut, which is no total.
_TOTAL = re.compile(r"(?!.WCT)(F[A-Z]{2}T[A-Z0-9]{0,4}|[WG][A-Z]{2}T[A-Z0-9]{0,4}:.+)", re.I)
_VECTOR_KEY = re.compile(r"(.+?)[\s_-]+(price|cost)", re.I)


def total_name(text: str) -> str:
    """A cumulative vector, as a summary spells it. Raises ValueError for any other name."""
    if not _TOTAL.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a total, such as FCIT or WOPT:PROD1")
    keyword, colon, owner = text.partition(":")
    return keyword.upper() + colon + owner


def price_key(text: str) -> str:
    """`Oil Price` is `oil_price`, and `fcit cost` is `FCIT_cost`. Raises ValueError."""
    if folded(text) in KEYS:
        return folded(text)
    if (vector := _VECTOR_KEY.fullmatch(text)) and _TOTAL.fullmatch(vector[1]):
        return f"{total_name(vector[1])}_{vector[2].lower()}"
    meant = f"{text}_cost" if _TOTAL.fullmatch(text) else nearest(folded(text), KEYS)
    raise ValueError(f"is not the name of a price; did you mean {meant!r}?")
