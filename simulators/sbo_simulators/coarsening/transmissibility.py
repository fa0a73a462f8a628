"""Transmissibilities between blocks, fitted to single-phase flow between the deck's own wells."""

from collections.abc import Sequence

import numpy as np
import pyamg
from scipy.sparse import coo_array, csr_matrix

from sbo_core.numerics.arrays import Indices, Matrix, Vector
from sbo_simulators.coarsening.fine_grid import FineGrid
from sbo_simulators.coarsening.partition import block_mean, centres

MAX_PATTERNS = 12
"""With more wells than this, several inject in each pattern of flow."""
STORAGE = 0.01
"""What the rock takes up, beside the wells. It gives a lone well somewhere to flow to."""
WELL_FACTOR = 0.4
"""A defaulted connection factor is about this share of the cell's transmissibilities (Peaceman)."""
CAUTION = 0.1
"""A drop between blocks tells little if its square is below this share of their inner variance."""
WIDEST_RATIO = 30
"""A fit stays within this factor of the geometric value."""

_TOLERANCE = 1e-5


def pressure_patterns(grid: FineGrid, wells: Sequence[tuple[Indices, Vector]]) -> Matrix:
    """Shape (patterns, cells). In each, one well injects a unit rate and the others produce it.

    A well is its cells and their connection factors, with 0 for a default.
    """
    size, first, second, between = len(grid), grid.first, grid.second, grid.transmissibility
    around = np.bincount(first, between, size) + np.bincount(second, between, size)
    level = between * (grid.axis > 0)
    default = WELL_FACTOR * (np.bincount(first, level, size) + np.bincount(second, level, size))
    sources = np.zeros((min(len(wells), MAX_PATTERNS), size))
    for index, (cells, factors) in enumerate(wells):
        sources[index % MAX_PATTERNS, cells] += np.where(factors > 0, factors, default[cells])
    sources = sources[sources.any(axis=1)]
    if not len(sources):
        return sources
    storage = STORAGE * sources.sum(axis=1).mean() * grid.pore_volume / grid.pore_volume.sum()
    diagonal, own = around + sources.sum(axis=0) + storage, np.arange(size)
    places = np.concatenate([[first, second], [second, first], [own, own]], axis=1).astype(np.int32)
    matrix = coo_array((np.concatenate([-between, -between, diagonal]), tuple(places)))
    # Without the second pass, a faulted field takes ten times as many iterations.
    solver = pyamg.ruge_stuben_solver(
        csr_matrix(matrix), CF=("RS", {"second_pass": True}), max_coarse=500, coarse_solver="splu"
    )
    pressures = np.array([solver.solve(each, tol=_TOLERANCE, accel="cg") for each in sources])
    rates = (sources * (1 - pressures)).sum(axis=1, keepdims=True)
    return np.asarray(pressures / np.maximum(rates, _TOLERANCE * sources.sum(axis=1)[:, None]))


def fit_connections(
    grid: FineGrid, block: Indices, pressures: Matrix
) -> tuple[Indices, Vector, Vector]:
    """The pairs of blocks that touch, their transmissibilities, and the vertical share of each.

    With q the fine flux between two blocks and d the drop in their mean pressure, T minimizes
    the sum over patterns of (q - T d)², plus a penalty for leaving the geometric value.
    """
    crosses = block[grid.first] != block[grid.second]
    first, second = grid.first[crosses], grid.second[crosses]
    is_turned = block[first] > block[second]
    first, second = np.where(is_turned, second, first), np.where(is_turned, first, second)
    count = block.max() + 1
    keys, pair = np.unique(block[first] * count + block[second], return_inverse=True)
    pairs, fine = np.column_stack(np.divmod(keys, count)), grid.transmissibility[crosses]

    off_centre, axis = grid.place - centres(grid, block)[block], grid.axis[crosses]
    direction = np.sign(grid.place[second, axis] - grid.place[first, axis])
    length = 1 + direction * (off_centre[first, axis] - off_centre[second, axis])
    stretched = fine / np.maximum(length, 1)
    geometric = np.bincount(pair, stretched).astype(float)

    work, squares, penalty = np.zeros((3, len(pairs)))
    for pressure in pressures:
        mean = block_mean(grid, block, pressure)
        drop = mean[pairs[:, 0]] - mean[pairs[:, 1]]
        work += drop * np.bincount(pair, fine * (pressure[first] - pressure[second]))
        squares += drop**2
        variance = block_mean(grid, block, (pressure - mean[block]) ** 2)
        penalty += CAUTION * variance[pairs].sum(axis=1)
    is_told = work > 0
    fitted = geometric.copy()
    fitted[is_told] = (work + penalty * geometric)[is_told] / (squares + penalty)[is_told]
    fitted = np.clip(fitted, geometric / WIDEST_RATIO, geometric * WIDEST_RATIO)
    return pairs, fitted, np.bincount(pair, stretched * (axis == 0)) / geometric
