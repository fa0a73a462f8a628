"""Carry the connections of analytic aquifers over to the blocks."""

from collections.abc import Iterator

import numpy as np

from sbo_core.numerics.arrays import Indices, Vector
from sbo_simulators.coarsening.fine_grid import FineGrid
from sbo_simulators.coarsening.full_deck import FullDeck, numbers
from sbo_simulators.deck.keywords import Keyword, Record

_AXES = "KJI"
_SIDES = {"K": ("DX", "DY"), "J": ("DX", "DZ"), "I": ("DY", "DZ")}
_FACES = [axis + sign for axis in _AXES for sign in "+-"]


def aquifer_connections(
    deck: FullDeck, grid: FineGrid, block: Indices, standing: Indices
) -> Iterator[str]:
    """Records of AQUANCON. A block has the whole area by which its cells meet the aquifer."""
    areas: dict[tuple[int, int], tuple[str, float]] = {}
    for keyword in deck.find("AQUANCON"):
        for record in filter(None, keyword.records):
            aquifer, face, cells, own = _read(keyword, record, grid)
            for each, area in zip(block[cells].tolist(), own.tolist(), strict=True):
                areas[aquifer, each] = face, area + areas.get((aquifer, each), ("", 0))[1]
    is_standing = np.isin(np.arange(len(grid) + 1), standing)  # the last is for "no cell"
    for (aquifer, each), (face, area) in areas.items():
        cell = standing[[each]]
        # Flow lets no water in by a face that touches an active cell.
        free = (side for side in (face, *_FACES) if not is_standing[_beyond(grid, cell, side)])
        k, j, i = grid.place[cell[0]] + 1
        yield f"{aquifer} {i} {i} {j} {j} {k} {k} '{next(free, face)}' {area:.7g} 1 'YES'"


def _read(keyword: Keyword, record: Record, grid: FineGrid) -> tuple[int, str, Indices, Vector]:
    """The aquifer, the face, the cells that it reaches, and the area of each."""
    aquifer, *box, given, factor = numbers(keyword, record, *range(1, 8), 9, 10)
    named, multiplied, inside = ([*record, *[None] * 4][item - 1] or "" for item in (8, 10, 11))
    face = (named.upper().translate(str.maketrans("ZYX", _AXES)) + "+")[:2]
    low, high = np.reshape(box, (3, 2))[::-1].T - 1
    cells = np.flatnonzero(((low <= grid.place) & (grid.place <= high)).all(axis=1))
    if not inside.upper().startswith("Y"):
        ends = np.sort([grid.first, grid.second], axis=0)[:, grid.axis == 0]
        bridged = {"K+": ends[0], "K-": ends[1]}.get(face, [])  # perhaps across a pinch-out
        cells = np.setdiff1d(cells[_beyond(grid, cells, face) < 0], bridged)
    width, height = (grid.arrays[name][cells] for name in _SIDES[face[0]])
    area = np.full(len(cells), given) if given else width * height
    return int(aquifer), face, cells, area * (factor if multiplied else 1)


def _beyond(grid: FineGrid, cells: Indices, face: str) -> Indices:
    places = grid.place[cells] + 1
    places[:, _AXES.index(face[0])] += 1 if face[1] == "+" else -1
    return grid.cells(places[:, ::-1].tolist())
