"""The records that are not yet in `study.h5`: one JSON file each, written by rename.

JSON keeps a float exactly, since Python writes the shortest text that reads back the same.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sbo_core.data.records import Best, Cycle, Outlook, Phase, Request, Simulation, StopReason
from sbo_core.errors import SboError
from sbo_core.store.durable import replacing

RUNS = "runs"
_RESULT, _CYCLE = ".result.json", ".cycle.json"


def result_file(run_folder: Path) -> Path:
    return run_folder.with_name(run_folder.name + _RESULT)


def write_result(run_folder: Path, simulation: Simulation) -> None:
    """Make a simulation durable. This is all that a worker ever writes to the store."""
    # The path is kept from the store's folder down, so that the folder can move.
    ran_in = Path(simulation.folder or run_folder)
    if ran_in.is_relative_to(run_folder):
        ran_in = ran_in.relative_to(run_folder.parents[1])
    _write(result_file(run_folder), asdict(simulation) | {"folder": ran_in.as_posix()})


def read_result(path: Path) -> Simulation:
    record = _read(path)
    series = {name: np.array(values, dtype=float) for name, values in record["series"].items()}
    return Simulation(**record | {"request": Request(**record["request"]), "series": series})


def write_cycle(folder: Path, cycle: Cycle) -> Path:
    path = folder / RUNS / f"{cycle.number:04d}{_CYCLE}"
    _write(path, asdict(cycle))
    return path


def read_cycle(path: Path) -> Cycle:
    record = _read(path)
    typed = {
        "phase": Phase(record["phase"]),
        "requests": tuple(Request(**request) for request in record["requests"]),
        "withdrawn": tuple(record.get("withdrawn", ())),
        "best": record["best"] and Best(**record["best"]),
        "outlook": record["outlook"] and Outlook(**record["outlook"]),
        "stop_reason": record["stop_reason"] and StopReason(record["stop_reason"]),
    }
    return Cycle(**record | typed)


def files(folder: Path) -> list[Path]:
    """Every file of the journal, the cycles first."""
    return [path for suffix in (_CYCLE, _RESULT) for path in (folder / RUNS).glob(f"*{suffix}")]


def records(folder: Path) -> Iterator[Cycle | Simulation]:
    """In the order in which they were written."""
    for path in sorted(files(folder), key=_written_at):
        try:
            yield read_cycle(path) if path.name.endswith(_CYCLE) else read_result(path)
        except FileNotFoundError:
            continue  # folded into study.h5 since it was listed
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise SboError(f"{path} cannot be read ({error}); restore it or delete it") from error


def _written_at(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0


def _write(path: Path, record: dict[str, Any]) -> None:
    text = json.dumps(record, default=lambda array: array.tolist())
    with replacing(path) as draft:
        draft.write_text(text, encoding="ascii")


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
