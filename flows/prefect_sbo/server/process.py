"""The process that serves Prefect's API and UI for `server.py`, and never outlives it.

Arguments: the descriptor of a bound socket, and a lock file.
"""

import fcntl
import gc
import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path


def serve(listener: socket.socket, lock_file: Path) -> None:
    starting = threading.Lock()
    threading.Thread(target=_end_with_parent, args=[starting], daemon=True).start()
    gc.disable()  # importing Prefect makes a million lasting objects and hardly any garbage

    import uvicorn
    from prefect.server.api.server import create_app

    import prefect_sbo.blocks  # noqa: F401 (a server registers the blocks that are loaded)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            # Two servers must not migrate their one database at once, nor one stop halfway.
            with lock_file.open("w") as lock, starting:
                with suppress(OSError):  # a file system without locks
                    fcntl.flock(lock, fcntl.LOCK_EX)
                await super().startup(sockets)
            gc.freeze()
            gc.enable()

    config = uvicorn.Config(create_app(final=True), log_level="warning", access_log=False)
    Server(config).run([listener])


def _end_with_parent(starting: threading.Lock) -> None:
    os.read(sys.stdin.fileno(), 1)  # the pipe closes when the parent says so, or dies
    with starting:
        os._exit(0)  # SQLite survives this, and the parent has waited for what it sent


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2]))
