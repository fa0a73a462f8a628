"""What a store holds, apart from how it is laid out on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from sbo_core.records import Cycle, Simulation
from sbo_core.study.simulators import Simulator

Digests: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each simulator, the SHA-256 of each file it reads, by its path from the study file."""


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
    former_inputs: Digests = field(default_factory=dict)
    """Files of realizations that have left the study. Their results count again if they return."""
    versions: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Contents:
    setup: Setup
    cycles: list[Cycle] = field(default_factory=list)
    simulations: dict[int, Simulation] = field(default_factory=dict)
    """The finished simulations, by the number of their request."""

    @property
    def succeeded(self) -> int:
        return sum(simulation.succeeded for simulation in self.simulations.values())

    @property
    def failures(self) -> list[Simulation]:
        return [each for _, each in sorted(self.simulations.items()) if not each.succeeded]

    def costs(self) -> dict[int, float]:
        """What each finished simulation cost, at the study's present rates."""
        # Validating the whole study could load SciPy, which `sbo status` has no time for.
        simulators = {each["name"]: Simulator(**each) for each in self.setup.settings["simulators"]}
        return {
            number: simulators[each.request.simulator].charge(each.seconds, each.attempts)
            for number, each in sorted(self.simulations.items())
        }
