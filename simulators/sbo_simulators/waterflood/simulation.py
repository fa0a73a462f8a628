"""March through the schedule: solve for pressure, then transport in as many parts as it takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbo_core.errors import SboError
from sbo_simulators.waterflood.deck import Model
from sbo_simulators.waterflood.fluids import OIL, WATER
from sbo_simulators.waterflood.items import Floats
from sbo_simulators.waterflood.pressure import Flows, PressureEquation
from sbo_simulators.waterflood.solution import Balance, Solution
from sbo_simulators.waterflood.transport import Transport, water_saturation
from sbo_simulators.waterflood.wells import Wells

# After a change of wells, steps start short and grow, to follow the transient in pressure.
_FIRST_STEP_DAYS = 1.0
_STEP_GROWTH = 3.0
# Mobilities age while the flows are frozen, so a step moves at most this share of the pores.
_PORE_VOLUMES_PER_STEP = 0.03
# Chemicals change them faster.
_PORE_VOLUMES_PER_CHEMICAL_STEP = 0.01
# A step ends early once a changing water cut has moved a producer this far from its rate limit.
_RATE_DRIFT = 0.005
# A real step needs hundreds. This many means a cell with next to no pore volume.
_MAX_TRANSPORT_PARTS = 1_000_000


@dataclass(frozen=True)
class Step:
    """What a time step did, and the state at its end. Volumes are at the surface."""

    day: float
    days: float
    report_step: int
    wells: Wells
    well_pressure: Floats
    injected: Floats  # by phase and well; negative for production
    in_place: Floats  # by phase
    mean_pressure: float
    chemicals: dict[str, Balance]


class Reservoir:
    """The state that changes: each cell's pressure, surface volume of each phase, and chemicals."""

    def __init__(self, model: Model) -> None:
        self._grid, self._fluids = model.grid, model.fluids
        self._equation = PressureEquation(model.grid, model.fluids)
        self.solution = Solution(model.chemistry, model.grid, model.fluids)
        self.pressure = model.initial_pressure
        self.saturation = model.initial_saturation
        pores = model.grid.pore_volume * model.fluids.pore_growth(self.pressure)
        volume = pores * np.array([self.saturation, 1 - self.saturation])
        self.stock = volume * model.fluids.shrinkage(self.pressure)

    def mean_pressure(self) -> float:
        """Weighted by the volume of oil, as the format has it, or of the pores if there is none."""
        oil = self._grid.pore_volume * (1 - self.saturation)
        weights = oil if oil.any() else self._grid.pore_volume
        return float(self.pressure @ weights / weights.sum())

    def solve_flows(self, wells: Wells, days: float) -> Flows:
        mobility = self.solution.mobility(self.saturation)
        return self._equation.solve(self.pressure, self.stock, mobility, wells, days)

    def advance(self, wells: Wells, flows: Flows, days: float) -> tuple[float, Floats, Floats]:
        """Follow `flows` for at most `days`.

        Returns the days done, and what the wells injected: by phase, and by chemical.
        """
        transport, solution = Transport(self._grid, wells, flows), self.solution
        solution.feel(flows.oil_potential)
        needed = days / transport.stable_days(solution.slopes)
        if not needed < _MAX_TRANSPORT_PARTS:
            raise SboError(
                f"The flow is too fast for the smallest cells: a step needs {needed:,.0f} parts, "
                f"and the limit is {_MAX_TRANSPORT_PARTS:,}. Check PORO and the rates."
            )
        parts = max(math.ceil(needed), 1)
        injected = np.zeros((2, len(wells.cell)))
        dosed = np.zeros((len(solution.solutes), len(wells.cell)))
        start, done = self.pressure, 0
        shrinkage = self._fluids.shrinkage(start)
        compression = (flows.shrinkage - shrinkage) / parts
        while done < parts:
            fluxes = transport.fluxes(solution.mobility(self.saturation))
            if done and wells.limits_production and _drifted(wells, flows, fluxes.water_fraction):
                break
            for phase in (WATER, OIL):
                gain = transport.gain(fluxes.face[phase], fluxes.connection[phase])
                self.stock[phase] += days / parts * gain
            injected += days / parts * fluxes.connection
            if solution.solutes:
                dosed += solution.carry(transport, wells, fluxes, days / parts)
                solution.settle(self.stock[WATER])
            shrinkage += compression
            self.saturation = water_saturation(self.stock, shrinkage)
            done += 1
        self.pressure = start + done / parts * (flows.pressure - start)
        return done / parts * days, injected @ wells.membership, dosed @ wells.membership


def simulate(model: Model, reservoir: Reservoir | None = None) -> Iterator[Step]:
    """Every time step of the schedule. Pass a `reservoir` to watch its cells."""
    reservoir = reservoir or Reservoir(model)
    solutes = reservoir.solution.solutes
    share = _PORE_VOLUMES_PER_CHEMICAL_STEP if solutes else _PORE_VOLUMES_PER_STEP
    step_volume = share * model.grid.pore_volume.sum()
    day, longest, previous = 0.0, _FIRST_STEP_DAYS, None
    for number, report in enumerate(model.schedule.steps):
        if report.wells != previous:
            wells, previous = Wells(report.wells, model.grid, len(solutes)), report.wells
            longest = _FIRST_STEP_DAYS
        while left := report.end - day:
            planned = left / math.ceil(left / longest)
            flows = reservoir.solve_flows(wells, planned)
            days, injected, dosed = reservoir.advance(wells, flows, planned)
            day = report.end if days == left else day + days
            yield Step(
                day=day,
                days=days,
                report_step=number,
                wells=wells,
                well_pressure=flows.well_pressure,
                injected=injected,
                in_place=reservoir.stock.sum(axis=1),
                mean_pressure=reservoir.mean_pressure(),
                chemicals={name: solutes[name].balance(dosed[n]) for n, name in enumerate(solutes)},
            )
            throughput = np.abs(flows.well_flow).sum() / 2
            longest = _STEP_GROWTH * (days if days < planned else min(longest, report.end))
            if throughput * longest > step_volume:
                longest = step_volume / throughput


def _drifted(wells: Wells, flows: Flows, water_fraction: Floats) -> bool:
    """Whether a producer now passes a rate limit, or is held back by one for no reason."""
    flow = np.abs(flows.well_flow)
    capacity = wells.capacity(wells.mixture(water_fraction, flows.connection), flows.well_shrinkage)
    on_rate = ~np.isclose(flows.well_pressure, wells.pressure_limit) & (flow > 0)
    too_fast = flow > capacity * (1 + _RATE_DRIFT)
    too_slow = on_rate & (flow < capacity * (1 - _RATE_DRIFT))
    return bool(np.any(too_fast | too_slow))
