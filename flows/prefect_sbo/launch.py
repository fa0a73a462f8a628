"""`sbo run`'s way into the flow: a server, a quiet Prefect, a link and a progress bar."""

import gc
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect_sbo import server
from prefect_sbo.artifact import artifact_key
from prefect_sbo.open_study import OpenStudy
from prefect_sbo.printing import say
from prefect_sbo.progress import showing_progress
from sbo_core.errors import SboError

_QUIET = {
    # The log goes to the UI alone, without a line for every task that merely finished.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING",
}


def launch(study: OpenStudy, path: Path) -> None:
    """Run the flow on an open study. Prefect must not be imported yet: it reads settings once."""
    for key, value in (server.NO_TELEMETRY | _QUIET).items():
        os.environ.setdefault(key, value)
    with ExitStack() as stack:
        # Ours starts while Prefect loads, which it must before we can see if a profile names one.
        own = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(server.started())

        from prefect.client.schemas import FlowRun
        from prefect.settings import get_current_settings

        from prefect_sbo.flow import run_study

        gc.freeze()  # or each full collection walks all of Prefect while the workers wait
        settings = get_current_settings()
        if own and not settings.api.url:
            stack.enter_context(_connected(own))
            ui_url = f"{own.url}/v2"
        else:
            stack.close()
            _check_reachable(settings.api.url)
            ui_url = str(settings.ui_url)

        name = study.file.study.name

        def show_links(flow: object, flow_run: FlowRun, state: object) -> None:
            say(f"Watch it at {ui_url}/runs/flow-run/{flow_run.id}")
            say(f"Its plots, newest first: {ui_url}/artifacts/key/{artifact_key(name)}")

        named = run_study.with_options(flow_run_name=lambda: name, on_running=[show_links])
        with showing_progress(study):
            named(path.absolute(), study.store.folder, study.workers)


@contextmanager
def _connected(own: server.Server) -> Iterator[None]:
    """Point Prefect at our server, and see at the end that all it was told has arrived."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    # A site's proxy cannot reach our loopback, yet Prefect's clients would send everything to it.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        os.environ["no_proxy"] = ",".join(filter(None, [exempt, server.HOST]))
    say("Starting a Prefect server")
    own.wait_until_ready()
    with temporary_settings({PREFECT_API_URL: own.api_url}):
        try:
            yield
        finally:
            APILogWorker.drain_all(timeout=server.CATCH_UP_SECONDS)
            EventsWorker.drain_all(timeout=server.CATCH_UP_SECONDS)
            own.catch_up()


def _check_reachable(api_url: str | None) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise SboError(
                f"no Prefect server answers at {api_url} ({error}); start it, or unset "
                "PREFECT_API_URL to let sbo start its own"
            )
