"""`sbo ui`."""

import shlex
from contextlib import suppress

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.printing import say, warn


@app.command(sort_key=9)
def ui(*, port: int | None = None) -> None:
    """Serve the Prefect UI with past studies, until Ctrl-C. The printed link logs you in.

    Args:
        port: The port on 127.0.0.1. By default any free one.
    """
    import httpx

    from prefect_sbo.execution.crashed_runs import mark_dead_runs
    from prefect_sbo.server import access
    from prefect_sbo.server.local import started

    if port is not None and not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    with suppress(KeyboardInterrupt), started(port or 0, lasting=True) as server:
        server.wait_until_ready()
        with httpx.Client(base_url=server.api_url, headers=server.headers, trust_env=False) as api:
            mark_dead_runs(api.request)
        say(f"The Prefect UI is at {server.ui_url}/runs (Ctrl-C ends it)")
        warn(server.warnings)
        kept = f'"$(cat {shlex.quote(str(access.password_file()))})"'
        password = "YOUR-OWN-PASSWORD" if access.chosen_password() else kept
        say(
            "For Prefect's own commands and your scripts:\n"
            f"  export PREFECT_API_URL={server.api_url}\n"
            f"  export PREFECT_API_AUTH_STRING={password}"
        )
        server.wait_forever()
