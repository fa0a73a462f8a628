"""The kinds of column that `study.h5` is made of, each with its writer and its reader."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any
from urllib.parse import quote, unquote

import h5py
import numpy as np
from numpy.typing import NDArray

from sbo_core.data.records import Simulation
from sbo_core.study.controls import Control, Controls


def write_numbers(group: h5py.Group, kind: type, **columns: Iterable[Any]) -> None:
    for name, values in columns.items():
        group[name] = np.array(list(values), dtype=kind)


def write_texts(group: h5py.Group, **columns: Iterable[str]) -> None:
    for name, values in columns.items():
        group[name] = np.array([encoded(text) for text in values], dtype=h5py.string_dtype())


def encoded(text: str) -> bytes:
    """UTF-8 that HDF5 accepts. A crashed simulator's log may hold NUL and any other byte."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}").encode(errors="replace")


def read_rows(group: h5py.Group) -> list[dict[str, Any]]:
    """A group's columns as rows of plain Python values."""
    columns = {
        name: (column.asstr() if h5py.check_string_dtype(column.dtype) else column)[()].tolist()
        for name, column in group.items()
        if isinstance(column, h5py.Dataset)
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def write_named(group: h5py.Group, rows: Sequence[Mapping[str, float]]) -> None:
    """Numbers by name, as a matrix with NaN where a row lacks the name."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    values = [[row.get(name, math.nan) for name in names] for row in rows]
    write_texts(group, names=names)
    group["values"] = np.array(values, dtype=float).reshape(len(rows), len(names))


def read_named(group: h5py.Group) -> list[dict[str, float]]:
    names = group["names"].asstr()[()].tolist()
    return [
        {name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)}
        for row in group["values"][()].tolist()
    ]


class ControlColumns:
    """Controls as a row of numbers: one for each control, or for each of its periods or items."""

    def __init__(self, controls: Sequence[Mapping[str, Any]]) -> None:
        self._controls = [Control(**control) for control in controls]
        self.variables = [
            (each.name, part)
            for each in self._controls
            for part in (range(1, each.width + 1) if each.periods or each.is_discrete else [0])
        ]

    def matrix(self, points: Sequence[Controls | None]) -> NDArray[np.float64]:
        matrix = np.full((len(points), len(self.variables)), math.nan)
        for row, point in zip(matrix, points, strict=True):
            if point:
                row[:] = [x for each in self._controls for x in each.spread(point[each.name])]
        return matrix

    def point(self, row: Iterable[float]) -> Controls:
        numbers = iter(row)
        return {each.name: each.typed([*islice(numbers, each.width)]) for each in self._controls}


def write_series(group: h5py.Group, rows: Sequence[Simulation]) -> None:
    """One array for each vector, with all simulations end to end."""
    for name in dict.fromkeys(name for row in rows for name in row.series):
        vectors = [row.series.get(name, np.empty(0)) for row in rows]
        vector = group.create_group(quote(name, safe=":,+"))  # HDF5 reads a slash as a path
        vector["values"] = np.concatenate(vectors, dtype=float)
        vector["offsets"] = np.cumsum([0, *map(len, vectors)])
        write_texts(vector, unit=(row.units.get(name, "") for row in rows))


def read_series(
    group: h5py.Group, count: int
) -> list[tuple[dict[str, NDArray[np.float64]], dict[str, str]]]:
    """The series and their units for each of `count` simulations."""
    rows: list[tuple[dict[str, NDArray[np.float64]], dict[str, str]]]
    rows = [({}, {}) for _ in range(count)]
    for key, vector in group.items():
        name, parts = unquote(key), np.split(vector["values"][()], vector["offsets"][1:-1])
        for (series, units), part, unit in zip(
            rows, parts, vector["unit"].asstr()[()], strict=True
        ):
            if part.size:
                series[name], units[name] = part, unit
    return rows
