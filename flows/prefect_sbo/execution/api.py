"""Calls to the Prefect server that a study must not wait on while the server is away."""

from collections.abc import Callable
from contextvars import copy_context
from typing import TypeVar

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

T = TypeVar("T")


class ServerAwayError(Exception):
    """The server did not answer, or could not."""


class Api:
    """Prefect's client would try again for a minute. This tries once, from any thread."""

    def __init__(self) -> None:
        self.patiently = get_client(sync_client=True)
        self.url = str(self.patiently.api_url).rstrip("/")
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            self._settings = copy_context()

    def __call__(self, call: Callable[[SyncPrefectClient], T]) -> T:
        try:
            return self._settings.copy().run(call, self.patiently)
        except httpx.TransportError as error:
            raise ServerAwayError(str(error) or type(error).__name__) from error
        except httpx.HTTPStatusError as error:
            if error.response.is_server_error or error.response.status_code in _BUSY:
                raise ServerAwayError(f"status {error.response.status_code}") from error
            raise


def trouble(error: Exception) -> str:
    """Why a call failed, in words that follow "the Prefect server"."""
    if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401:
        wrong = "refuses the password or key that it was given"
        cause = wrong if "Authorization" in error.request.headers else "asks for a password"
        return f"{cause} (set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud)"
    first_line = str(error).partition("\n")[0]
    return f"is away ({first_line or 'no answer'})"


_BUSY = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)
