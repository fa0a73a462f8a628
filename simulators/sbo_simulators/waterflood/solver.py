"""A direct solver for the pressure equation, by block Gaussian elimination over grid slices.

Importing scipy's sparse or banded solvers takes longer than all the solves of a small model.
"""

import numpy as np

from sbo_simulators.waterflood.grid import Grid
from sbo_simulators.waterflood.items import Floats


class SliceSolver:
    """Slices across the grid's longest axis touch only their neighbours, one face per cell."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        longest = int(np.argmax(grid.cell_number.shape))
        slices = np.moveaxis(grid.cell_number, longest, 0)
        slices = slices.reshape(len(slices), -1)
        self._shape = slices.shape
        order = np.argsort(slices[slices >= 0])
        self._slice, self._place = (index[order] for index in np.nonzero(slices >= 0))
        self._within = self._slice[grid.first] == self._slice[grid.second]

    def solve(self, conductance: Floats, diagonal: Floats, right_sides: Floats) -> Floats:
        """Solve diagonal[i]·x[i] + Σ conductance[i,j]·(x[i] − x[j]) = right_sides[i].

        `conductance` is by face. `right_sides` and the result have shape (cells, k).
        """
        blocks, coupling = self._assemble(conductance, diagonal)
        x = np.zeros((*self._shape, right_sides.shape[1]))
        x[self._slice, self._place] = right_sides
        for k in range(len(blocks)):
            if k:
                blocks[k] -= coupling[k - 1] * blocks[k - 1]
                x[k] += coupling[k - 1] * x[k - 1]
            inverse = np.linalg.inv(blocks[k])
            x[k] = inverse @ x[k]
            blocks[k] = inverse * coupling[k].T
        for k in reversed(range(len(blocks) - 1)):
            x[k] += blocks[k] @ x[k + 1]
        return x[self._slice, self._place]

    def _assemble(self, conductance: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
        """The matrix of each slice, and as a column its conductances to the next slice."""
        grid, within = self._grid, self._within
        count, size = self._shape
        blocks = np.tile(np.eye(size), (count, 1, 1))  # inactive cells keep their row of this
        blocks[self._slice, self._place, self._place] = (
            diagonal
            + grid.total_by_cell(grid.first, conductance)
            + grid.total_by_cell(grid.second, conductance)
        )
        first, second = grid.first[within], grid.second[within]
        for row, column in ((first, second), (second, first)):
            blocks[self._slice[row], self._place[row], self._place[column]] = -conductance[within]
        coupling = np.zeros((count, size, 1))
        first = grid.first[~within]
        coupling[self._slice[first], self._place[first], 0] = conductance[~within]
        return blocks, coupling


class SparseSolver:
    """For a grid with non-neighbour connections, which tie distant slices together."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        own = np.arange(len(grid.pore_volume))
        self._rows = np.concatenate([grid.first, grid.second, own])
        self._columns = np.concatenate([grid.second, grid.first, own])

    def solve(self, conductance: Floats, diagonal: Floats, right_sides: Floats) -> Floats:
        """As `SliceSolver.solve`."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        grid = self._grid
        around = sum(grid.total_by_cell(cells, conductance) for cells in (grid.first, grid.second))
        values = np.concatenate([-conductance, -conductance, diagonal + around])
        matrix = csc_array((values, (self._rows, self._columns)))
        return np.asarray(splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(right_sides))


def solver_for(grid: Grid) -> SliceSolver | SparseSolver:
    return SparseSolver(grid) if (grid.axis < 0).any() else SliceSolver(grid)
