"""A command's way into Prefect: a server, a quiet log, a link and a progress bar."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from prefect_sbo.server import access, local
from sbo_core.errors import SboError
from sbo_core.io.printing import say, warn

if TYPE_CHECKING:
    from prefect_sbo.execution.open_study import OpenStudy

_CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"
_QUIET = {
    # The log goes to the UI alone, without a line for every task that merely finished.
    _CONSOLE_LEVEL: "CRITICAL",
    "PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING",
}


class Connection(ExitStack):
    """The server that the user has named, or else one of our own, from the first `connect` on."""

    def __init__(self, *, lasting: bool = False, silent: bool = False) -> None:
        super().__init__()
        self._lasting, self._silent = lasting, silent
        self._ui_url: str | None = None
        self.is_own = False

    def connect(self, preload: str = "prefect.settings") -> str:
        """The address of the UI. Prefect must not be imported yet: it reads its settings once."""
        if self._ui_url:
            return self._ui_url
        prepare_environment()
        named, starting = os.environ.get("PREFECT_API_URL"), self.enter_context(ExitStack())
        # Ours starts while Prefect loads, which it must before we can see if a profile names one.
        own = None if named else starting.enter_context(local.started(lasting=self._lasting))
        gc.disable()  # importing Prefect makes a million lasting objects and hardly any garbage
        import_module(preload)
        from prefect.settings import get_current_settings

        gc.freeze()  # or each full collection walks all of Prefect while the workers wait
        gc.enable()
        settings = get_current_settings()
        if own and not settings.api.url:
            if not self._silent:
                say("Starting a Prefect server")
            warn(own.warnings)
            self.enter_context(_connected(own))
            self._ui_url, self.is_own = own.ui_url, True
        else:
            starting.close()
            api_url = str(settings.api.url)
            if link := local.own_link(api_url):
                given = settings.api.auth_string
                password = given.get_secret_value() if given else access.password()
                self.enter_context(_pointed_at(api_url, password))
            _check_reachable(api_url)
            self._ui_url = link or str(settings.ui_url)
        return self._ui_url


def prepare_environment(*, show_log: bool = False) -> None:
    console = {_CONSOLE_LEVEL: "INFO"} if show_log else {}
    for key, value in (local.NO_TELEMETRY | _QUIET | console).items():
        os.environ.setdefault(key, value)


def launch(connection: Connection, study: "OpenStudy", parameters: Mapping[str, Any]) -> None:
    """Run the flow on an open study."""
    ui_url = connection.connect(preload="prefect_sbo.flow")

    from prefect import get_client
    from prefect.client.schemas import FlowRun

    from prefect_sbo.cli.progress import showing_progress
    from prefect_sbo.execution.artifacts import page_of
    from prefect_sbo.flow import run_study
    from prefect_sbo.server.cancel_button import run_with_cancel_button

    name = study.file.study.name

    def show_links(flow: object, flow_run: FlowRun, state: object) -> None:
        asks = ", and the approval of its cycles" if parameters.get("approval") else ""
        say(f"Its log and tasks{asks}: {ui_url}/runs/flow-run/{flow_run.id}")
        with get_client(sync_client=True) as client:
            say(f"Watch it at {ui_url}/artifacts/artifact/{page_of(client, flow_run.id, name)}")

    named = run_study.with_options(flow_run_name=lambda: name, on_running=[show_links])
    with showing_progress():
        if connection.is_own:
            run_with_cancel_button(named, parameters)
        else:
            named(**parameters)


@contextmanager
def _connected(own: local.Server) -> Iterator[None]:
    """Point Prefect at our server, and see at the end that all it was told has arrived."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    own.wait_until_ready()
    with _pointed_at(own.api_url, own.password):
        try:
            yield
        finally:
            APILogWorker.drain_all(timeout=local.CATCH_UP_SECONDS)
            EventsWorker.drain_all(timeout=local.CATCH_UP_SECONDS)
            own.catch_up()


def _pointed_at(api_url: str, password: str) -> AbstractContextManager[object]:
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    # A site's proxy cannot reach our loopback, yet Prefect's clients would send everything to it.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        os.environ["no_proxy"] = ",".join(filter(None, [exempt, local.HOST, "localhost"]))
    return temporary_settings({PREFECT_API_URL: api_url, PREFECT_API_AUTH_STRING: password})


def _check_reachable(api_url: str) -> None:
    import httpx
    from prefect import get_client

    from prefect_sbo.execution.api import trouble

    with get_client(sync_client=True) as client:
        if cause := client.api_healthcheck():
            raise SboError(
                f"no Prefect server answers at {api_url} ({cause}); start it, or unset "
                "PREFECT_API_URL to let sbo start its own"
            )
        try:
            client.api_version()  # unlike the check of health, this needs the password
        except httpx.HTTPStatusError as error:
            if error.response.status_code == httpx.codes.UNAUTHORIZED:
                raise SboError(f"the Prefect server at {api_url} {trouble(error)}") from None
