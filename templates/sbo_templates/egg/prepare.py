"""Bring the Egg's data files into a study folder, and derive the coarse grid from them."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import Keyword, read_keywords

Grid = NDArray[np.float64]

_SHAPE = (7, 60, 60)  # layers, rows, columns: the order of a deck's values
_CELLS = 7 * 60 * 60
_POROSITY = 0.2
_PERMEABILITIES = ("PERMX", "PERMY", "PERMZ")
_REQUIRED_REALIZATIONS = range(1, 11)
# Eclipse reads 132 columns. Six digits are one more than the Egg's files have, and fit in 13.
_VALUES_PER_LINE = 10
_WHERE_TO_GET_IT = (
    "The Egg's files may not be redistributed with this package. Get the folder data/egg/flow of "
    "https://github.com/equinor/everest-spe-rsc-2025 and pass it as --data FOLDER."
)


def prepare(folder: Path, data: Path | None) -> None:
    """Write the include files of both grids to `folder`, or nothing if `data` is at fault.

    `data` holds ACTIVE.INC and realization-N/PERM.INC, either directly or under include/ and
    realizations/. The files are written anew, so Flow reads them however they were saved.
    """
    if data is None:
        raise InputError(f"The egg template needs --data. {_WHERE_TO_GET_IT}")
    active_file, permeability_files = _find_files(data)
    active = _read_grids(active_file, ("ACTNUM",))["ACTNUM"]
    if not np.isin(active, (0, 1)).all() or not active.any():
        raise InputError(f"{active_file}: ACTNUM: every value must be 0 or 1, and some must be 1")

    active_share = _block_means(active)
    files = {
        "ACTIVE.INC": {"ACTNUM": active},
        "coarse/ACTIVE.INC": {"ACTNUM": np.ceil(active_share)},
        "coarse/PORO.INC": {"PORO": _POROSITY * active_share},
    }
    for path in permeability_files:
        grids = _read_grids(path, _PERMEABILITIES)
        name = f"{path.parent.name}/PERM.INC"
        files[name] = grids
        files[f"coarse/{name}"] = {key: _block_means(grid * active) for key, grid in grids.items()}
    for name, grids in files.items():
        _write_grids(folder / name, grids)


def _find_files(data: Path) -> tuple[Path, list[Path]]:
    """The file of active cells, and the permeability file of every realization there is."""
    if not data.is_dir():
        raise InputError(f"{data}: there is no such folder. {_WHERE_TO_GET_IT}")
    if (data / "ACTIVE.INC").is_file():
        active, ensemble = data / "ACTIVE.INC", data
    elif (data / "include/ACTIVE.INC").is_file():
        active, ensemble = data / "include/ACTIVE.INC", data / "realizations"
    else:
        raise InputError(f"{data}: found no ACTIVE.INC or include/ACTIVE.INC. {_WHERE_TO_GET_IT}")

    found = sorted(
        path
        for path in ensemble.glob("realization-*/PERM.INC")
        if re.fullmatch(r"realization-[0-9]+", path.parent.name)
    )
    for number in _REQUIRED_REALIZATIONS:
        if (path := ensemble / f"realization-{number}/PERM.INC") not in found:
            raise InputError(f"{path}: there is no such file; the studies use realizations 1 to 10")
    return active, found


def _read_grids(path: Path, names: tuple[str, ...]) -> dict[str, Grid]:
    grids = {}
    for keyword in read_keywords(path):
        if keyword.name in names:
            grids[keyword.name] = _read_grid(keyword)
        elif keyword.name not in ("ECHO", "NOECHO"):
            # Passing over a keyword such as MULTIPLY would silently give another reservoir.
            raise keyword.error(f"this file may hold only {', '.join(names)}")
    if missing := [name for name in names if name not in grids]:
        raise InputError(f"{path}: found no {', '.join(missing)}")
    return grids


def _read_grid(keyword: Keyword) -> Grid:
    items = [item for record in keyword.records for item in record]
    if len(items) != _CELLS:
        raise keyword.error(f"found {len(items)} values; the 60 x 60 x 7 grid needs {_CELLS}")
    values = np.empty(_CELLS)
    for index, item in enumerate(items):
        try:
            # Fortran programs write the exponent with a D.
            value = float((item or "").upper().replace("D", "E"))
        except ValueError:
            value = np.nan
        if not 0 <= value < np.inf:
            raise keyword.error(f"value {index + 1} is {item or '*'!r}, not a number of 0 or more")
        values[index] = value
    return values.reshape(_SHAPE)


def _block_means(grid: Grid) -> Grid:
    """The mean of each block of 2 x 2 columns through all the layers."""
    layers, rows, columns = grid.shape
    return np.asarray(grid.reshape(layers, rows // 2, 2, columns // 2, 2).mean(axis=(0, 2, 4)))


def _write_grids(path: Path, grids: dict[str, Grid]) -> None:
    lines = []
    for name, grid in grids.items():
        rows = grid.reshape(-1, _VALUES_PER_LINE).tolist()
        lines += [name, *(" ".join(f"{value:.6g}" for value in row) for row in rows), "/"]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="ascii")
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
