"""Summary vectors by name, with field rates and totals worked out where the deck asks for none."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import SboError
from sbo_simulators.results.summary import NAME_LETTERS, RESTART, as_written

Vector = NDArray[np.float64]

UNLISTED = "UNLISTED"
"""A series of ours, there only if the summary leaves out wells of the deck: how many it does."""
BRINE = "BRINE"
"""A series of ours, there only if the vectors of oil, such as FOPT, are those of brine."""

STORAGE_KEYWORDS = ("CO2STORE", "H2STORE")
"""A deck with one of these has no oil."""

_FIELD_FLOW = re.compile(r"F([OWGLC][PI])([RT])")
_WELL_FLOW = re.compile(r"W[OWGLC]([PI])[RT]:(.+)")
_PERIODS_PER_DAY = {"DAY": 1, "D": 1, "HR": 24, "HOUR": 24, "H": 24}


def rate_of(total: str) -> str:
    """FOPR for FOPT, and WTIRSEA:I1 for WTITSEA:I1."""
    return f"{total[:3]}R{total[4:]}"


def well_of(vector: str) -> str:
    """In upper case. Empty unless the vector is of a well, or of a connection or segment of one."""
    keyword, *place = vector.upper().split(":")
    return place[0] if place and keyword[0] in "WCS" else ""


def calls_brine_oil(keywords: Collection[str]) -> bool:
    """Flow reports the brine of a storage deck as oil, unless the deck has WATER."""
    is_storage = any(each in keywords for each in STORAGE_KEYWORDS)
    return is_storage and "WATER" not in keywords and "COMPS" not in keywords


@dataclass(frozen=True)
class Vectors:
    series: Mapping[str, Vector]
    units: Mapping[str, str]
    undrilled: Collection[str] = ()
    """Wells, in upper case, that the deck need not have. Their vectors are 0, as if shut."""

    def knowing(self, wells: set[str]) -> "Vectors":
        """The same vectors, marked if a sum over their wells would miss some of the deck's."""
        listed = {*self._wells("P"), *self._wells("I")}
        found = listed & {*wells, *(well[:NAME_LETTERS] for well in wells)}
        if not listed or len(found) >= len(wells):
            return self
        return self._marked(UNLISTED, len(wells) - len(found))

    def with_brine_as_oil(self) -> "Vectors":
        return self._marked(BRINE, 1)

    def begun_on(self, day: float) -> "Vectors":
        """The same vectors. If they are of a restart that is not yet dated, it was on `day`."""
        first = self.series["TIME"][0]
        if RESTART not in self.series or not day < first == self.series[RESTART][0]:
            return self
        return self._marked(RESTART, day)

    def steps(self) -> tuple[Vector, Vector]:
        """The days on which the step of each row begins and ends."""
        ends = self.get("TIME")[0]
        first = self.series[RESTART][0] if RESTART in self.series else 0.0
        return np.append(first, ends[:-1]), ends

    def get(self, name: str) -> tuple[Vector, str]:
        """A vector and its unit. One that is missing is an error, never zero."""
        found = self._reported(name)
        flow = _FIELD_FLOW.fullmatch(name)
        if not found and flow and flow[2] == "T" and RESTART not in self.series:
            found = self._from_rate(name)
            found = found and (np.cumsum(found[0]), found[1])
        if not found:
            raise self._missing(name)
        return found

    def amounts(self, name: str) -> tuple[Vector, str]:
        """What a total, such as FOPT, gained in the step that ends at each row."""
        total, from_rate = self._reported(name), self._from_rate(name)
        if not total:
            if not from_rate:
                raise self._missing(name)
            return from_rate
        amounts = np.diff(total[0], prepend=0.0)
        if RESTART in self.series:  # its first total holds all of the base run's
            amounts[0] = from_rate[0][0] if from_rate else 0.0
        return amounts, total[1]

    def _marked(self, name: str, value: float) -> "Vectors":
        column = np.full_like(self.series["TIME"], value)
        return replace(self, series={**self.series, name: column}, units={name: "", **self.units})

    def _reported(self, name: str) -> tuple[Vector, str] | None:
        """The vector itself, or for a field's flow the sum over its wells."""
        for spelt in (name, as_written(name)):
            if spellings := [each for each in self.series if each.upper() == spelt.upper()]:
                spelt = spelt if spelt in spellings else spellings[0]
                return self.series[spelt], self.units.get(spelt, "")
        if (flow := _FIELD_FLOW.fullmatch(name)) and UNLISTED not in self.series:
            parts = [f"W{name[1:]}:{well}" for well in self._wells(direction=flow[1][1])]
            if parts and all(part in self.series for part in parts):
                total = np.sum([self.series[part] for part in parts], axis=0)
                return total, self.units.get(parts[0], "")
        if well_of(name) in self.undrilled:
            return np.zeros_like(self.series["TIME"]), "/DAY" * (name[3:4] == "R")
        return None

    def _wells(self, direction: str) -> list[str]:
        """The wells that may produce (P) or inject (I): all but those that only do the other."""
        directions: dict[str, set[str]] = {}
        for name in self.series:
            if name.startswith("W") and ":" in name:
                flow = _WELL_FLOW.fullmatch(name)
                directions.setdefault(name.partition(":")[2], set()).update(flow[1] if flow else "")
        return sorted(well for well, seen in directions.items() if direction in seen or not seen)

    def _from_rate(self, total: str) -> tuple[Vector, str] | None:
        """Step amounts. The simulators are implicit in time: a row's rate held over its step."""
        if not (rate := self._reported(rate_of(total))):
            return None
        unit, _, period = rate[1].upper().partition("/")
        if period not in _PERIODS_PER_DAY:
            raise SboError(f"{rate_of(total)} is in {rate[1]!r}, which is not a known unit of rate")
        begins, ends = self.steps()
        return rate[0] * (ends - begins) * _PERIODS_PER_DAY[period], unit

    def _missing(self, name: str) -> SboError:
        keyword = name.partition(":")[0]
        owners = [each.partition(":")[2] for each in self.series if each.startswith(f"{keyword}:")]
        others = f" (it has {keyword} for {', '.join(owners[:10])})" if owners else ""
        advice = "add it to the deck's SUMMARY section"
        if as_written(name) != name:
            advice += f", and give no other name the same first {NAME_LETTERS} characters"
        return SboError(f"the summary has no {name}{others}; {advice}")
