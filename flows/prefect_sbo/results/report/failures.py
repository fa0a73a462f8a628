"""The simulations that failed, gathered by their cause, and those that left a doubt."""

from collections import defaultdict
from dataclasses import dataclass

from prefect_sbo.results.causes import cause_of, kind_of
from prefect_sbo.results.report.controls import extent
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.records import Simulation

MAX_CAUSES = 20
MAX_CONTROLS = 8

_CASES = {"answer": "the answer", "plan": "your plan"}


@dataclass(frozen=True)
class Cause:
    text: str
    """As the latest of these failures put it."""
    latest: Simulation
    numbers: list[int]
    realizations: list[int]
    region: list[tuple[str, str]]
    """The names and values of the controls that vary least among these failures."""


@dataclass(frozen=True)
class Doubt:
    """A warning that came with simulations whose results count."""

    text: str
    numbers: list[int]
    cases: list[str]
    """Those of the answer and the plan that rest on such a simulation."""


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
    doubts: list[Doubt]


def failures_of(stored: StoredStudy) -> Failures:
    failures, alike = stored.contents.failures, defaultdict(list)
    failed = [run for run in failures if not run.imported]
    for run in failed:
        alike[run.request.simulator, kind_of(cause_of(run))].append(run)
    causes = [
        Cause(
            cause_of(runs[-1]),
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
    imported = len(failures) - len(failed)
    return Failures(len(failed), shown, len(others), retried, imported, _doubts(stored))


def _doubts(stored: StoredStudy) -> list[Doubt]:
    """Those that bear on the answer come first, then the commonest."""
    alike: dict[str, dict[int, str]] = defaultdict(dict)
    for number, run in sorted(stored.contents.simulations.items()):
        for warning in [] if run.set_aside else run.warnings:
            alike[kind_of(warning)][number] = warning
    behind = {
        _CASES[case]: [run.request.number for run in point.runs.values()]
        for case, point in stored.cases.items()
    }
    doubts = []
    for texts in alike.values():
        own = {case: n for case, numbers in behind.items() for n in numbers if n in texts}
        doubts.append(Doubt(texts[next(iter(own.values()), max(texts))], list(texts), list(own)))
    return sorted(doubts, key=lambda each: (not each.cases, -len(each.numbers)))[:MAX_CAUSES]


def _region(stored: StoredStudy, runs: list[Simulation]) -> list[tuple[str, str]]:
    points = [run.request.controls for run in runs]
    free = (control for control in stored.study.controls if control.fixed is None)
    extents = {control.name: extent(control, points) for control in free}
    narrowest = sorted(extents, key=lambda name: extents[name][1])[:MAX_CONTROLS]
    return [(name, extents[name][0]) for name in narrowest]
