"""What a store holds, apart from how it is laid out on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from sbo_core.data.coarse_models import with_measured_costs
from sbo_core.data.records import Cycle, Simulation, pending
from sbo_core.study.simulators import Simulator

Files: TypeAlias = Mapping[str, str]
"""The SHA-256 of each file, by its path from the study file."""

Digests: TypeAlias = Mapping[str, Mapping[str, Files]]
"""For each simulator, the files that it reads: as `grouped` gives them."""

_SHARED = "all"


def grouped(files: Mapping[int | None, Files]) -> dict[str, Files]:
    """Each realization's files, with those that all of them read listed once."""
    shared = set.intersection(*(set(each.items()) for each in files.values()))
    groups: dict[str, Files] = {_SHARED: dict(sorted(shared))}
    for realization, each in files.items():
        if realization is not None:
            groups[str(realization)] = dict(sorted(each.items() - shared))
    return groups


def ungrouped(groups: Mapping[str, Files]) -> dict[int | None, Files]:
    shared = groups[_SHARED]
    own = {int(key): files for key, files in groups.items() if key != _SHARED}
    return {key: {**shared, **files} for key, files in own.items()} if own else {None: shared}


@dataclass(frozen=True)
class Setup:
    """The study as it was last run."""

    text: str
    """The study file."""
    given: Mapping[str, Any]
    """The settings that the file states."""
    settings: Mapping[str, Any]
    """Every setting, with the defaults as they were resolved."""
    templates: Mapping[str, str] = field(default_factory=dict)
    inputs: Digests = field(default_factory=dict)
    """Also of realizations that have left the study: their results count again if they return."""
    versions: Mapping[str, str] = field(default_factory=dict)
    workers: int = 0
    """The most that any run has had. 0 if that is not known."""


@dataclass
class Contents:
    setup: Setup
    cycles: list[Cycle] = field(default_factory=list)
    simulations: dict[int, Simulation] = field(default_factory=dict)
    """The finished simulations, by the number of their request, in the order they came in."""

    def statuses(self) -> dict[int, str]:
        """Of every request, by its number: as the package's docstring lists them."""
        asked = {each.number: "cancelled" for cycle in self.cycles for each in cycle.requests}
        asked |= {number: "withdrawn" for cycle in self.cycles for number in cycle.withdrawn}
        waiting = {each.number: "pending" for each in pending(self.cycles, self.simulations)}
        ran = {n: "succeeded" if run.succeeded else "failed" for n, run in self.simulations.items()}
        aside = {n: "set_aside" for n, run in self.simulations.items() if run.set_aside}
        return asked | waiting | ran | aside

    @property
    def succeeded(self) -> int:
        return sum(simulation.succeeded for simulation in self.simulations.values())

    @property
    def is_of_format_1(self) -> bool:
        """Whether it was last run by a release that wrote that format, and counted no workers."""
        return not self.setup.workers

    @property
    def is_proven(self) -> bool:
        """Whether a simulation of its own has succeeded. Imported ones say nothing of its files."""
        return any(each.succeeded and not each.imported for each in self.simulations.values())

    @property
    def failures(self) -> list[Simulation]:
        failed = [run for run in self.simulations.values() if not (run.succeeded or run.set_aside)]
        return sorted(failed, key=lambda each: each.request.number)

    def costs(self) -> dict[int, float]:
        """What each finished simulation cost, at the study's present rates."""
        # Validating the whole study could load SciPy, which `sbo status` has no time for.
        given = [Simulator(**each) for each in self.setup.settings["simulators"]]
        priced = with_measured_costs(given, self.simulations.values())
        simulators = {each.name: each for each in priced}
        return {
            number: simulators[each.request.simulator].charge(each.seconds, each.attempts)
            for number, each in sorted(self.simulations.items())
        }
