"""How far a coarse run is from the full run of the same deck, and when that misleads."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sbo_core.data.records import Simulation
from sbo_core.numerics.arrays import Vector
from sbo_core.study.controls import Controls

TIMES = 8
"""Volumes are compared at this many evenly spaced times."""
FAR = 0.2
"""With a mean mismatch above this, it is a model of another reservoir."""
LEAST_DIFFERENCES = 3
"""So many differences between full runs are needed to judge it by them."""
LEAST_CORRELATION = 0.5
HARMLESS = 0.01
"""An error of this share of the objective misleads no one, however close the full runs are."""

_STREAMS = ("OP", "WP", "WI", "GP", "GI")
_MEASURED_AGAINST = {"WP": "OP", "WI": "OP", "GP": "GI", "GI": "GP"}
"""Besides its own volume. A trickle may be wrong by any factor without mattering."""


@dataclass(frozen=True)
class FullRun:
    deck: str
    """The digest of its deck."""
    controls: Controls
    realization: int | None
    core_seconds: float
    objective: float
    days: list[float]
    volumes: dict[str, list[float]]
    """What the field and each well had produced and injected by those days."""

    @classmethod
    def of(cls, deck: str, run: Simulation, objective: str, cores: int) -> Self:
        assert run.outputs
        time, request = run.series["TIME"], run.request
        days = np.linspace(time[0], time[-1], TIMES + 1)[1:]
        volumes = {name: each.tolist() for name, each in _volumes(run.series, days).items()}
        spent = cores * run.seconds / run.attempts
        value = run.outputs[objective]
        return cls(deck, request.controls, request.realization, spent, value, [*days], volumes)

    def residuals(self, coarse: Simulation) -> Vector:
        """Each as a share of the field's volume. Their root sum of squares is the mismatch."""
        theirs, errors = _volumes(coarse.series, np.array(self.days)), [np.zeros(0)]
        for name, own in self.volumes.items():
            stream = name[1:3]
            scale = self.total(stream) + self.total(_MEASURED_AGAINST.get(stream, ""))
            if scale > 0:
                errors.append((theirs.get(name, 0) - np.array(own)) / scale)
        return np.concatenate(errors) / math.sqrt(2 * TIMES)  # the wells repeat the field

    def total(self, stream: str) -> float:
        return self.volumes.get(f"F{stream}R", [0.0])[-1]


@dataclass(frozen=True)
class Check:
    deck: str
    realization: int | None
    full: float
    coarse: float | None
    """The objective; None if the coarse run failed."""
    mismatch: float
    speedup: float
    cells: int
    full_cells: int


def how_it_misleads(checks: Sequence[Check]) -> str:
    """As a clause; empty if it does not. An offset, or one for each realization, does no harm."""
    ran = [each for each in checks if each.coarse is not None]
    if 2 * len(ran) < len(checks):
        return "it fails where the full model runs"
    if (mismatch := np.mean([each.mismatch for each in ran])) > FAR:
        return f"its volumes are {mismatch:.0%} from those of the full runs"
    by_realization = defaultdict(list)
    for each in ran:
        by_realization[each.realization].append((each.full, each.coarse or 0.0))
    if (differences := len(ran) - len(by_realization)) < LEAST_DIFFERENCES:
        return ""
    full, coarse = np.vstack([each - np.mean(each, axis=0) for each in by_realization.values()]).T
    error = np.linalg.norm(full - coarse) / np.sqrt(differences)
    is_harmless = error <= HARMLESS * np.mean([abs(each.full) for each in ran])
    if is_harmless or full @ coarse > LEAST_CORRELATION * np.sqrt(
        (full @ full) * (coarse @ coarse)
    ):
        return ""
    return f"it does not predict the differences between {len(ran)} full runs"


def _volumes(series: Mapping[str, Vector], days: Vector) -> dict[str, Vector]:
    """From the rates, which a well has even where the deck asks for none of its totals.

    They count from the first row, since a restart does not say how long its first step was.
    """
    time = series["TIME"]
    return {
        name: np.interp(days, time, np.cumsum(rate * np.diff(time, prepend=time[0])))
        for name, rate in series.items()
        if name[0] in "FW" and name[1:3] in _STREAMS and name.partition(":")[0][3:] == "R"
    }
