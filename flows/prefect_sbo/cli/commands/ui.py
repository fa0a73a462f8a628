"""`sbo ui`."""

from contextlib import suppress

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.printing import say


@app.command(sort_key=9)
def ui(*, port: int | None = None) -> None:
    """Serve the Prefect UI with past studies, until Ctrl-C.

    Args:
        port: The port on 127.0.0.1. By default any free one.
    """
    from prefect_sbo.server.local import started

    if port is not None and not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    with suppress(KeyboardInterrupt), started(port or 0, lasting=True) as server:
        server.wait_until_ready()
        say(f"The Prefect UI is at {server.url}/v2/runs (Ctrl-C ends it)")
        server.wait_forever()
