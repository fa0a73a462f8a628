"""A run that is killed cannot tell Prefect. The next run of its study does that for it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

NOTE = "flow-run.txt"
"""Holds the flow run's id and the folder's path, so that a copy of a live folder is no heir."""

_MESSAGE = "Its process was killed. Another run has resumed the study."


@contextmanager
def marking_crashed_run(flow_run: UUID, folder: Path, client: SyncPrefectClient) -> Iterator[None]:
    """For a locked folder. This only tidies the UI, so nothing here may stop the study."""
    note = folder / NOTE
    with suppress(OSError, ValueError, ObjectNotFound, httpx.HTTPError):
        killed, its_folder = note.read_text("utf-8").split("\n", 1)
        if Path(its_folder) == folder.resolve():
            _mark_crashed(client, UUID(killed))
    with suppress(OSError, ValueError):
        note.write_text(f"{flow_run}\n{folder.resolve()}", "utf-8")
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def _mark_crashed(client: SyncPrefectClient, flow_run: UUID) -> None:
    state = client.read_flow_run(flow_run).state
    if state and not state.is_final():
        client.set_flow_run_state(flow_run, Crashed(message=_MESSAGE), force=True)
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    for task_run in client.read_task_runs(
        flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [flow_run]}}),
        task_run_filter=TaskRunFilter.model_validate(unfinished),
    ):
        client.set_task_run_state(task_run.id, Crashed(message=_MESSAGE), force=True)
