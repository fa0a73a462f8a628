"""The implicit half of a step: the pressure at which the fluids fill the pores, and its flows."""

from dataclasses import dataclass

import numpy as np

from sbo_simulators.waterflood.fluids import OIL, WATER, Fluids
from sbo_simulators.waterflood.grid import Grid
from sbo_simulators.waterflood.items import Floats
from sbo_simulators.waterflood.solver import solver_for
from sbo_simulators.waterflood.wells import Wells

# Without storage the pressure of a region that no well holds is undetermined. The next step
# takes back whatever volume this floor lets through.
_MIN_COMPRESSIBILITY = 1e-9
# A producer's rate limit depends on its mixture, which depends a little on its rate.
_MIXTURE_PASSES = 3


@dataclass(frozen=True)
class Flows:
    """The pressures at the end of a step, and the total flows during it in reservoir volume."""

    pressure: Floats  # by cell
    shrinkage: Floats  # by phase and cell
    face: Floats  # from the face's first cell to its second
    oil_potential: Floats  # its drop across each face
    buoyancy: Floats  # by face: what drives water down and oil up, per unit of mobility
    connection: Floats  # into the cell
    well_pressure: Floats
    well_shrinkage: Floats  # by phase and well
    well_flow: Floats  # into the reservoir


class PressureEquation:
    """The volume balance of Acs, Doleschall and Farkas (1985), with two-point fluxes.

        storage·(p − p_old)/days = net inflow + (fluid volume − pore volume)/days

    The last term returns the error of the step before, so that none builds up.
    """

    def __init__(self, grid: Grid, fluids: Fluids) -> None:
        self._grid, self._fluids = grid, fluids
        self._solver = solver_for(grid)
        self._drop = grid.depth[grid.second] - grid.depth[grid.first]

    def solve(
        self, pressure: Floats, stock: Floats, mobility: Floats, wells: Wells, days: float
    ) -> Flows:
        """`stock` is surface volume and, like `mobility`, by phase and cell."""
        grid, fluids = self._grid, self._fluids
        shrinkage = fluids.shrinkage(pressure)
        volume, pores = stock / shrinkage, grid.pore_volume * fluids.pore_growth(pressure)
        storage = (fluids.compressibility * volume).sum(axis=0)
        storage += max(fluids.rock_compressibility, _MIN_COMPRESSIBILITY) * pores

        gradient = fluids.surface_gradient * shrinkage
        head = (gradient[:, grid.first] + gradient[:, grid.second]) / 2 * self._drop
        potential = pressure[grid.first] - pressure[grid.second] + head
        conductance = grid.transmissibility * _upwind(mobility, potential, grid)
        old_flow = (conductance * potential).sum(axis=0)
        conductance = conductance.sum(axis=0)

        total_mobility = mobility.sum(axis=0)
        water_fraction = mobility[WATER] / total_mobility
        productivity = wells.index * total_mobility[wells.cell]
        well_shrinkage = wells.average(shrinkage, productivity)
        mixture = np.where(wells.injects, 1, wells.average(water_fraction, productivity))
        bore_gradient = fluids.surface_gradient * well_shrinkage * np.array([mixture, 1 - mixture])
        # A connection's flow is productivity × (bottom-hole pressure − balance − change).
        balance = pressure[wells.cell] - bore_gradient.sum(axis=0)[wells.owner] * wells.drop

        # The change in pressure is linear in the bottom-hole pressures. One solve, with a right
        # side for each well, leaves the switching of controls to a system of wells alone.
        right_sides = np.zeros((len(pressure), 1 + len(wells.names)))
        right_sides[:, 0] = grid.net_inflow(old_flow) + (volume.sum(axis=0) - pores) / days
        right_sides[:, 0] -= grid.total_by_cell(wells.cell, productivity * balance)
        right_sides[wells.cell, 1 + wells.owner] = productivity
        diagonal = storage / days + grid.total_by_cell(wells.cell, productivity)
        changes = self._solver.solve(conductance, diagonal, right_sides)
        response = productivity[:, None] * (wells.membership - changes[wells.cell, 1:])
        base_flow = -productivity * (balance + changes[wells.cell, 0])
        for _ in range(_MIXTURE_PASSES if wells.limits_production else 1):
            well_pressure, well_flow = wells.settle(
                wells.membership.T @ response,
                base_flow @ wells.membership,
                wells.capacity(mixture, well_shrinkage),
            )
            connection_flow = response @ well_pressure + base_flow
            mixture = wells.mixture(water_fraction, connection_flow)

        change = changes[:, 0] + changes[:, 1:] @ well_pressure
        steepening = change[grid.first] - change[grid.second]
        return Flows(
            pressure=pressure + change,
            shrinkage=fluids.shrinkage(pressure + change),
            face=old_flow + conductance * steepening,
            oil_potential=potential[OIL] + steepening,
            buoyancy=grid.transmissibility * (head[0] - head[1]),
            connection=connection_flow,
            well_pressure=well_pressure,
            well_shrinkage=well_shrinkage,
            well_flow=well_flow,
        )


def _upwind(mobility: Floats, potential: Floats, grid: Grid) -> Floats:
    """Each phase's mobility in the cell that it last flowed from, by face."""
    first, second = mobility[:, grid.first], mobility[:, grid.second]
    upwind = np.where(potential >= 0, first, second)
    # At rest across an oil-water contact neither phase can leave its upwind cell. Closing the
    # face would seal off the aquifer, so it takes the mean until the flow has a direction.
    return np.where(upwind.any(axis=0), upwind, (first + second) / 2)
