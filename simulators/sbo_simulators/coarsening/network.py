"""The coarse grid of one realization: blocks, each in the place of one cell, and their links."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sbo_core.numerics.arrays import Indices, Vector
from sbo_simulators.coarsening.aquifers import aquifer_connections
from sbo_simulators.coarsening.fine_grid import FineGrid
from sbo_simulators.coarsening.full_deck import CannotCoarsenError, Cell, FullDeck
from sbo_simulators.coarsening.partition import block_mean, partition, representatives
from sbo_simulators.coarsening.transmissibility import fit_connections, pressure_patterns

END_POINTS = ("SWL", "SWCR", "SWU", "SGL", "SGCR", "SGU", "SOWCR", "SOGCR")
INITIAL_STATE = ("SWAT", "SGAS")

_FEWEST_BLOCKS = 400
_MOST_BLOCKS = 20_000
_CELLS_PER_BLOCK = 45
_LEAST_CELLS_PER_BLOCK = 4


@dataclass(frozen=True)
class Network:
    """Blocks are in the deck's order of the cells that stand for them."""

    shape: tuple[int, ...]
    """Of the deck's grid: nz, ny, nx."""
    full_cells: int
    cell: Indices
    """Each block's place in the deck's arrays."""
    pore_volume: Vector
    pairs: Indices
    """Shape (connections, 2)."""
    transmissibility: Vector
    is_vertical: Vector
    """The share of each connection that runs up or down."""
    means: Mapping[str, Vector]
    """Arrays of the deck whose value in a block is the mean of its cells'."""
    aquifers: tuple[str, ...]
    """The records of AQUANCON."""

    def named(self, blocks: Indices) -> list[str]:
        """As `I J K`."""
        places = np.column_stack(np.unravel_index(self.cell[blocks], self.shape)) + 1
        return [f"{i} {j} {k}" for k, j, i in places.tolist()]


@dataclass(frozen=True)
class Size:
    cells: int | None = None
    """About how many blocks. None to follow from the deck."""
    refinement: int = 1
    """By how much to multiply that."""

    def blocks(self, full_cells: int) -> int:
        usual = min(max(full_cells // _CELLS_PER_BLOCK, _FEWEST_BLOCKS), _MOST_BLOCKS)
        most = max(full_cells // _LEAST_CELLS_PER_BLOCK, 1)
        return self.cells or min(usual * self.refinement, most)


def build_network(
    deck: FullDeck, grid: FineGrid, size: Size, earlier_wells: Mapping[str, dict[Cell, float]]
) -> tuple[Network, Indices]:
    """The network, and the block of each cell. `earlier_wells` are those of a restart file."""
    wells = []
    for _, connections in sorted({**earlier_wells, **deck.wells}.items()):
        cells = grid.cells(connections)
        wells.append((cells[cells >= 0], np.array([*connections.values()])[cells >= 0]))
    if not any(len(cells) for cells, _ in wells):
        raise CannotCoarsenError("no COMPDAT of the deck opens an active cell")
    alone = np.unique(np.concatenate([grid.cells(deck.watched), *(cells for cells, _ in wells)]))
    block = partition(grid, alone[alone >= 0], size.blocks(len(grid)))
    standing = representatives(grid, block)
    block = np.argsort(np.argsort(standing))[block]
    standing.sort()
    pairs, transmissibility, is_vertical = fit_connections(
        grid, block, pressure_patterns(grid, wells)
    )
    return Network(
        shape=grid.number.shape,
        full_cells=len(grid),
        cell=np.flatnonzero(grid.number >= 0)[standing],
        pore_volume=np.bincount(block, grid.pore_volume).astype(float),
        pairs=pairs,
        transmissibility=transmissibility,
        is_vertical=is_vertical,
        means={name: block_mean(grid, block, values) for name, values in _averaged(deck, grid)},
        aquifers=tuple(aquifer_connections(deck, grid, block, standing)),
    ), block


def _averaged(deck: FullDeck, grid: FineGrid) -> Iterator[tuple[str, Vector]]:
    """End points, and the saturations that the deck starts from."""
    names = [start + name for start in ("", "I") for name in END_POINTS]
    names = [name for name in names if deck.mentions(name, "PROPS")]
    if names and deck.find("ENDSCALE"):
        # A mean may be out of order with a table's own end point.
        names = list(dict.fromkeys([*END_POINTS, *names]))
    if deck.find("RESTART"):
        pass  # its saturations come in a restart file of their own
    elif not deck.find("EQUIL"):
        names += [name for name in INITIAL_STATE if deck.mentions(name, "SOLUTION")]
    elif deck.mentions("SWATINIT", "PROPS") and "SWAT" in grid.arrays:
        yield "SWATINIT", grid.arrays["SWAT"]
    lacks_gas, lacks_water = (not deck.find(phase, "RUNSPEC") for phase in ("GAS", "WATER"))
    for name in names:
        is_needless = (lacks_gas and "G" in name) or (lacks_water and "W" in name)
        # Eclipse writes -1e20 where a table's own end point holds.
        if name in grid.arrays and not is_needless and grid.arrays[name].min() >= 0:
            yield name, grid.arrays[name]
