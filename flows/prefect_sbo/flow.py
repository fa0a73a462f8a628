"""The flow: draw a design, then simulate, aggregate, refit and decide until the study ends."""

from pathlib import Path

from prefect import flow

from prefect_sbo.dispatch import simulating
from prefect_sbo.open_study import open_study
from prefect_sbo.tasks import aggregate, decide, draw_design, publish, refit
from sbo_core.records import Result


@flow(persist_result=False)
def run_study(study: Path, output: Path | None = None, workers: int | None = None) -> Result:
    """Run a study to its end, or resume it, and return its answer.

    Args:
        study: The study file.
        output: The folder for its results. By default `results`, beside the study file.
        workers: How many simulations run at once. By default as many as fit the cores.
    """
    with open_study(Path(study), output and Path(output), workers) as opened:
        if not opened.optimizer.cycles:
            draw_design(opened)
        while not opened.optimizer.finished:
            with simulating(opened):
                publish(opened, return_state=True)  # a page that fails to post stops no study
            evidence = aggregate(opened)
            belief = refit(opened, evidence)
            decide(opened, belief)
        publish(opened, return_state=True)
        return opened.result()
