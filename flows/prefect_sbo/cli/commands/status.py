"""`sbo status`."""

import time
from contextlib import nullcontext, suppress
from json import dumps
from pathlib import Path

from prefect_sbo.cli.commands import app
from prefect_sbo.cli.results_folder import results_folder
from sbo_core.io.printing import say

WATCH_SECONDS = 2
WATCHING_SHARE = 0.05
"""Of a core. A large study takes longer to read, and is then read less often."""


@app.command(sort_key=5)
def status(study: Path, /, *, json: bool = False, watch: bool = False) -> None:
    """Show where a study stands, what is running, and how long it will take.

    Args:
        study: The study file, or the folder of its results.
        json: Print JSON alone. `best` has the `controls`, their `value`, whether that is
            `estimated`, its `sd`, and the realizations `left_out` of it because they failed.
            `simulations` counts those that `succeeded` and `failed`, and `imported` those from a
            table of past runs. `set_aside` counts those whose realization's files have since
            changed. `cycles` counts the cycles of search. `cost` is in the objective's
            unit. `stop_reason` is the key of a stop rule, `exhausted` or `failures`. `best` and
            `stop_reason` are null until there is one. `state` is `running`, `paused`, `died` or
            `finished`, and `resume` is the command for a study that is paused or has died. `left`
            has the ranges of `seconds` and `cost` to come, and their `bound`, which is `about`,
            `at most` or `at least`; it is null while they are unknown. `unfinished` lists
            simulations by `number`, `simulator`, `realization`, `state` and `seconds` so far.
            With several objectives, `front` lists the `controls` and `values` of each point, and
            `best` is the point that is best in the first objective.
        watch: Show it again and again, until the study stops running or you press Ctrl-C. With
            `--json`, or into a file, it is printed each time a simulation starts or ends.
    """
    from rich.console import Console

    from prefect_sbo.results.progress import Progress, State

    folder, console, shown = results_folder(study), Console(), None
    redraws = watch and console.is_interactive and not json
    with suppress(KeyboardInterrupt) if watch else nullcontext():
        while True:
            began, progress = time.monotonic(), Progress.read(folder)
            doing = {request.number: state for request, state, _ in progress.unfinished}
            news = progress.state, len(progress.contents.simulations), doing
            if redraws or news != shown:
                text = dumps(progress.summary()) if json else progress.description()
                if redraws:
                    console.clear()
                say(text if json or redraws or not shown else f"\n{text}")
            if not watch or progress.state is not State.RUNNING:
                return
            shown = news
            time.sleep(max(WATCH_SECONDS, (time.monotonic() - began) / WATCHING_SHARE))
