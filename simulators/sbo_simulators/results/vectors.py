"""Summary vectors by name, with field rates and totals worked out where the deck asks for none."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import SboError
from sbo_simulators.results.summary import RESTART

Vector = NDArray[np.float64]

UNLISTED = "UNLISTED"
"""A series of ours, there only if the summary leaves out wells of the deck: how many it does."""

_FIELD_FLOW = re.compile(r"F([OWGLC][PI])([RT])")
_WELL_FLOW = re.compile(r"W[OWGLC]([PI])[RT]:(.+)")
_PERIODS_PER_DAY = {"DAY": 1, "D": 1, "HR": 24, "HOUR": 24, "H": 24}


def rate_of(total: str) -> str:
    """FOPR for FOPT, and WTIRSEA:I1 for WTITSEA:I1."""
    return f"{total[:3]}R{total[4:]}"


@dataclass(frozen=True)
class Vectors:
    series: Mapping[str, Vector]
    units: Mapping[str, str]

    def knowing(self, wells: set[str]) -> "Vectors":
        """The same vectors, marked if a sum over their wells would miss some of the deck's."""
        listed = {*self._wells("P"), *self._wells("I")}
        if not listed or wells <= listed:
            return self
        count = np.full_like(self.series["TIME"], len(wells - listed))
        return Vectors({**self.series, UNLISTED: count}, {**self.units, UNLISTED: ""})

    def begun_on(self, day: float) -> "Vectors":
        """The same vectors. If they are of a restart that is not yet dated, it was on `day`."""
        first = self.series["TIME"][0]
        if RESTART not in self.series or not day < first == self.series[RESTART][0]:
            return self
        return Vectors({**self.series, RESTART: np.full_like(self.series["TIME"], day)}, self.units)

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

    def _reported(self, name: str) -> tuple[Vector, str] | None:
        """The vector itself, or for a field's flow the sum over its wells."""
        spellings = [each for each in self.series if each.upper() == name.upper()]
        if spellings:
            name = name if name in spellings else spellings[0]
            return self.series[name], self.units.get(name, "")
        if (flow := _FIELD_FLOW.fullmatch(name)) and UNLISTED not in self.series:
            parts = [f"W{name[1:]}:{well}" for well in self._wells(direction=flow[1][1])]
            if parts and all(part in self.series for part in parts):
                total = np.sum([self.series[part] for part in parts], axis=0)
                return total, self.units.get(parts[0], "")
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
        return SboError(f"the summary has no {name}{others}; add it to the deck's SUMMARY section")
