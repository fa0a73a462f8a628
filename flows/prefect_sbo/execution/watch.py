"""Looking in on the flow run: whether it has been cancelled, and whether its server is there."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Cancelling

from prefect_sbo.execution.api import Api, ServerAwayError, trouble
from prefect_sbo.execution.licences import Licences
from sbo_core.errors import SboError

UNSUPERVISED = "sbo run"
"""The tag of the runs that no Prefect worker looks after, and the name of their deployment."""

POLL_SECONDS = 2
MISSES = 2
"""One lost request is no news."""
PATIENCE_SECONDS = 8
"""Enough for stubborn simulators to be killed."""
SUPERVISOR_SECONDS = 20
"""The Prefect worker that started a run is the one to cancel it, and has so long to do so."""

_CANCELLED = "Cancelled in Prefect. The same command resumes the study where it stopped."


@contextmanager
def watching(
    context: FlowRunContext,
    api: Api,
    licences: Licences,
    stop: threading.Event,
    tell: Callable[[str], None],
) -> Iterator[Callable[[], None]]:
    """Set `stop` if the flow run is cancelled, and end the run as cancelled when it has unwound.

    Prefect itself acts on Cancel only for a run that one of its workers started. Call what this
    yields before clearing up, so that the watch does not interrupt that.
    """
    flow, flow_run = context.flow, context.flow_run
    assert flow is not None
    assert flow_run is not None
    cancelled, unwinding, left = threading.Event(), threading.Event(), threading.Event()
    is_supervised = flow_run.deployment_id and UNSUPERVISED not in flow_run.tags
    is_main = threading.current_thread() is threading.main_thread()

    def watch() -> None:
        _await_cancel(flow_run.id, api, licences, left, tell)
        if left.wait(SUPERVISOR_SECONDS if is_supervised else 0):
            return
        cancelled.set()
        stop.set()
        # A fit, or a wait for approval, does not look at `stop`. SIGTERM unwinds them.
        if is_main and not unwinding.wait(PATIENCE_SECONDS):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    threading.Thread(target=watch, name="sbo-watch", daemon=True).start()
    try:
        yield unwinding.set
    except BaseException:
        if not cancelled.is_set():
            raise
    finally:
        unwinding.set()
        left.set()
    if cancelled.is_set():
        # Prefect turns our error into Failed unless the run is Cancelling, and then calls the hook.
        with suppress(ServerAwayError, httpx.HTTPError):
            api(lambda client: client.set_flow_run_state(flow_run.id, Cancelling(), force=True))
        if _mark_cancelled not in flow.on_cancellation_hooks:
            flow.on_cancellation(_mark_cancelled)
        raise SboError(_CANCELLED)


def _await_cancel(
    flow_run: UUID, api: Api, licences: Licences, left: threading.Event, tell: Callable[[str], None]
) -> None:
    misses = 0
    while not left.wait(POLL_SECONDS):
        try:
            licences.look_after()
            state = api(lambda client: client.read_flow_run(flow_run)).state
        except ObjectNotFound:
            continue  # the run was deleted in the UI, which asks nothing of the study
        except (ServerAwayError, httpx.HTTPError) as error:
            if (misses := misses + 1) == MISSES:
                tell(f"The Prefect server at {api.url} {trouble(error)}. The study goes on.")
            continue
        if misses >= MISSES:
            tell("The Prefect server is back.")
        misses = 0
        if state and (state.is_cancelling() or state.is_cancelled()):
            return


def _mark_cancelled(flow: Any, flow_run: FlowRun, state: Any) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, Cancelled(message=_CANCELLED), force=True)
