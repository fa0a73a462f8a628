"""A study's coarse models on disk, which many workers share and any of them may die writing.

    coarse/full-runs/DECK.json          what a full run produced
    coarse/grids/RESERVOIR-SIZE/        the network of one realization
    coarse/NAME/N/model.json            version N of a simulator's model
    coarse/NAME/N/checks/DECK.json      how that version did against a full run

There are no locks. Everything is drafted under a name of its own and then renamed. A folder cannot
be renamed over another, so when two workers make the same one, both go on with the first.
"""

import json
import re
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from sbo_core.store.durable import replacing
from sbo_core.study.simulators import Simulator
from sbo_simulators.coarsening.agreement import Check, FullRun
from sbo_simulators.coarsening.network import Network, Size
from sbo_simulators.coarsening.writing import Tuning

FOLDER = "coarse"
_MEAN = "mean of "


@dataclass(frozen=True)
class Model:
    """How to coarsen every realization. A version never changes once it is in the library."""

    version: int
    size: Size
    tuning: Tuning = Tuning()  # noqa: RUF009
    tuned_on: int = 0
    """How many full runs."""
    dropped: str = ""
    """Why it is not used any more, as a clause."""

    @property
    def fingerprint(self) -> int:
        """Above 0, and the same only for models that give the same results."""
        return zlib.crc32(repr((self.size, self.tuning)).encode()) // 2 or 1


class Library:
    def __init__(self, results: Path, simulator: Simulator) -> None:
        self._root, self._cells = results.absolute() / FOLDER, simulator.cells
        name = re.sub(r"[^\w]", lambda odd: f"%{ord(odd[0]):x}", simulator.name)
        self._models = self._root / f"{name}-{simulator.cells or 'auto'}"

    def current(self) -> Model:
        """The newest version. The first is untuned."""
        versions = [int(path.parent.name) for path in self._models.glob("[0-9]*/model.json")]
        if not versions:
            return Model(1, Size(self._cells))
        saved = _read(self._models / str(max(versions)) / "model.json")
        return Model(**saved | {"size": Size(**saved["size"]), "tuning": Tuning(**saved["tuning"])})

    def publish(self, model: Model) -> Model:
        """Returns the newest version, which is another worker's if that was quicker."""
        with _drafted(self._models / str(model.version)) as draft:
            _write(draft / "model.json", asdict(model))
        return self.current()

    def keep(self, run: FullRun) -> None:
        _write(self._root / "full-runs" / f"{run.deck}.json", asdict(run))

    def full_run(self, deck: str) -> FullRun | None:
        path = self._root / "full-runs" / f"{deck}.json"
        return FullRun(**_read(path)) if path.exists() else None

    def note(self, model: Model, check: Check) -> None:
        _write(self._models / str(model.version) / "checks" / f"{check.deck}.json", asdict(check))

    def checks(self, model: Model) -> list[Check]:
        paths = (self._models / str(model.version)).glob("checks/*.json")
        return [Check(**_read(path)) for path in sorted(paths)]

    def grid_folder(self, reservoir: str, size: Size) -> Path:
        parts = (reservoir, size.cells or "auto", size.refinement)
        return self._root / "grids" / "-".join(map(str, parts))


@contextmanager
def saving_network(folder: Path, network: Network) -> Iterator[Path]:
    """Gives the draft of the folder, for what else belongs to the network."""
    arrays: dict[str, Any] = {each.name: getattr(network, each.name) for each in fields(network)}
    arrays |= {_MEAN + name: values for name, values in arrays.pop("means").items()}
    with _drafted(folder) as draft:
        with replacing(draft / "network.npz") as path, path.open("wb") as stream:
            np.savez(stream, **arrays)
        yield draft


def load_network(folder: Path) -> Network:
    with np.load(folder / "network.npz") as saved:
        arrays = dict(saved)
    means = {n.removeprefix(_MEAN): arrays.pop(n) for n in list(arrays) if n.startswith(_MEAN)}
    plain = {name: arrays.pop(name).tolist() for name in ("shape", "full_cells", "aquifers")}
    return Network(**arrays, **plain, means=means)


@contextmanager
def _drafted(folder: Path) -> Iterator[Path]:
    draft = _draft_of(folder)
    draft.mkdir(parents=True)
    try:
        yield draft
        draft.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}")


def _write(path: Path, record: dict[str, Any]) -> None:
    own = _draft_of(path)
    with replacing(own) as draft:
        draft.write_text(json.dumps(record), encoding="ascii")
    own.replace(path)


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
