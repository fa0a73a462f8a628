"""What a study's process is doing, which it notes in a small file for `sbo status` to read.

The file outlasts the process, and then still says how the study was run. Nothing else needs it.
"""

import json
import math
import os
import shlex
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from sbo_core.study import Study

ACTIVITY_FILE = "activity.json"

STRAGGLING = 4
"""A simulation is a straggler once it has run this many times as long as is usual."""


@dataclass(frozen=True)
class Schedule:
    """How a study's simulations follow each other. The numbers count simulations, unless they say.

    It also carries the search's own numbers to `sbo status`, which cannot afford to load SciPy.
    """

    workers: int
    overlap: bool
    design: int
    cycle: int
    check: int
    """0 if the search itself runs every point on the whole ensemble."""
    validation: int
    checks: int = 1
    """How many points the final check is to prove: one, or those of a front."""
    spare_checks: int = 0
    """For how many more the budget keeps room."""
    tail: int = 0
    """Where cycles overlap, a check begins once no more than so many are due."""

    @classmethod
    def of(cls, study: Study, workers: int, *, approval: bool = False) -> Self:
        """Of a study that is resolved."""
        from sbo_core.search.decision import TAIL
        from sbo_core.search.front_check import FRONT_SIZE

        per_point, ensemble, points = (
            study.simulations_per_point,
            len(study.weights),
            len(study.design.points),
        )
        overlap, has_plan = bool(study.search.overlap) and not approval, points > 0
        batch = max(study.search.batch or 1, math.ceil(workers / per_point) if overlap else 1)
        held_out = len(study.validation.realizations) if study.validation else 0
        reserved = _reserved_checks(study, workers)
        checks = min(reserved, (study.search.front_size or FRONT_SIZE) if study.has_front else 1)
        return cls(
            workers,
            overlap,
            design=((study.design.size or 0) + points - has_plan) * per_point + has_plan * ensemble,
            cycle=batch * per_point,
            check=ensemble if study.single_simulations else 0,
            validation=held_out * (1 + has_plan),
            checks=checks,
            spare_checks=reserved - checks,
            tail=int(TAIL * workers),
        )


def _reserved_checks(study: Study, workers: int) -> int:
    """As the search counts them before any result is in."""
    from sbo_core.data.space import Space
    from sbo_core.data.training_data import TrainingData
    from sbo_core.search import final_check
    from sbo_core.search.budget import Budget

    data = TrainingData(study, Space(study.controls, study.constraints), [])
    budget = replace(Budget.spent(study, [], 0.0), workers=workers)
    return len(final_check.reserve(data, budget).reserve) - bool(study.validation)


@dataclass(frozen=True)
class Activity:
    schedule: Schedule
    study: str = ""
    """The study file's path from the results, so that both can move."""
    options: Sequence[str] = ()
    """Those of `sbo run`, but for --output."""
    started: Mapping[int, float] = field(default_factory=dict)
    """When each running simulation did, by its number, in seconds since 1970."""
    stragglers: Sequence[int] = ()
    unlicensed: Sequence[str] = ()
    """The simulators that wait for a licence."""
    delay: float = 0.0
    """The seconds that a worker has lately lost for each simulation: to decisions, to licences,
    and to a cluster's queue."""
    clock_zero: float | None = None
    """When the study would have begun had it never paused, which `max_hours` counts from."""

    @classmethod
    def at_start(cls, schedule: Schedule, folder: Path, parameters: Mapping[str, Any]) -> Self:
        """`parameters` are the flow's."""
        options = []
        for name, value in parameters.items():
            if value and name not in ("study", "output"):
                options += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        study = Path(parameters["study"])
        path = os.path.relpath(study.parent.resolve() / study.name, folder.resolve())
        return cls(schedule, path, options)

    def ages(self, now: float | None = None) -> dict[int, float]:
        now = time.time() if now is None else now
        return {number: max(now - start, 0.0) for number, start in self.started.items()}

    def command(self, folder: Path) -> str:
        """The one that resumes the study, from any working directory."""
        folder = folder.resolve()
        study = os.path.normpath(folder / self.study)
        return shlex.join(["sbo", "run", study, "--output", str(folder), *self.options])

    def write(self, folder: Path) -> None:
        draft = folder / f".{ACTIVITY_FILE}.draft"
        with suppress(OSError):  # the store is the one to report a full disk
            draft.write_text(json.dumps(asdict(self)), "ascii")
            draft.replace(folder / ACTIVITY_FILE)

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None if the file is missing or spoilt."""
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            noted = json.loads((folder / ACTIVITY_FILE).read_bytes())
            started = {int(number): start for number, start in noted["started"].items()}
            return cls(**noted | {"schedule": Schedule(**noted["schedule"]), "started": started})
        return None
