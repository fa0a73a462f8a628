"""The full model's cells and connections, as its own simulator has worked them out.

Every multiplier, fault and pinch-out is in these numbers already, so none needs reading.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sbo_core.errors import SboError
from sbo_core.numerics.arrays import Indices, Vector
from sbo_simulators.coarsening.full_deck import Cell
from sbo_simulators.results.summary import DAMAGE, case_files, read_arrays
from sbo_simulators.waterflood.deck import read_deck

_DIMENSIONS = slice(8, 11)
"""Where INTEHEAD holds NX, NY and NZ."""


@dataclass(frozen=True)
class FineGrid:
    """Cells are the active ones, numbered in the deck's order."""

    number: Indices
    """Shape (nz, ny, nx); -1 for an inactive cell."""
    pore_volume: Vector
    depth: Vector
    first: Indices
    """By connection, as are `second` and `transmissibility`."""
    second: Indices
    transmissibility: Vector
    arrays: Mapping[str, Vector]
    """Whatever else is known by cell: regions, end points and the initial state."""

    def __len__(self) -> int:
        return len(self.pore_volume)

    @cached_property
    def place(self) -> Indices:
        """K, J and I of each cell from 0, with shape (cells, 3)."""
        return np.argwhere(self.number >= 0)

    @cached_property
    def axis(self) -> Indices:
        """The column of `place` along which each connection runs. One across a fault is level."""
        steps = self.place[self.first] != self.place[self.second]
        return np.where(steps[:, 2], 2, np.where(steps[:, 1], 1, 0))

    def cells(self, named: Iterable[Cell]) -> Indices:
        """The numbers of cells that the deck names; -1 for one that is inactive or outside."""
        nz, ny, nx = self.number.shape
        found = [
            self.number[k - 1, j - 1, i - 1] if 0 < i <= nx and 0 < j <= ny and 0 < k <= nz else -1
            for i, j, k in named
        ]
        return np.array(found, dtype=np.intp)


def read_fine_grid(case: Path, state: Mapping[str, Any]) -> FineGrid:
    """From the INIT and EGRID files of a case, and the arrays of a step of a restart file."""
    init, egrid = first_arrays(case, "F?INIT"), first_arrays(case, "F?EGRID", "NNC1", "NNC2")
    try:
        shape = tuple(init["INTEHEAD"][_DIMENSIONS][::-1])
        is_active = init["PORV"] > 0
        if len(init["DEPTH"]) != is_active.sum():
            raise ValueError("it has active cells with no pore volume")
        number = np.where(is_active, np.cumsum(is_active) - 1, -1).reshape(shape)
        faces = [
            (_next_along(number, axis), init[name].astype(float))
            for axis, name in enumerate(("TRANZ", "TRANY", "TRANX"))
        ]
        ends = [number.ravel()[egrid.get(name, np.zeros(0, int)) - 1] for name in ("NNC1", "NNC2")]
        first = np.concatenate([np.tile(np.arange(is_active.sum()), 3), ends[0]])
        second = np.concatenate([*(beyond for beyond, _ in faces), ends[1]])
        values = np.concatenate([*(each for _, each in faces), init.get("TRANNNC", [])])
        is_open = (first >= 0) & (second >= 0) & (values > 0)
    except DAMAGE as error:
        raise SboError(f"{case.name}.INIT cannot be used: {error}") from None
    return FineGrid(
        number=number,
        pore_volume=init["PORV"][is_active].astype(float),
        depth=init["DEPTH"].astype(float),
        first=first[is_open],
        second=second[is_open],
        transmissibility=values[is_open],
        arrays={
            name: array.astype(float)
            for name, array in {**init, **state}.items()
            if is_by_cell(name, array, len(init["DEPTH"]))
        },
    )


def is_by_cell(name: str, array: Any, cells: int) -> bool:
    is_numeric = isinstance(array, np.ndarray) and array.dtype.kind in "if"
    return is_numeric and len(array) == cells and not name.endswith("HEAD")


def first_arrays(case: Path, suffix: str, *only: str) -> dict[str, Any]:
    """The first array of each name in a file of a case. In a restart file, that is step 0."""
    if not (paths := case_files(case, suffix)):
        raise SboError(f"the simulator wrote no {suffix.split('|')[0].removeprefix('F?')} file")
    arrays: dict[str, Any] = {}
    try:
        for name, array in read_arrays(paths[0], *only):
            arrays.setdefault(name, array)
    except DAMAGE as error:
        raise SboError(f"{paths[0].name} is cut short or damaged: {error}") from None
    return arrays


def built_in_grid(deck: Path) -> FineGrid:
    """That of the built-in simulator, which has no need to run for it."""
    model = read_deck(deck)
    grid = model.grid
    return FineGrid(
        number=grid.cell_number,
        pore_volume=grid.pore_volume,
        depth=grid.depth,
        first=grid.first,
        second=grid.second,
        transmissibility=grid.transmissibility,
        arrays={"SWAT": model.initial_saturation},
    )


def _next_along(number: Indices, axis: int) -> Indices:
    """For each active cell the next active one, or -1. Flow's TRANZ reaches across a pinch-out."""
    along = np.moveaxis(number, axis, 0)
    beyond = np.full_like(along, -1)
    for at in reversed(range(len(along) - 1)):
        beyond[at] = np.where(along[at + 1] >= 0, along[at + 1], beyond[at + 1])
    return np.asarray(np.moveaxis(beyond, 0, axis)[number >= 0])
