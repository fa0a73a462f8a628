"""A Cartesian grid of flat layers: its arrays, pore volumes and transmissibilities."""

import math
from dataclasses import dataclass

import numpy as np

from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.waterflood.items import (
    Floats,
    Indices,
    Items,
    Properties,
    each_record,
    only_record,
)
from sbo_simulators.waterflood.units import Units

ARRAYS = (
    *("DX", "DY", "DZ", "TOPS", "PERMX", "PERMY", "PERMZ"),
    *("PORO", "NTG", "ACTNUM", "PRESSURE", "SWAT", "SATNUM", "SURFNUM"),
    *("MULTX", "MULTY", "MULTZ"),
)
OPERATIONS = ("EQUALS", "MULTIPLY", "COPY")

_MAX_CELLS = 200_000
# The pressure solver keeps a dense matrix for each slice of the grid: 400 MB at this many numbers.
_MAX_SOLVER_ENTRIES = 50_000_000


class Arrays:
    """The deck's values by cell, each of shape (nz, ny, nx), with NaN where none is given."""

    def __init__(self, properties: Properties, keywords: list[Keyword]) -> None:
        dimensions = properties.record("DIMENS")
        nx, ny, nz = (dimensions.integer(item, 1, _MAX_CELLS) for item in (1, 2, 3))
        self.shape = (nz, ny, nx)
        cells = math.prod(self.shape)
        if cells > (limit := min(_MAX_CELLS, math.isqrt(_MAX_SOLVER_ENTRIES * max(self.shape)))):
            raise dimensions.error(
                f"this grid is too large for waterflood: {nx} × {ny} × {nz} is {cells:,} cells, "
                f"and the limit for that shape is {limit:,}; use OPM Flow"
            )
        self.sources = Properties(properties.deck)
        self._values = {name: np.full(self.shape, np.nan) for name in (*ARRAYS, "PORV")}
        for name in ("NTG", "ACTNUM", "SATNUM", "MULTX", "MULTY", "MULTZ"):
            self._values[name][:] = 1
            self.sources[name] = dimensions.keyword
        for keyword in keywords:
            if keyword.name in OPERATIONS:
                self._operate(keyword)
            else:
                self._assign(keyword)

    def get(self, name: str, low: float = 0, high: float = math.inf) -> Floats:
        source, values = self.sources[name], self._values[name]
        wrong = np.argwhere(~((low <= values) & (values <= high)))
        if len(wrong):
            k, j, i = wrong[0]
            value = values[k, j, i]
            fault = "has no value" if np.isnan(value) else f"is {value:g}, not {low:g} to {high:g}"
            raise source.error(f"{name} of cell ({i + 1}, {j + 1}, {k + 1}) {fault}")
        return values

    def region(self, name: str) -> int:
        values = self.get(name, low=1)
        if np.ptp(values) or values.max() % 1:
            raise self.sources[name].error(f"waterflood needs one whole {name} for all cells")
        return int(values.max())

    def widths(self, name: str, axis: int) -> Floats:
        values = self.get(name)
        along = np.moveaxis(values, axis, 0)
        if values.min() <= 0 or not np.allclose(along, along[:, :1, :1]):
            raise self.sources[name].error(f"{name} must be above 0 and vary along its axis only")
        return values

    def depths(self) -> Floats:
        """The depths of the cells' centres."""
        source, tops, dz = self.sources["TOPS"], self._values["TOPS"], self.widths("DZ", 0)
        flat = tops[0, 0, 0] + np.cumsum(dz, axis=0) - dz
        if np.isnan(tops[0]).any() or not np.all(np.isnan(tops) | np.isclose(tops, flat)):
            raise source.error("waterflood needs TOPS of flat layers with no gaps between them")
        return np.asarray(flat + dz / 2)

    def _assign(self, keyword: Keyword) -> None:
        values, array = only_record(keyword).numbers(), self._values[keyword.name]
        top_layer_only = keyword.name == "TOPS" and values.size == array[0].size
        if values.size != array.size and not top_layer_only:
            raise keyword.error(f"{values.size} values for a grid of {array.size} cells")
        array.flat[: values.size] = values
        self.sources[keyword.name] = keyword

    def _operate(self, keyword: Keyword) -> None:
        box: tuple[slice, ...] = ()
        for items in each_record(keyword):
            items.refuse_after(8)
            name = items.word(2 if keyword.name == "COPY" else 1, *ARRAYS)
            # A record without a box takes that of the record before it.
            if any(items.given(item) for item in range(3, 9)):
                box = self._box(items)
            if keyword.name == "COPY":
                self._values[name][box] = self._values[items.word(1, *ARRAYS)][box]
            elif keyword.name == "MULTIPLY":
                self._values[name][box] *= items.number(2)
            else:
                self._values[name][box] = items.number(2)
            self.sources[name] = keyword

    def _box(self, items: Items) -> tuple[slice, ...]:
        box = []
        for item, size in zip((7, 5, 3), self.shape, strict=True):
            first = items.integer(item, 1, size)
            box.append(slice(first - 1, items.integer(item + 1, first, size)))
        return tuple(box)


@dataclass(frozen=True)
class Grid:
    """The active cells, and the faces between them. `first` lies before or above `second`.

    A non-neighbour connection counts as a face, with no `axis` and in either direction.
    """

    cell_number: Indices  # shape (nz, ny, nx); -1 for an inactive cell
    pore_volume: Floats  # by cell, at the rock's reference pressure
    rock_volume: Floats  # all the rest of the cell, as in Flow
    depth: Floats
    first: Indices  # by face
    second: Indices
    axis: Indices  # -1 for a non-neighbour connection
    transmissibility: Floats
    force_per_drop: Floats  # permeability / distance, to give a tension from a pressure
    kh: Floats  # by cell: horizontal permeability × net thickness
    peaceman_radius: Floats

    @property
    def active(self) -> Indices:
        """The place of each active cell in the deck's arrays."""
        return np.flatnonzero(self.cell_number >= 0)

    def total_by_cell(self, cells: Indices, values: Floats) -> Floats:
        return np.bincount(cells, values, len(self.pore_volume)).astype(float, copy=False)

    def net_inflow(self, flux: Floats) -> Floats:
        """What each cell gains from fluxes that run from `first` to `second`."""
        return self.total_by_cell(self.second, flux) - self.total_by_cell(self.first, flux)


def build_grid(arrays: Arrays, units: Units, links: list[Keyword]) -> Grid:
    """`links` are the deck's NNC keywords."""
    dz, dy, dx = (arrays.widths(name, axis) for axis, name in enumerate(("DZ", "DY", "DX")))
    kz, ky, kx = (arrays.get(name) for name in ("PERMZ", "PERMY", "PERMX"))
    net = dz * arrays.get("NTG")
    pore_volume = units.volume * dx * dy * net * arrays.get("PORO", high=1)
    if "PORV" in arrays.sources:
        pore_volume = arrays.get("PORV")
    active = (pore_volume > 0) & (arrays.get("ACTNUM", high=1) > 0)
    if not active.any():
        raise arrays.sources["PORO"].error("no cell is both active and porous")
    number = np.where(active, np.cumsum(active).reshape(active.shape) - 1, -1)

    first, second, transmissibility, area = [], [], [], []
    areas = (dx * dy, dx * net, dy * net)
    for axis, conductance in enumerate((kz * dx * dy / dz, ky * dx * net / dy, kx * dy * net / dx)):
        cells = np.moveaxis(number, axis, 0)
        half = np.moveaxis(2 * units.darcy * conductance * active, axis, 0)
        factor = np.moveaxis(arrays.get("MULT" + "ZYX"[axis]), axis, 0)[:-1]
        is_open = (half[:-1] > 0) & (half[1:] > 0) & (factor > 0)
        first.append(cells[:-1][is_open])
        second.append(cells[1:][is_open])
        transmissibility.append(factor[is_open] / (1 / half[:-1][is_open] + 1 / half[1:][is_open]))
        across = np.moveaxis(areas[axis], axis, 0)
        area.append((across[:-1] + across[1:])[is_open] / 2)
    ends, between = _links(links, number)
    first.append(ends[:, 0])
    second.append(ends[:, 1])
    area.append(np.full(len(ends), np.inf))
    by_face = np.concatenate([*transmissibility, between])

    # Peaceman (1983), with its ratios of permeability multiplied out so that one may be zero.
    with np.errstate(invalid="ignore"):
        radius = 0.28 * np.sqrt(ky * dx**2 + kx * dy**2) / (np.sqrt(kx) + np.sqrt(ky))
    return Grid(
        cell_number=number,
        pore_volume=pore_volume[active],
        rock_volume=(units.volume * dx * dy * dz - pore_volume)[active],
        depth=arrays.depths()[active],
        first=np.concatenate(first),
        second=np.concatenate(second),
        axis=np.repeat([0, 1, 2, -1], [len(cells) for cells in first]),
        transmissibility=by_face,
        force_per_drop=units.tension * by_face / (units.darcy * np.concatenate(area)),
        kh=(np.sqrt(kx * ky) * net)[active],
        peaceman_radius=radius[active],
    )


def _links(keywords: list[Keyword], number: Indices) -> tuple[Indices, Floats]:
    """The cells of each non-neighbour connection, shape (links, 2), and its transmissibility."""
    ends, values = [], []
    for items in (items for keyword in keywords for items in each_record(keyword)):
        items.refuse_after(7)
        place = [items.integer(at + 1, 1, number.shape[2 - at % 3]) - 1 for at in range(6)]
        cells = number[*place[2::-1]], number[*place[:2:-1]]
        if (value := items.number(7, default=0, minimum=0)) and min(cells) >= 0:
            ends.append(cells)
            values.append(value)
    return np.array(ends, np.intp).reshape(-1, 2), np.array(values)
