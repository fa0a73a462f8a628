"""A Prefect server of our own: on loopback, private and silent. Its database outlasts it."""

import base64
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import httpx

from prefect_sbo.server import access, database
from sbo_core.errors import SboError

HOST = "127.0.0.1"
START_SECONDS = 600
"""The first start builds the database, which takes minutes on a busy machine's network disk."""
STOP_SECONDS = 3
FLUSH_SECONDS = 1
"""How often the server writes task runs to its database. Prefect rounds this down to whole
seconds, and at 0 it spins on a core."""
POLL_SECONDS = 0.1
CATCH_UP_SECONDS = 60
_LINK_FILE = "link"

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}

# A study's own server records its runs, fires automations and takes back the licence slots of dead
# studies. The rest would take time from the simulators, and would run twice over one database when
# two studies do.
_IDLE_SERVICES = [
    "CANCELLATION_CLEANUP",
    "CLEANUP_RECONCILER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "SCHEDULER",
]

_SPARE = (
    "sbo's Prefect database is in use on {claim.other_host}, and two hosts cannot share it. This "
    "server uses {claim.folder}, which has its own runs, blocks and licence limits. To share "
    "those, set PREFECT_API_URL to one server."
)


class Server:
    """A server that is starting or has started."""

    def __init__(
        self, listener: socket.socket, claim: database.Claim, log: IO[bytes], lasting: bool
    ) -> None:
        ticket, self.password = secrets.token_urlsafe(12), access.password()
        self.url = f"http://{HOST}:{listener.getsockname()[1]}"
        self.api_url, self.ui_url = f"{self.url}/api", f"{self.url}/login/{ticket}/v2"
        self.headers = {
            "Authorization": f"Basic {base64.b64encode(self.password.encode()).decode()}"
        }
        self.warnings = [_SPARE.format(claim=claim)] if claim.other_host else []
        self._folder, self._log, self._started = claim.folder, log, datetime.now(UTC)
        (claim.entry / _LINK_FILE).write_text(self.ui_url)
        private = {
            access.TICKET: ticket,
            access.SERVER_PASSWORD: self.password,
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.url,
        }
        self._process = subprocess.Popen(
            [sys.executable, "-m", "prefect_sbo.server.process", str(listener.fileno())],
            cwd=claim.folder,
            env=_environment(claim.folder, lasting) | private,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[listener.fileno()],
            start_new_session=True,  # Ctrl-C is for the study, which still needs its server
        )

    def stop(self) -> None:
        with suppress(subprocess.TimeoutExpired):  # it ends once its database is built
            self._process.communicate(timeout=STOP_SECONDS)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        with self._client() as client:
            while self._process.poll() is None and time.monotonic() < deadline:
                with suppress(httpx.HTTPError):
                    client.get("/health").raise_for_status()
                    return
                time.sleep(POLL_SECONDS)
        raise self._failure("did not start")

    def wait_forever(self) -> None:
        self._process.wait()
        raise self._failure("has stopped")

    def catch_up(self) -> None:
        """Wait for task runs to reach the database, and for automations to do what they began."""
        ended = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
        start = changed = time.monotonic()
        count = None
        with self._client() as client, suppress(httpx.TransportError):
            while (now := time.monotonic()) < start + CATCH_UP_SECONDS:
                try:
                    if (latest := _ask(client, "/task_runs/count", ended)) != count:
                        count, changed = latest, time.monotonic()
                    elif now > changed + 1.5 * FLUSH_SECONDS and not self._is_acting(client):
                        return  # a whole flush has brought nothing new
                except httpx.HTTPStatusError:  # the database is busy, so the flush waits too
                    count = None
                time.sleep(POLL_SECONDS)

    def _is_acting(self, client: httpx.Client) -> bool:
        """Whether an automation has fired and is not done, such as one that sends an email."""

        def count(automation: str, name: str) -> int:
            wanted = {
                "event": {"name": [f"prefect.automation.{name}"]},
                "resource": {"id": [f"prefect.automation.{automation}"]},
                "occurred": {"since": self._started.isoformat()},
            }
            return int(_ask(client, "/events/filter", {"filter": wanted, "limit": 1})["total"])

        # `action.triggered` is sent when an action ends, but dated when it was fired. So one that
        # another study fired before this server began is in neither count.
        return any(
            count(each["id"], "triggered") * len(each["actions"] + each["actions_on_trigger"])
            > count(each["id"], "action.triggered")
            for each in _ask(client, "/automations/filter", {})
        )

    def _client(self) -> httpx.Client:
        return httpx.Client(
            base_url=self.api_url, headers=self.headers, trust_env=False, timeout=CATCH_UP_SECONDS
        )

    def _failure(self, what: str) -> SboError:
        self._log.seek(0)
        tail = self._log.read().decode(errors="replace").splitlines()[-8:]
        return SboError("\n".join([f"the Prefect server in {self._folder} {what}", *tail]))


def _ask(client: httpx.Client, path: str, question: object) -> Any:
    return client.post(path, json=question).raise_for_status().json()


def own_link(api_url: str) -> str | None:
    """The link to the UI, if this is the API of a server of ours, such as that of `sbo ui`.

    No other may be sent our password, though it listen on a port that was once ours.
    """
    with suppress(httpx.InvalidURL, OSError):
        url = httpx.URL(api_url)
        is_here = url.host in (HOST, "localhost")
        if entry := is_here and database.running_at(access.home(), url.port or 0):
            return (entry / _LINK_FILE).read_text()
    return None


@contextmanager
def started(port: int = 0, *, lasting: bool = False) -> Iterator[Server]:
    """Start a server without waiting for it, and stop it on leaving. Port 0 is any free one.

    A `lasting` one serves more than one study: it keeps schedules, and knows every kind of block.
    """
    access.make_home()
    try:
        # Bound here and handed over, so that nobody can take the port in between.
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise SboError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from error
    with (
        listener,
        tempfile.TemporaryFile() as log,
        database.claimed(access.home(), listener.getsockname()[1]) as claim,
    ):
        server = Server(listener, claim, log, lasting)
        listener.close()
        try:
            yield server
        finally:
            server.stop()


def _environment(folder: Path, lasting: bool) -> dict[str, str]:
    # Settings meant for the user's own server, such as its database, must not reach this one.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    services = {f"{name}_ENABLED": "false" for name in _IDLE_SERVICES if not lasting} | {
        "EVENT_PERSISTER_BATCH_SIZE": "200",
        "EVENT_PERSISTER_FLUSH_INTERVAL": str(FLUSH_SECONDS),
        "REPOSSESSOR_LOOP_SECONDS": "5",
        "TASK_RUN_RECORDER_BATCH_SIZE": "200",
        "TASK_RUN_RECORDER_FLUSH_INTERVAL": str(FLUSH_SECONDS),
    }
    return {
        **inherited,
        **NO_TELEMETRY,
        **{f"PREFECT_SERVER_SERVICES_{key}": value for key, value in services.items()},
        "PREFECT_HOME": str(folder),
        # In memory, the leases of a killed study would die with its server and never expire.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": (
            "prefect.server.concurrency.lease_storage.filesystem"
        ),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(lasting),
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",  # so that it works through a tunnel to another port
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),  # site-packages may be read-only
    }
