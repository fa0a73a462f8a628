"""`sbo check`."""

from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.io.printing import say, warn


@app.command(sort_key=2)
def check(study: Path, /, *, cluster: str | None = None, prove: bool = False) -> None:
    """Validate a study, render its decks and find its programs, without simulating.

    Args:
        study: The study file.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        prove: Also simulate the plan and the `original` deck, on this machine, and compare them.
    """
    from prefect_sbo.cli.launch import Connection
    from prefect_sbo.execution.placement import place
    from prefect_sbo.execution.workers import check_cluster
    from sbo_core.study.advice import warnings
    from sbo_core.study.loading import load_study
    from sbo_simulators.coarsening.refusals import foreseen_refusals
    from sbo_simulators.validation import proof
    from sbo_simulators.validation.checking import check_study

    with Connection() as prefect:
        file = place(load_study(study), cluster, prefect.connect)
    doubts = check_study(file)
    check_cluster(file.study)
    warn([*doubts, *foreseen_refusals(file), *warnings(file.study)])
    if prove:
        warn(proof.prove(file))
        say("With the plan's values, the template gives the production of the untouched deck.")
    say(f"{study} is ready to run.")
