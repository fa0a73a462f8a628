"""The simulations that failed, gathered by their cause."""

import re
from collections import defaultdict
from dataclasses import dataclass

from prefect_sbo.results.report.answer import place_of
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.records import Simulation
from sbo_core.study.controls import Control

MAX_CAUSES = 20
MAX_CONTROLS = 8


@dataclass(frozen=True)
class Cause:
    latest: Simulation
    numbers: list[int]
    realizations: list[int]
    region: list[tuple[Control, float, float]]
    """The lowest and highest value of the controls that vary least among these failures."""


@dataclass(frozen=True)
class Failures:
    count: int
    causes: list[Cause]
    """The commonest first."""
    other_causes: int
    retried: int
    """Simulations that succeeded, though not at their first attempt."""
    imported: int
    """Rows of the starting table that have no result. They are no part of `count`."""


def failures_of(stored: StoredStudy) -> Failures:
    failures, alike = stored.contents.failures, defaultdict(list)
    failed = [run for run in failures if not run.imported]
    for run in failed:
        # "Stopped at day 1260" and "stopped at day 90" are one cause.
        alike[run.request.simulator, re.sub(r"[\d.]+", "", run.error)].append(run)
    causes = [
        Cause(
            runs[-1],
            [run.request.number for run in runs],
            sorted({n for run in runs if (n := run.request.realization) is not None}),
            _region(stored, runs),
        )
        for runs in sorted(alike.values(), key=len, reverse=True)
    ]
    runs = stored.contents.simulations.values()
    retried = sum(run.succeeded and run.attempts > 1 for run in runs)
    shown, others = causes[:MAX_CAUSES], causes[MAX_CAUSES:]
    return Failures(len(failed), shown, len(others), retried, len(failures) - len(failed))


def _region(stored: StoredStudy, runs: list[Simulation]) -> list[tuple[Control, float, float]]:
    region = []
    for control in stored.study.controls:
        values = [v for run in runs for v in control.spread(run.request.controls[control.name])]
        if control.fixed is None:
            region.append((control, min(values), max(values)))
    region.sort(key=lambda each: place_of(each[0], each[2]) - place_of(each[0], each[1]))
    return region[:MAX_CONTROLS]
