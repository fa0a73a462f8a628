"""The Egg template's NPV on real OPM Flow, by the product's own simulators, with a disk cache."""

import hashlib
import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import SboError
from sbo_core.study.controls import Controls
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate

CACHE = Path(os.environ.get("SBO_CACHE", Path(__file__).parent / "cache"))
DATA = Path(os.environ.get("SBO_SHARED", Path(__file__).parents[2] / "shared")) / "egg"
TEMPLATE = Path(sbo_templates.__file__).parent / "egg"


def name_rates(rates: ArrayLike) -> Controls:
    """The controls for rates of shape (8,), or (8, periods)."""
    return {f"INJECT{well}": rate for well, rate in enumerate(np.asarray(rates, float).tolist(), 1)}


class EggFlow:
    """`EggFlow()(controls, realization, "coarse" or "full")` is the NPV in $.

    `folder` is a ready study folder. Threads and processes may share the cache.
    A change to the template starts a new one; after a change of Flow or of the pricing, delete it.
    """

    def __init__(self, cache: Path = CACHE) -> None:
        sources = [
            TEMPLATE / "prepare.py",
            *sorted([*TEMPLATE.glob("*.j2"), *TEMPLATE.glob("*.yaml")]),
        ]
        self.folder = cache / f"flow-{_digest(b''.join(path.read_bytes() for path in sources))}"
        if not self.folder.exists():
            cache.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=cache) as scratch:
                draft = Path(scratch) / "egg"
                sbo_templates.write("egg", draft, DATA)
                (draft / "outputs").mkdir()
                try:
                    draft.rename(self.folder)
                except OSError:
                    # Another process may have been quicker.
                    if not self.folder.exists():
                        raise
        names = {"full": "study.yaml", "coarse": "coarse.yaml"}
        self._studies = {key: load_study(self.folder / name) for key, name in names.items()}

    def __call__(self, controls: Controls, realization: int, simulator: str = "coarse") -> float:
        return self.outputs(controls, realization, simulator)["npv"]

    def outputs(
        self, controls: Controls, realization: int, simulator: str = "coarse"
    ) -> dict[str, float]:
        """The NPV, and the water produced in m3."""
        key = json.dumps([controls, realization, simulator], sort_keys=True)
        entry = self.folder / "outputs" / _digest(key.encode())
        if not entry.exists():
            with TemporaryDirectory(dir=self.folder.parent) as scratch:
                request = Request(controls, realization, simulator)
                simulation = simulate(self._studies[simulator], request, Path(scratch) / "run")
                if simulation.outputs is None:
                    raise SboError(f"{key}: {simulation.error}\n{simulation.log_tail}")
                draft, water = Path(scratch) / "outputs", simulation.series["FWPT"][-1]
                draft.write_text(json.dumps({**simulation.outputs, "FWPT": water}))
                draft.replace(entry)
        return dict(json.loads(entry.read_text()))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
