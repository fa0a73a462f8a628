"""Write the drive cycle of the `hybrid` study: a generated one, or the user's."""

import re
from pathlib import Path

import numpy as np

from sbo_core.io.tables import Table, read_table
from sbo_core.io.text import folded
from sbo_core.numerics.arrays import Vector

_EPA_HEADER = ("Test Time, secs", "Target Speed, mph")
_METRES_PER_SECOND = {
    r"(mps|m/s|m_s\b|(?<!kilo)met(er|re)s_per_s)(?![a-z]*_?(\^?2|/s|squared))": 1.0,  # not m/s2
    "mph|mi/h|miles_per_h": 0.44704,
    "km[/_p]?h|kph": 1 / 3.6,
}
_TIME = r"(?<!per_)(?<!/)sec|time|^[ts]\b|^t_"
_OTHER_UNIT_OF_TIME = re.compile(r"(?<![a-z])(ms|milli[a-z]*|min[a-z]*|h|hr|hours?)(?![a-z])")
_FASTEST = 70
"""In m/s. No drive cycle comes near it, so a higher speed is in another unit."""
_LONGEST_STEP = 10
"""In seconds. A longer step hides the starts and stops on which a hybrid gains."""

_CRUISING_SPEEDS = (13, 25, 16, 14, 11, 15, 12, 9, 13, 15, 11, 12, 10, 13)
"""In m/s, from each stop to the next: streets, and one stretch of expressway."""
_ACCELERATION, _DECELERATION = 1.4, 1.2


def prepare(folder: Path, data: Path | None) -> None:
    """Write cycle.csv into `folder`."""
    cycle = np.column_stack(city_cycle() if data is None else read_cycle(data))
    np.savetxt(folder / "cycle.csv", cycle, "%.12g", ",", header="seconds,speed_mps", comments="")


def city_cycle() -> tuple[Vector, Vector]:
    """Seconds and m/s: wait, speed up ever more gently, cruise in wavering traffic, and brake."""
    rng = np.random.default_rng(1)
    legs = []
    for cruising in _CRUISING_SPEEDS:
        time = np.arange(round(cruising * rng.uniform(4.5, 7)) + 1)
        rising = cruising * (1 - np.exp(-_ACCELERATION * time / cruising))
        traffic = 1 - 0.08 * np.sin(np.pi * time / rng.uniform(20, 40)) ** 2
        legs += [
            np.zeros(rng.integers(8, 30)),
            np.minimum(rising * traffic, _DECELERATION * time[::-1]),
        ]
    speeds = np.concatenate(legs).round(3)
    return np.arange(len(speeds), dtype=float), speeds


def read_cycle(path: Path) -> tuple[Vector, Vector]:
    """Seconds and m/s, from a table whose header gives the unit of its speed."""
    table = read_table(path, _EPA_HEADER)
    speed = _column(table, "|".join(_METRES_PER_SECOND), "speed, with mps, mph or km/h in its name")
    time = _column(table, _TIME, "time in seconds, with sec or time in its name")
    if _OTHER_UNIT_OF_TIME.search(folded(time)):
        raise table.error("must be in seconds", column=time)
    unit = next(size for name, size in _METRES_PER_SECOND.items() if re.search(name, folded(speed)))
    seconds, speeds = table.numbers(time), unit * table.numbers(speed)
    steps = np.diff(seconds)
    for row in np.flatnonzero((steps <= 0) | (steps > _LONGEST_STEP)):
        cause = f"must be later than the row above, by at most {_LONGEST_STEP} seconds"
        cause += f", not by {steps[row]:g}"
        raise table.error(cause, int(row) + 1, time)
    for row in np.flatnonzero((speeds < 0) | (speeds > _FASTEST)):
        cause = f"must be from 0 to {_FASTEST / unit:.0f}, not {speeds[row] / unit:g}"
        raise table.error(cause, int(row), speed)
    for grade in (name for name in table.columns if "grade" in folded(name)):
        for row in np.flatnonzero(np.nan_to_num(table.numbers(grade, blanks=True))):
            raise table.error("the model's road is level; remove this column", int(row), grade)
    if not (np.diff(speeds) > 0).any():
        raise table.error("the car never speeds up", column=speed)
    return seconds, speeds


def _column(table: Table, pattern: str, what: str) -> str:
    found = [name for name in table.columns if re.search(pattern, folded(name))]
    if len(found) != 1:
        raise table.error(f"needs one column of {what}, and has {' and '.join(found) or 'none'}")
    return found[0]
