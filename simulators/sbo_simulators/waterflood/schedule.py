"""The SCHEDULE section: which wells are open, and on what limits, in each report step."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fnmatch import fnmatchcase

from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.waterflood.chemicals import INJECTION_KEYWORDS, POLYMER, Chemical
from sbo_simulators.waterflood.grid import Grid
from sbo_simulators.waterflood.items import Items, each_record, only_record
from sbo_simulators.waterflood.units import Units

SCHEDULE_KEYWORDS = (
    *("WELSPECS", "COMPDAT", "WCONINJE", "WCONPROD", "TSTEP", "DATES"),
    *INJECTION_KEYWORDS,
)

_NAME_LENGTH = 8  # all that a summary file holds
_DEFAULT_INJECTION_LIMIT = 6804.6  # atmospheres: the format's 100,000 psi


@dataclass(frozen=True)
class Control:
    """A well flows as fast as all of its limits allow, whichever the deck names as its mode."""

    injects: bool
    pressure_limit: float
    water_limit: float = math.inf
    oil_limit: float = math.inf
    liquid_limit: float = math.inf


@dataclass(frozen=True)
class Well:
    name: str
    control: Control
    reference_depth: float
    connections: dict[int, float]  # from a cell to its well index
    concentration: tuple[float, ...]  # of each of the deck's chemicals in the water it injects


@dataclass(frozen=True)
class ReportStep:
    end: float  # days from the start
    wells: tuple[Well, ...]  # those that are open


@dataclass
class _Definition:
    """What the deck has said about a well so far."""

    head: tuple[int, int] = (0, 0)
    reference_depth: float = math.nan
    connections: dict[int, float] = field(default_factory=dict)
    control: Control | None = None
    concentration: dict[str, float] = field(default_factory=dict)


class Schedule:
    def __init__(
        self,
        keywords: list[Keyword],
        start: datetime,
        grid: Grid,
        units: Units,
        chemicals: dict[str, Chemical],
    ) -> None:
        self.start = start
        self.steps: list[ReportStep] = []
        self._grid, self._units, self._chemicals = grid, units, chemicals
        self._wells: dict[str, _Definition] = {}
        readers = {
            "WELSPECS": self._define,
            "COMPDAT": self._connect,
            "WCONINJE": self._inject,
            "WCONPROD": self._produce,
            "DATES": self._advance_to_date,
            **dict.fromkeys(INJECTION_KEYWORDS, self._dose),
        }
        for keyword in keywords:
            if keyword.name == "TSTEP":
                self._advance_by_days(only_record(keyword))
            else:
                for items in each_record(keyword):
                    readers[keyword.name](items)

    @property
    def well_names(self) -> list[str]:
        return list(self._wells)

    @property
    def _today(self) -> float:
        return self.steps[-1].end if self.steps else 0.0

    def _define(self, items: Items) -> None:
        name = items.text(1)
        if not (name.isascii() and 0 < len(name) <= _NAME_LENGTH):
            raise items.error(f"a well's name takes 1 to {_NAME_LENGTH} ASCII characters: {name!r}")
        items.word(8, "STD", "NO", default="STD")
        items.word(10, "YES", default="YES")
        items.refuse(11, "pressure table", harmless=0)
        items.refuse_after(13)
        _, ny, nx = self._grid.cell_number.shape
        well = self._wells.setdefault(name, _Definition())
        well.head = items.integer(3, 1, nx), items.integer(4, 1, ny)
        depth = items.number(5, default=-1)
        well.reference_depth = depth if depth >= 0 else math.nan

    def _connect(self, items: Items) -> None:
        is_open = items.word(6, "OPEN", "SHUT", default="OPEN") == "OPEN"
        items.refuse(7, "saturation table", harmless=0)
        items.refuse(12, "non-Darcy flow", harmless=0)
        items.word(13, "Z", default="Z")
        items.refuse_after(14)
        nz, ny, nx = self._grid.cell_number.shape
        top = items.integer(4, 1, nz)
        bottom = items.integer(5, top, nz)
        for well in self._matching(items):
            i = items.integer(2, 1, nx) if items.number(2, default=0) else well.head[0]
            j = items.integer(3, 1, ny) if items.number(3, default=0) else well.head[1]
            for cell in self._grid.cell_number[top - 1 : bottom, j - 1, i - 1].tolist():
                if cell >= 0:
                    well.connections[cell] = self._well_index(items, cell) if is_open else 0.0

    def _well_index(self, items: Items, cell: int) -> float:
        """Peaceman's 2π·kh / (ln(r0/rw) + skin), unless the deck gives the index itself."""
        if given := items.number(8, default=0, minimum=0):
            return given
        kh = items.number(10, default=0)
        kh = kh if kh > 0 else float(self._grid.kh[cell])
        if kh == 0:
            return 0.0
        ratio = items.positive(14, self._grid.peaceman_radius[cell]) / (items.positive(9) / 2)
        resistance = math.log(ratio) + items.number(11, default=0)
        if not resistance > 0:
            raise items.error("the well's diameter or negative skin is too large for its cell")
        return 2 * math.pi * self._units.darcy * kh / resistance

    def _inject(self, items: Items) -> None:
        items.word(2, "WATER", "WAT")
        if items.word(4, "RATE", "BHP") == "RATE":
            items.number(5)
        items.refuse(6, "reservoir volume rate")
        items.refuse_after(7)
        control = Control(
            injects=True,
            pressure_limit=items.positive(7, _DEFAULT_INJECTION_LIMIT * self._units.atmosphere),
            water_limit=items.number(5, math.inf, minimum=0),
        )
        self._set_control(items, 3, control)

    def _produce(self, items: Items) -> None:
        rate_items = {"ORAT": 4, "WRAT": 5, "LRAT": 7}
        if (mode := items.word(3, "BHP", *rate_items)) in rate_items:
            items.number(rate_items[mode])
        items.refuse(8, "reservoir volume rate")
        items.refuse_after(9)
        oil, water, liquid = (items.number(i, math.inf, minimum=0) for i in rate_items.values())
        control = Control(False, items.positive(9, self._units.atmosphere), water, oil, liquid)
        self._set_control(items, 2, control)

    def _dose(self, items: Items) -> None:
        name = INJECTION_KEYWORDS[items.keyword.name]
        if name not in self._chemicals:
            raise items.error(f"needs the keyword {name} in RUNSPEC")
        if name == POLYMER:
            items.refuse(3, "salt", harmless=0)
        items.refuse_after(3 if name == POLYMER else 2)
        concentration = items.number(2, minimum=0)
        if concentration > (highest := self._chemicals[name].highest_concentration):
            raise items.error(
                f"item 2 is {concentration:g}, but a table in PROPS ends at {highest:g}"
            )
        for well in self._matching(items):
            well.concentration[name] = concentration

    def _set_control(self, items: Items, status_item: int, control: Control) -> None:
        is_open = items.word(status_item, "OPEN", "SHUT", default="OPEN") == "OPEN"
        for well in self._matching(items):
            well.control = control if is_open else None

    def _matching(self, items: Items) -> list[_Definition]:
        pattern = items.text(1)
        wells = [well for name, well in self._wells.items() if fnmatchcase(name, pattern)]
        if not wells:
            raise items.error(f"no WELSPECS before this line defines a well {pattern!r}")
        return wells

    def _advance_by_days(self, items: Items) -> None:
        for item in range(1, len(items.values) + 1):
            self._advance(items, self._today + items.positive(item))

    def _advance_to_date(self, items: Items) -> None:
        self._advance(items, (items.date() - self.start) / timedelta(days=1))

    def _advance(self, items: Items, end: float) -> None:
        if end <= self._today:
            raise items.error(f"day {end:g} is not after day {self._today:g}")
        wells = []
        for name, well in self._wells.items():
            connections = {cell: index for cell, index in well.connections.items() if index > 0}
            if well.control and connections:
                depth = well.reference_depth
                if math.isnan(depth):
                    depth = float(self._grid.depth[list(well.connections)].min())
                dose = tuple(well.concentration.get(each, 0.0) for each in self._chemicals)
                wells.append(Well(name, well.control, depth, connections, dose))
        self.steps.append(ReportStep(end, tuple(wells)))
