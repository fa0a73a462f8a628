"""Read Eclipse summary files: unified or not, formatted or not, restarted or not."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from numpy.typing import NDArray

from sbo_core.errors import SboError

RESTART = "RESTART"
"""A series of ours, in a restarted run only. Every row holds the day on which the run began."""
START = "START"
"""A series of ours. Every row holds the `day_number` of the moment from which TIME counts."""

TIME_ROUNDING = 1e-6
"""A summary holds its times in single precision, so one may be off by this share."""

NAME_LETTERS = 8
"""Of the name of a well or a group, a summary keeps only so many."""

DAMAGE = (ValueError, LookupError, TypeError, EOFError, resfo.ResfoParsingError)
"""What reading a broken file of a simulator's may raise."""

_EPOCH = datetime(1970, 1, 1)
_NO_WELL = ("", ":+:+:+:+")
_UNITS_PER_DAY = {"DAYS": 1, "DAY": 1, "HOURS": 24}
_NOT_SEGMENTS = {"STEPTYPE", "SUMTHIN"}


@dataclass(frozen=True)
class Summary:
    """Vectors by names such as FOPT, WBHP:PROD1 and BPR:1,1,3. TIME is in days."""

    series: dict[str, NDArray[np.float64]]
    units: dict[str, str]
    report_days: dict[int, float]
    """The day on which each report step ended."""
    restart_day: float = 0.0
    """Known only where the summary of the base run is at hand."""


def day_number(moment: date) -> float:
    """Days since 1970, as a float, which unlike a date can be stored as a series."""
    moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return (moment - _EPOCH) / timedelta(days=1)


def date_of(day: float) -> date:
    return (_EPOCH + timedelta(days=min(day, day_number(date.max)))).date()


def as_written(vector: str) -> str:
    """WOPT:NORTH_PR for WOPT:NORTH_PROD."""
    keyword, *place = vector.split(":")
    if keyword[:1].upper() in "WGCS" and place:
        place[0] = place[0][:NAME_LETTERS]
    return ":".join([keyword, *place])


def read_summary(case: Path, wanted: Callable[[str], bool] = lambda name: True) -> Summary:
    """The `wanted` vectors of a case, which is a deck's path less its suffix."""
    summary, base, step = _read(case, lambda name: name == "TIME" or wanted(name))
    if not (base or step):
        return summary
    with suppress(SboError, KeyError, OSError):
        base_run = _read(case.parent / base, lambda name: name == "TIME")[0]
        summary = replace(summary, restart_day=base_run.report_days[step])
    # Without the base run, the first row is the earliest day of which anything is known.
    days = summary.series["TIME"]
    summary.series[RESTART] = np.full_like(days, min(summary.restart_day or days[0], days[0]))
    summary.units[RESTART] = "DAYS"
    return summary


def case_files(case: Path, suffix: str) -> list[Path]:
    """A case's files whose suffix matches a pattern. Flow writes their names in upper case."""
    pattern = re.compile(rf"{re.escape(case.name)}\.({suffix})", re.IGNORECASE)
    return sorted(path for path in case.parent.iterdir() if pattern.fullmatch(path.name))


def _read(case: Path, wanted: Callable[[str], bool]) -> tuple[Summary, str, int]:
    """A summary, with the case and the report step that it was restarted from."""
    specifications = case_files(case, "F?SMSPEC")
    data = case_files(case, "F?UNSMRY") or case_files(case, r"[AS]\d{4}")
    if not specifications or not data:
        raise SboError(f"wrote no summary ({case.name}.SMSPEC and its data)")
    path = specifications[0]
    try:
        header = dict(read_arrays(path))
        names = _names(header)
        columns = {column: name for column, name in enumerate(names) if name and wanted(name)}
        all_units = _words(header["UNITS"])
        units = {name: all_units[column] for column, name in columns.items()}
        per_day = _UNITS_PER_DAY[units["TIME"].upper()]
        base = b"".join(map(_as_bytes, header.get("RESTART", []))).decode("latin-1").strip()
        first_step = step = max(int(header["DIMENS"][5]), 0)
        rows: list[NDArray[np.float64]] = []
        last_rows: dict[int, int] = {}
        indices = np.array(list(columns))
        for path in data:
            for keyword, values in read_arrays(path):
                step += keyword == "SEQHDR"
                if keyword == "PARAMS":
                    last_rows[step] = len(rows)
                    rows.append(values.reshape(len(names))[indices])
    except DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SboError(f"its summary {path.name} is cut short or damaged: {cause}") from None
    if not rows:
        raise SboError(f"its summary {path.name} holds no time step")
    series = _by_name(columns.values(), np.array(rows, dtype=np.float64).T.copy())
    days = series["TIME"] = series["TIME"] / per_day
    if not np.all(np.isfinite(days)) or np.any(np.diff(days) < 0):
        raise SboError(f"its summary {path.name} is damaged: TIME does not run forward")
    if (start := _start(header)) is not None:
        series[START], units[START] = np.full_like(days, start), "DAYS SINCE 1970"
    report_days = {number: float(days[row]) for number, row in last_rows.items()}
    units = {name: units[name] for name in series} | {"TIME": "DAYS"}
    return Summary(series, units, report_days), base, first_step


def _by_name(names: Iterable[str], columns: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """Wells whose names were cut to the same letters cannot be told apart, and are left out."""
    series: dict[str, NDArray[np.float64]] = {}
    unclear = set()
    for name, values in zip(names, columns, strict=True):
        first = series.setdefault(name, values)
        if ":" in name and not np.array_equal(first, values, equal_nan=True):
            unclear.add(name)
    return {name: values for name, values in series.items() if name not in unclear}


def read_arrays(path: Path, *only: str) -> Iterator[tuple[str, Any]]:
    """The arrays of a simulator's output file by keyword; all, or `only` some."""
    is_text = path.suffix[1].upper() in "FA"
    if is_text and not _ends_with_newline(path):  # what is left of a number may still be one
        raise EOFError("its last line is unfinished")
    form = resfo.Format.FORMATTED if is_text else resfo.Format.UNFORMATTED
    with path.open("r", encoding="latin-1") if is_text else path.open("rb") as stream:
        for entry in resfo.lazy_read(stream, form):
            if (keyword := entry.read_keyword().strip()) in only or not only:
                yield keyword, entry.read_array()


def _ends_with_newline(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 1, 0))
        return stream.read(1) == b"\n"


def _start(header: dict[str, Any]) -> float | None:
    """From STARTDAT, to which older simulators write no time of day. None if it is no date."""
    try:
        day, month, year, hour, minute, microsecond = [*map(int, header["STARTDAT"]), 0, 0, 0][:6]
        clock = timedelta(hours=hour, minutes=minute, microseconds=microsecond)
        return day_number(datetime(year, month, day) + clock)
    except (KeyError, ValueError, OverflowError):
        return None


def _as_bytes(word: bytes | str) -> bytes:
    return word if isinstance(word, bytes) else word.encode("latin-1")


def _words(array: Any) -> list[str]:
    return [_as_bytes(word).decode("latin-1").strip() for word in array]


def _names(header: dict[str, Any]) -> list[str]:
    """The name of each column; empty for one that is unused, or belongs to a local grid."""
    keywords = _words(header["KEYWORDS"])
    owners = _words(header.get("NAMES", header.get("WGNAMES", [""] * len(keywords))))
    numbers = header.get("NUMS", [0] * len(keywords))
    nx, ny = (max(int(size), 1) for size in header["DIMENS"][1:3])

    def name(keyword: str, owner: str, number: int) -> str:
        rest, i = divmod(number - 1, nx)
        k, j = divmod(rest, ny)
        cell = f"{i + 1},{j + 1},{k + 1}"
        match keyword[:1]:
            case "W" | "G":
                return "" if owner in _NO_WELL else f"{keyword}:{owner}"
            case "R" | "A":
                return f"{keyword}:{number}"
            case "B":
                return f"{keyword}:{cell}"
            case "C":
                return f"{keyword}:{owner}:{cell}"
            case "S" if keyword not in _NOT_SEGMENTS:
                return f"{keyword}:{owner}:{number}"
            case "L":
                return ""
        return keyword

    return [name(*column) for column in zip(keywords, owners, map(int, numbers), strict=True)]
