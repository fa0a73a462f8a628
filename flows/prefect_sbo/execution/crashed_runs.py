"""A run that is killed cannot tell Prefect. The next run of any study, or `sbo ui`, does it.

This only tidies the UI, so nothing here may stop a study. It loads no Prefect, nor does `sbo ui`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias
from uuid import UUID

import httpx

from sbo_core.store.lock import liveness
from sbo_core.study.loading import DEFAULT_OUTPUT

NOTE = "flow-run.txt"
"""Holds the flow run's id and the folder's path, so that a copy of a live folder is no heir."""

Ask: TypeAlias = Callable[..., httpx.Response]
"""The `request` method of a client of Prefect's API."""

_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "PAUSED", "CANCELLING"]}}}
_FAULTS = (OSError, ValueError, httpx.HTTPError)


@contextmanager
def marking_crashed_run(flow_run: UUID, folder: Path, ask: Ask) -> Iterator[None]:
    """For a folder that this run has locked. A run that held it before, and left its note, died."""
    note = folder / NOTE
    with suppress(*_FAULTS):
        if killed := _noted_run(folder):
            for run in _find(ask, "flow_runs", flow_runs=_UNFINISHED | {"id": {"any_": [killed]}}):
                _mark_crashed(ask, run["id"], "Another run has resumed the study.")
    with suppress(OSError, ValueError):
        note.write_text(f"{flow_run}\n{folder.resolve()}", "utf-8")
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def mark_dead_runs(ask: Ask) -> None:
    """Of all the studies whose folders this machine sees."""
    with suppress(*_FAULTS):
        ours = {"name": {"any_": ["run-study"]}}
        for run in _find(ask, "flow_runs", flows=ours, flow_runs=_UNFINISHED):
            with suppress(*_FAULTS, KeyError, TypeError):
                given = run["parameters"]
                folder = Path(given.get("output") or Path(given["study"]).parent / DEFAULT_OUTPUT)
                if _noted_run(folder) == run["id"] and liveness(folder) == "dead":
                    _mark_crashed(ask, run["id"], "`sbo status` gives the command that resumes it.")


def _noted_run(folder: Path) -> str | None:
    run, its_folder = (folder / NOTE).read_text("utf-8").split("\n", 1)
    return run if Path(its_folder) == folder.resolve() else None


def _mark_crashed(ask: Ask, flow_run: str, advice: str) -> None:
    message, its = f"Its process was killed. {advice}", {"id": {"any_": [flow_run]}}
    crashed = {"state": {"type": "CRASHED", "name": "Crashed", "message": message}, "force": True}
    ask("POST", f"/flow_runs/{flow_run}/set_state", json=crashed)
    for task_run in _find(ask, "task_runs", flow_runs=its, task_runs=_UNFINISHED):
        ask("POST", f"/task_runs/{task_run['id']}/set_state", json=crashed)
    for page in _find(ask, "artifacts", flow_runs=its, artifacts={"type": {"any_": ["markdown"]}}):
        stale = f"**This page is out of date.** {message}\n\n{page['data']}"
        ask("PATCH", f"/artifacts/{page['id']}", json={"data": stale})


def _find(ask: Ask, kind: str, **filters: object) -> Any:
    return ask("POST", f"/{kind}/filter", json=filters).raise_for_status().json()
