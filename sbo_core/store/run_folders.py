"""Which run folders a study keeps."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from sbo_core.data.records import Cycle, Phase, Simulation, pending
from sbo_core.store.folder import Store
from sbo_core.store.journal import RUNS
from sbo_core.study import Study
from sbo_core.study.controls import Controls

CONTENDERS = 3
"""Under `keep: best`, this many of each realization's best results keep their folders until the
study ends: the answer is often a point that was not the incumbent when it ran."""


class RunFolders:
    """Is told of each record, and names the run folders that are then no longer wanted."""

    def __init__(self, study: Study, store: Store) -> None:
        self._study, self._store = study, store
        self._kept: list[Simulation] = []

    def unwanted_at_start(self) -> list[Path]:
        """What a killed run left, or one that kept more."""
        contents = self._store.contents
        folders = [path for each in contents.simulations.values() for path in self.unwanted(each)]
        return folders + [path for last in contents.cycles[-1:] for path in self.unwanted(last)]

    def unwanted(self, record: Cycle | Simulation) -> list[Path]:
        if self._study.keep == "always":
            return []
        if isinstance(record, Cycle):
            return self._outdone(record) if self._study.keep == "best" and record.best else []
        own = self._folder(record)
        names = self._store.run_folders(record.request)
        cut_short = list(takewhile(lambda path: [path] != own and path.exists(), names))
        if self._study.keep == "failed":
            return cut_short + own if record.succeeded else cut_short
        if own:
            self._kept.append(record)
        return cut_short

    def _outdone(self, cycle: Cycle) -> list[Path]:
        wanted = [cycle.best.controls] if cycle.best else []
        if cycle.phase is not Phase.END:
            waiting = pending(self._store.contents.cycles, self._store.contents.simulations)
            wanted += [each.best.controls for each in self._store.contents.cycles if each.best]
            wanted += [request.controls for request in (*cycle.requests, *waiting)]
            wanted += [each.request.controls for each in self._contenders()]
        points = set(map(_point, wanted))
        before = self._kept
        self._kept = [each for each in before if _point(each.request.controls) in points]
        outdone = (each for each in before if _point(each.request.controls) not in points)
        return [path for each in outdone for path in self._folder(each)]

    def _contenders(self) -> Iterator[Simulation]:
        objective = self._study.objective
        best_few = heapq.nlargest if objective.maximize else heapq.nsmallest
        results = defaultdict(list)
        for index, each in enumerate(self._kept):
            if each.outputs and each.request.simulator == self._study.reference.name:
                results[each.request.realization].append((each.outputs[objective.output], index))
        for values in results.values():
            yield from (self._kept[index] for _, index in best_few(CONTENDERS, values))

    def _folder(self, simulation: Simulation) -> list[Path]:
        """Where it ran, if that is still there. Nothing outside `runs` is ever given up."""
        name = Path(simulation.folder).name
        path = self._store.folder / RUNS / name
        return [path] if name[:1].isdecimal() and path.is_dir() else []


def _point(controls: Controls) -> str:
    return repr(sorted(controls.items()))
