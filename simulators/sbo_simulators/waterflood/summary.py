"""Write the steps as unified Eclipse summary files, with Flow's names and units."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import resfo
from numpy.typing import NDArray

from sbo_simulators.waterflood.deck import Model
from sbo_simulators.waterflood.fluids import OIL, WATER
from sbo_simulators.waterflood.items import Floats
from sbo_simulators.waterflood.simulation import Step

_NO_WELL = ":+:+:+:+"
_ECLIPSE_100 = 100


class _Vector(NamedTuple):
    keyword: str
    well: str
    unit: str
    values: Floats


def write_summary(deck: Path, model: Model, steps: list[Step]) -> None:
    vectors = list(_vectors(model, steps))
    start = model.schedule.start
    nz, ny, nx = model.grid.cell_number.shape
    microseconds = start.second * 1_000_000 + start.microsecond
    specification = [
        ("INTEHEAD", _integers(model.units.summary_code, _ECLIPSE_100)),
        ("RESTART ", _words([""] * 9)),
        ("DIMENS  ", _integers(len(vectors), nx, ny, nz, 0, 0)),
        ("KEYWORDS", _words([vector.keyword for vector in vectors])),
        ("WGNAMES ", _words([vector.well for vector in vectors])),
        ("NUMS    ", _integers(*[0] * len(vectors))),
        ("UNITS   ", _words([vector.unit for vector in vectors])),
        ("STARTDAT", _integers(*start.timetuple()[2::-1], start.hour, start.minute, microseconds)),
    ]
    rows = np.column_stack([vector.values for vector in vectors]).astype(np.float32)
    data: list[tuple[str, NDArray[Any]]] = []
    for number, (step, row) in enumerate(zip(steps, rows, strict=True)):
        if number == 0 or step.report_step != steps[number - 1].report_step:
            data.append(("SEQHDR  ", _integers(step.report_step + 1)))
        data += [("MINISTEP", _integers(number)), ("PARAMS  ", row)]
    resfo.write(deck.with_suffix(".SMSPEC"), specification)
    resfo.write(deck.with_suffix(".UNSMRY"), data)


def _vectors(model: Model, steps: list[Step]) -> Iterator[_Vector]:
    names, liquid = model.schedule.well_names, model.units.liquid_name
    oil, water, injection, pressure = np.zeros((4, len(names), len(steps)))
    for number, step in enumerate(steps):
        wells, injects = [names.index(name) for name in step.wells.names], step.wells.injects
        oil[wells, number] = np.maximum(-step.injected[OIL], 0) * ~injects
        water[wells, number] = np.maximum(-step.injected[WATER], 0) * ~injects
        injection[wells, number] = np.maximum(step.injected[WATER], 0) * injects
        pressure[wells, number] = step.well_pressure

    days = np.array([step.days for step in steps])
    in_place = np.array([step.in_place for step in steps]).T
    yield _Vector("TIME", _NO_WELL, "DAYS", np.array([step.day for step in steps]))
    yield _Vector("FOIP", _NO_WELL, liquid, in_place[OIL])
    yield _Vector("FWIP", _NO_WELL, liquid, in_place[WATER])
    for stream, volumes in (("OP", oil), ("WP", water), ("WI", injection)):
        by_well = [("W", name, volume) for name, volume in zip(names, volumes, strict=True)]
        for level, name, volume in [("F", _NO_WELL, volumes.sum(axis=0)), *by_well]:
            yield _Vector(f"{level}{stream}T", name, liquid, np.cumsum(volume))
            yield _Vector(f"{level}{stream}R", name, f"{liquid}/DAY", volume / days)
    for name, values in zip(names, pressure, strict=True):
        yield _Vector("WBHP", name, model.units.pressure_name, values)


def _integers(*values: int) -> NDArray[Any]:
    return np.array(values, dtype=np.int32)


def _words(words: list[str]) -> NDArray[Any]:
    return np.array([word.ljust(8) for word in words], dtype="S8")
