"""Read a deck into a model, refusing whatever would make the answer differ from Flow's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import SECTIONS, Keyword, read_keywords
from sbo_simulators.waterflood.chemicals import CHEMICAL_KEYWORDS, Chemistry, read_chemistry
from sbo_simulators.waterflood.fluids import OIL, WATER, Fluids, read_fluids
from sbo_simulators.waterflood.grid import ARRAYS, OPERATIONS, Arrays, Grid, build_grid
from sbo_simulators.waterflood.items import Floats, Items, Properties
from sbo_simulators.waterflood.schedule import SCHEDULE_KEYWORDS, Schedule
from sbo_simulators.waterflood.units import UNITS, Units

FLAGS = ("OIL", "WATER", *UNITS, *CHEMICAL_KEYWORDS)
PROPERTIES = (
    *("DIMENS", "START", "PVTW", "PVCDO", "DENSITY", "ROCK", "SWOF", "EQUIL"),
    *(name for names in CHEMICAL_KEYWORDS.values() for name in names),
)
# These size tables, choose output or tune a solver. So do all that begin with RPT.
IGNORED = (
    *("TITLE", "TABDIMS", "EQLDIMS", "REGDIMS", "WELLDIMS", "NSTACK", "TUNING", "MESSAGES"),
    *("UNIFIN", "UNIFOUT", "INIT", "GRIDFILE", "ECHO", "NOECHO", "FIPNUM"),
)


@dataclass(frozen=True)
class Model:
    units: Units
    grid: Grid
    fluids: Fluids
    chemistry: Chemistry
    schedule: Schedule
    initial_pressure: Floats
    initial_saturation: Floats
    requested: frozenset[str]  # the keywords of the SUMMARY section


def read_deck(deck: Path) -> Model:
    properties, array_keywords, links, schedule_keywords, requested = _sort_keywords(deck)
    for phase in ("OIL", "WATER"):
        properties.record(phase)
    units = UNITS["FIELD" if "FIELD" in properties else "METRIC"]
    arrays = Arrays(properties, array_keywords)
    grid = build_grid(arrays, units, links)
    fluids = read_fluids(properties, units, arrays.region("SATNUM"))
    chemistry = read_chemistry(properties, arrays, fluids, units)
    if "EQUIL" in properties or "PRESSURE" not in arrays.sources:
        pressure, saturation = _equilibrate(properties.record("EQUIL"), grid, fluids)
    else:
        pressure = arrays.get("PRESSURE").flat[grid.active]
        saturation = arrays.get("SWAT", high=1).flat[grid.active]
    start = properties.record("START").date()
    schedule = Schedule(schedule_keywords, start, grid, units, chemistry.chemicals)
    if not schedule.steps:
        raise InputError(f"{deck}: the schedule has no TSTEP or DATES")
    return Model(units, grid, fluids, chemistry, schedule, pressure, saturation, requested)


def _sort_keywords(
    deck: Path,
) -> tuple[Properties, list[Keyword], list[Keyword], list[Keyword], frozenset[str]]:
    properties = Properties(deck)
    arrays, links, schedule, requested = list[Keyword](), list[Keyword](), [], set()
    section = ""
    for keyword in read_keywords(deck):
        name = keyword.name
        if name in (*SECTIONS, *FLAGS) and keyword.records:
            raise keyword.error("takes no data; the next keyword needs a line of its own")
        if name in SECTIONS:
            section = name
        elif section == "SUMMARY":
            requested.add(name)
        elif name in IGNORED or name.startswith("RPT"):
            continue
        elif name in SCHEDULE_KEYWORDS:
            schedule.append(keyword)
        elif name in (*ARRAYS, *OPERATIONS) and section in ("GRID", "REGIONS", "SOLUTION"):
            arrays.append(keyword)
        elif (section, name) in (("GRID", "NNC"), ("EDIT", "PORV")):
            if any(chemical in properties for chemical in CHEMICAL_KEYWORDS):
                raise keyword.error("waterflood does not support this keyword with chemicals")
            (links if name == "NNC" else arrays).append(keyword)
        elif name in (*FLAGS, *PROPERTIES) and section != "SCHEDULE":
            properties[name] = keyword
        else:
            place = f"in {section}" if section else "before RUNSPEC"
            raise keyword.error(f"waterflood does not support this keyword {place}; use OPM Flow")
    return properties, arrays, links, schedule, frozenset(requested)


def _equilibrate(items: Items, grid: Grid, fluids: Fluids) -> tuple[Floats, Floats]:
    """Hydrostatic pressure, and a sharp contact judged at the cells' centres."""
    items.refuse(4, "capillary pressure at the contact", harmless=0)
    items.refuse(9, "averaging over parts of a cell", harmless=0)
    datum, contact = items.number(1), items.number(3)

    def descend(phase: int, pressure: Floats, drop: Floats | float) -> Floats:
        gradient = fluids.surface_gradient[phase]
        halfway = pressure + gradient * fluids.shrinkage(pressure)[phase] * drop / 2
        return np.asarray(pressure + gradient * fluids.shrinkage(halfway)[phase] * drop)

    at_datum = np.array([items.positive(2)])
    in_oil = descend(OIL, at_datum, np.minimum(grid.depth, contact) - min(datum, contact))
    pressure = descend(WATER, in_oil, np.maximum(grid.depth, contact) - max(datum, contact))
    table = fluids.curves.saturation
    return pressure, np.where(grid.depth > contact, table[-1], table[0])
