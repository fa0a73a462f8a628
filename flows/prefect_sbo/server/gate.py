"""What stands before Prefect in our own server: it keeps other pages out, and logs the owner in.

A printed link holds a ticket, never the password. Links end up in logs that others can read, so a
ticket works only for the server's owner, and only while that server runs.
"""

import base64
import json
import os
import secrets
import socket
import sys
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

_SOCKETS = Path("/proc/net/tcp")

# Prefect's UI sends what it finds under this key as its password.
_LOGGING_IN = """<!doctype html><title>Prefect</title><script>
const key = {key};
if (key) localStorage.setItem("prefect-password", key);
location.replace(location.origin + location.href.match(/\\/login\\/[^/]*(.*)/)[1]);
</script>"""


class Gate:
    def __init__(self, prefect: ASGIApp, password: str, ticket: str) -> None:
        self._prefect, self._ticket = prefect, ticket
        self._password = base64.b64encode(password.encode()).decode()
        # A tab that stays open goes on sending this to whoever takes the port next.
        self._browsers_key = secrets.token_urlsafe(24)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = None if scope["type"] == "lifespan" else self._own_answer(scope)
        await (answer or self._prefect)(scope, receive, send)

    def _own_answer(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        # By the Host header, so that a tunnel to another port is the same origin too.
        if "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host"):
            return PlainTextResponse("Pages of other origins may not use this server.", 403)
        if scope["path"].startswith("/login/"):
            is_admitted = _same(scope["path"].split("/")[2], self._ticket) and _is_owner(scope)
            page = _LOGGING_IN.format(key=json.dumps(self._browsers_key if is_admitted else None))
            return HTMLResponse(page, 200 if is_admitted else 403, {"Cache-Control": "no-store"})
        if _same(headers.get("authorization", ""), f"Basic {self._browsers_key}"):
            MutableHeaders(scope=scope)["authorization"] = f"Basic {self._password}"
        return None


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())


def _is_owner(scope: Scope) -> bool:
    """Whether the request comes from a process of the owner or of root, where the system tells."""
    if not _SOCKETS.exists():
        return True
    host, port = scope["client"]
    address = int.from_bytes(socket.inet_aton(host), sys.byteorder)
    client, server = f"{address:08X}:{port:04X}", f":{scope['server'][1]:04X}"
    rows = (line.split() for line in _SOCKETS.read_text().splitlines())
    users = [int(row[7]) for row in rows if row[1] == client and row[2].endswith(server)]
    return bool(users) and all(user in (0, os.getuid()) for user in users)
