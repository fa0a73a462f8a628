"""The process that serves Prefect's API and UI for `local.py`, and never outlives it.

It runs in the folder of its database. Its argument is the descriptor of a bound socket.
"""

import fcntl
import gc
import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from prefect_sbo.server import access, database
from prefect_sbo.server.gate import Gate


def serve(listener: socket.socket) -> None:
    starting = threading.Lock()
    threading.Thread(target=_end_with_parent, args=[starting], daemon=True).start()
    gc.disable()  # importing Prefect makes a million lasting objects and hardly any garbage
    if not database.is_on_a_local_disk(Path.cwd()):
        database.forbid_write_ahead_log()

    import uvicorn
    from prefect.server.api.server import create_app

    import prefect_sbo.blocks  # noqa: F401 (a server registers the blocks that are loaded)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            # Two servers must not migrate their one database at once, nor one stop halfway.
            with Path("start.lock").open("w") as lock, starting:
                with suppress(OSError):  # a file system without locks
                    fcntl.flock(lock, fcntl.LOCK_EX)
                await super().startup(sockets)
            gc.freeze()
            gc.enable()

    config = uvicorn.Config(
        Gate(create_app(final=True), access.password(), os.environ[access.TICKET]),
        log_level="warning",
        access_log=False,
        proxy_headers=False,  # or a client could say that it is another
        headers=[("X-Frame-Options", "SAMEORIGIN")],
    )
    Server(config).run([listener])


def _end_with_parent(starting: threading.Lock) -> None:
    os.read(sys.stdin.fileno(), 1)  # the pipe closes when the parent says so, or dies
    with starting:
        os._exit(0)  # SQLite survives this, and the parent has waited for what it sent


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
