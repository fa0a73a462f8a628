"""Names for the ways in which a flow run ends, where Prefect would say only Completed or Failed.

A hook renames the state that the run has reached. So its type, what the flow returns or raises, and
Prefect's own event for that state all stay as they are.
"""

from enum import StrEnum
from typing import Any
from uuid import UUID

from prefect import runtime
from prefect.client.schemas import FlowRun, State

from prefect_sbo.execution.api import Api


class Ending(StrEnum):
    FINISHED = "Finished"
    PAUSED = "StudyPaused"
    """Not `Paused`, which is Prefect's name, and event, for a run that awaits approval."""
    SKIPPED = "Skipped"
    FAILURES = "StoppedByFailures"


_noted: dict[UUID, tuple[Ending, str]] = {}


def note_ending(ending: Ending, message: str) -> None:
    _noted[UUID(runtime.flow_run.id)] = ending, message


def name_ending(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    if not (noted := _noted.pop(flow_run.id, None)):
        return
    ending, message = noted
    if state.is_completed() or ending is Ending.FAILURES:
        named = State(type=state.type, name=ending.value, message=message, data=state.data)
        Api()(lambda client: client.set_flow_run_state(flow_run.id, named, force=True))
