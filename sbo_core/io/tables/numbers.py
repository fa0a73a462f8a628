"""Numbers as people write them: `1.234,5`, `−3`, `(1,200.00)`, `$ 70`, `8%`, `1.5D+03`."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from sbo_core.io.tables.sheet import Cell, DecimalMark

_LONGEST = 100
"""No number needs more characters, and the patterns never see more."""

# Typographic minus signs, spaces and the Swiss apostrophe; then East Asian full-width characters.
_PLAIN_CHARACTERS = str.maketrans("−–\u2010\u2011\xa0\u2009\u202f\u2019", "----   '") | {
    0xFEE0 + code: code for code in range(ord("!"), ord("~") + 1)
}
_UNIT = r"%|(?:US|[ACR])?\$|[€£¥₹₽]|USD|EUR|GBP|NOK|CAD|AUD|CHF|BRL|kr\.?"
_DRESSED = re.compile(
    rf"'?(?P<sign>[-+(]?) *(?P<before>{_UNIT})? *(?P<inner_sign>[-+(]?) *"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eEdD](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf"(?P<inner_end>\)?) *(?P<after>{_UNIT})? *(?P<end>[-)]?)"
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(\.(?![0-9]{3}$)[0-9]{1,30})?")
"""Most cells, and quick to read. Three decimals are left out: they may be thousands."""
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
# Thousands come in threes; in India all but the last group are twos.
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])"
        rf"(?:(?:[0-9]{{3}}(?P=gap))*|(?:[0-9]{{2}},)+)[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


class Numeral(NamedTuple):
    """What a cell means if the decimal mark is a point, and if it is a comma. One may be None."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""
    """A percent or currency sign. A percentage is already divided by 100, as in a workbook."""

    def value(self, mark: DecimalMark | None) -> float | None:
        """None if it depends on the decimal mark, as `1,234` does, and that is not known."""
        if self.with_point is None or self.with_comma is None:
            return self.with_comma if self.with_point is None else self.with_point
        if mark is None and self.with_point != self.with_comma:
            return None
        return self.with_comma if mark == "," else self.with_point

    def has_decimal(self, mark: DecimalMark) -> bool:
        """Whether it is `mark` that stands in a number of two readings: that gives the smaller."""
        return abs(self.value(mark) or 0) < abs(self.value("," if mark == "." else ".") or 0)


def numeral(cell: Cell) -> Numeral | None:
    """The readings of a cell, or None if it is not a finite number."""
    if not isinstance(cell, str):
        return Numeral(cell, cell) if math.isfinite(cell) else None
    if plain := _PLAIN.fullmatch(cell):
        return Numeral(float(cell), None if plain[1] else float(cell))
    found = len(cell) <= _LONGEST and _DRESSED.fullmatch(cell.translate(_PLAIN_CHARACTERS))
    if not found or (found["before"] and found["after"]):
        return None
    sign = _SIGNS.get("".join(found.group("sign", "inner_sign", "inner_end", "end")))
    if sign is None:
        return None
    unit = found["before"] or found["after"] or ""
    # Shifting the exponent makes 8.1% the very float that 0.081 is, which dividing does not.
    exponent = int(found["exponent"] or 0) - 2 * (unit == "%")
    with_point, with_comma = (_value(sign, found["digits"], mark, exponent) for mark in ".,")
    if with_point is None and with_comma is None:
        return None
    return Numeral(with_point, with_comma, unit)


def marks_shown(numerals: Iterable[Numeral | None]) -> set[DecimalMark]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {
        "." if each.with_comma is None else ","
        for each in numerals
        if each and (each.with_point is None or each.with_comma is None)
    }


def _value(sign: str, digits: str, mark: str, exponent: int) -> float | None:
    found = _DIGITS[mark].fullmatch(digits)
    if not found or digits == mark:
        return None
    plain = digits.replace(found["gap"] or " ", "").replace(mark, ".")
    try:
        value = float(f"{sign}{plain}e{exponent}")
    except ValueError:  # thousands marked in two ways
        return None
    return value if math.isfinite(value) else None
