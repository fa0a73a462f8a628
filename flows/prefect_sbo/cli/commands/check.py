"""`sbo check`."""

import time
from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say, warn


@app.command(sort_key=2)
def check(
    study: Path,
    /,
    *,
    cluster: str | None = None,
    prove: bool = False,
    output: Path | None = None,
    workers: int | None = None,
) -> None:
    """Validate a study, render its decks and find its programs, without simulating.

    Once a run time is known, from its results or from `--prove`, this also estimates the time and
    the cost still to come.

    Args:
        study: The study file.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        prove: Also simulate the plan and the `original` deck, on this machine, and compare them.
        output: The folder of its results, for the estimate. By default `results`, beside it.
        workers: How many simulations will run at once, for the estimate. By default as many as
            last time, or else as many as fit the cores.
    """
    from prefect_sbo.cli.launch import Connection
    from prefect_sbo.execution.placement import place
    from prefect_sbo.execution.workers import check_cluster, count_workers
    from prefect_sbo.results.activity import Activity
    from prefect_sbo.results.estimate import estimate
    from sbo_core.study.advice import warnings
    from sbo_core.study.loading import DEFAULT_OUTPUT, load_study
    from sbo_simulators.coarsening.refusals import foreseen_refusals
    from sbo_simulators.validation import proof
    from sbo_simulators.validation.checking import check_study

    with Connection() as prefect:
        file = place(load_study(study), cluster, prefect.connect)
    doubts = check_study(file)
    check_cluster(file.study)
    warn([*doubts, *foreseen_refusals(file), *warnings(file.study)])
    seconds = None
    if prove:
        began = time.monotonic()
        warn(proof.prove(file))
        seconds = (time.monotonic() - began) / 2  # it runs the deck, then the template
        say("With the plan's values, the template gives the production of the untouched deck.")
    say(f"{study} is ready to run.")
    folder = output or study.parent / DEFAULT_OUTPUT
    earlier = Activity.read(folder)
    if earlier and workers is None:
        workers = earlier.schedule.workers
    workers = count_workers(file.study, workers)
    if text := estimate(file.study, folder, workers, seconds):
        say(text)
