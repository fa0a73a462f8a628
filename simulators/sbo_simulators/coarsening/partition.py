"""Which cells merge into a block, and which one of them stands for it."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sbo_core.numerics.arrays import Indices, Mask, Matrix, Vector
from sbo_simulators.coarsening.fine_grid import FineGrid

REGIONS = ("EQLNUM", "PVTNUM")
"""No block reaches across these."""
BARRIER = 0.01
"""A connection is a barrier if both its cells have one along that axis which is so much wider."""
SLIVER = 0.1
"""A block with less than this share of the mean pore volume joins a neighbour."""
TRACE = 0.02
"""A cell is in the aquifer if its water saturation is this near the highest."""

_WATER, _OIL, _GAS = range(3)
_SIZINGS = 4
_MERGING_ROUNDS = 3


def partition(grid: FineGrid, alone: Indices, blocks: int) -> Indices:
    """The block of each cell, for about so many `blocks`. The cells `alone` merge with none.

    Blocks are boxes, cut where a region, a contact or a barrier runs through them. A box is as
    many cells high as it is wide. Flatter ones match one run better, but its neighbours worse.
    """
    if blocks >= len(grid):
        return np.arange(len(grid))
    zone = _zones(grid)
    kind = _labels(zone, *(grid.arrays[name] for name in REGIONS if name in grid.arrays))
    kind[alone] = kind.max() + 1 + np.arange(len(alone))
    is_alike = kind[grid.first] == kind[grid.second]
    may_merge = is_alike & ~_barriers(grid)
    wanted = max(blocks - len(alone), blocks / 2)
    volume, tried = len(grid) / wanted, []
    for _ in range(_SIZINGS):
        box = _boxes(grid, zone, max(volume, 1))
        block = _components(grid, may_merge & (box[grid.first] == box[grid.second]))
        block = _without_slivers(grid, block, is_alike)
        excess = max(block.max() + 1 - len(alone), 1) / wanted
        tried.append((abs(np.log(excess)), block))
        volume *= excess
    return min(tried, key=lambda each: each[0])[1]


def representatives(grid: FineGrid, block: Indices) -> Indices:
    """Of the block's main rock type, the cell nearest to its mean depth and then to its centre."""
    rock = _labels(block, grid.arrays.get("SATNUM", block))
    rock_volume = np.bincount(rock, grid.pore_volume)[rock]
    off_depth = np.abs(grid.depth - block_mean(grid, block, grid.depth)[block])
    off_centre = np.linalg.norm(grid.place - centres(grid, block)[block], axis=1)
    order = np.lexsort((off_centre, off_depth.round(1), -rock_volume, block))
    return np.asarray(order[np.unique(block[order], return_index=True)[1]])


def centres(grid: FineGrid, block: Indices) -> Matrix:
    """The mean `place` of each block."""
    return np.column_stack([block_mean(grid, block, each) for each in grid.place.T])


def block_mean(grid: FineGrid, block: Indices, values: Vector | Indices) -> Vector:
    """By pore volume."""
    weights = grid.pore_volume
    return np.asarray(np.bincount(block, weights * values) / np.bincount(block, weights), float)


def _zones(grid: FineGrid) -> Indices:
    water, gas = (grid.arrays.get(name, np.zeros(len(grid))) for name in ("SWAT", "SGAS"))
    # An aquifer has the last saturation of its rock's table, which may well be below 1.
    rock = _labels(grid.arrays.get("SATNUM", 0 * water))
    wettest = np.zeros(rock.max() + 1)
    np.maximum.at(wettest, rock, water)
    is_aquifer = water > np.maximum(wettest[rock] - TRACE, 0.5)
    return np.where(is_aquifer, _WATER, np.where(gas > 1 - water - gas, _GAS, _OIL))


def _barriers(grid: FineGrid) -> Mask:
    widest = np.zeros((len(grid), 3))
    for cells in (grid.first, grid.second):
        np.maximum.at(widest, (cells, grid.axis), grid.transmissibility)
    beside = np.minimum(widest[grid.first, grid.axis], widest[grid.second, grid.axis])
    return np.asarray(grid.transmissibility < BARRIER * beside)


def _boxes(grid: FineGrid, zone: Indices, volume: float) -> Indices:
    """Boxes of about `volume` cells. Those of an aquifer are twice as wide and twice as high."""
    k, j, i = (grid.place - grid.place.min(axis=0)).T
    nz, ny, nx = (int(each.max()) + 1 for each in (k, j, i))
    level_axes = max((ny > 1) + (nx > 1), 1)
    height = volume ** (1 / (level_axes + 1))
    layers = min(max(round(nz / height), 1), nz)
    width = max(volume * layers / nz, 1) ** (1 / level_axes)
    columns = [at * max(round(size / width), 1) // size for at, size in ((j, ny), (i, nx))]
    is_aquifer = (zone == _WATER) & (zone != _WATER).any()
    return _labels(*(each >> is_aquifer for each in (_layer_groups(grid, k, layers)[k], *columns)))


def _layer_groups(grid: FineGrid, layer: Indices, groups: int) -> Indices:
    """Merge first the layers in which fronts move most alike (Ward, 1963).

    A front's speed goes as a cell's level transmissibility over its pore volume.
    """
    level = grid.transmissibility * (grid.axis > 0)
    through = np.bincount(grid.first, level, len(grid)) + np.bincount(grid.second, level, len(grid))
    count = int(layer.max()) + 1
    volume = np.bincount(layer, grid.pore_volume, count) + grid.pore_volume.min()
    speed = np.bincount(layer, through, count) / volume
    speed = np.log(speed + BARRIER * speed.max() + np.finfo(float).tiny)
    # Where layers are alike, their depth decides, so that the groups are equally thick.
    traits = np.column_stack([speed, (np.cumsum(volume) - volume / 2) / volume.sum()])
    group = np.arange(count)
    for _ in range(count - groups):
        size = np.bincount(group, volume)
        mean = np.column_stack([np.bincount(group, volume * each) / size for each in traits.T])
        loss = (np.diff(mean, axis=0) ** 2).sum(axis=1) / (1 / size[:-1] + 1 / size[1:])
        group[group > loss.argmin()] -= 1
    return group


def _without_slivers(grid: FineGrid, block: Indices, is_alike: Mask) -> Indices:
    """Each joins the neighbour of its own kind to which it has the widest connection."""
    least = SLIVER * grid.pore_volume.sum() / (block.max() + 1)
    widest_first = np.argsort(-grid.transmissibility, kind="stable")
    for _ in range(_MERGING_ROUNDS):
        is_sliver = np.bincount(block, grid.pore_volume) < least
        is_inner = block[grid.first] == block[grid.second]
        outer = widest_first[(is_alike & ~is_inner)[widest_first]]
        ends = block[np.column_stack([grid.first[outer], grid.second[outer]])].ravel()
        touched, widest = np.unique(ends, return_index=True)
        if not len(joined := outer[widest[is_sliver[touched]] // 2]):
            break
        is_inner[joined] = True
        block = _components(grid, is_inner)
    return block


def _components(grid: FineGrid, kept: Mask) -> Indices:
    ends = grid.first[kept], grid.second[kept]
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(grid), len(grid)))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def _labels(*columns: Vector | Indices) -> Indices:
    """A number from 0 for each combination of the columns' whole, non-negative values."""
    whole = [each.astype(np.intp) for each in columns]
    combined = np.ravel_multi_index(whole, [each.max() + 1 for each in whole])
    return np.unique(combined, return_inverse=True)[1]
