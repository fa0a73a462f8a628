"""The flow: draw a design, then simulate, aggregate, refit and decide until the study ends."""

from pathlib import Path

from prefect import flow

from prefect_sbo.execution.endings import Ending, name_ending, note_ending
from prefect_sbo.execution.events import emit_events
from prefect_sbo.execution.open_study import OpenStudy, open_study
from prefect_sbo.execution.reporter import Reporter, reporting
from prefect_sbo.execution.run_limits import RunLimits
from prefect_sbo.execution.simulating import simulating
from prefect_sbo.server.deployed_runs import AtLeastOne, Hours, giving_way, named_after_study
from prefect_sbo.tasks import aggregate, decide, draw_design, pause, refill, refit
from sbo_core.data.records import Result


@flow(
    persist_result=False,
    flow_run_name=named_after_study,
    on_completion=[name_ending],
    on_failure=[name_ending],
)
def run_study(
    study: Path,
    output: Path | None = None,
    workers: AtLeastOne | None = None,
    cluster: str | None = None,
    hours: Hours | None = None,
    simulations: AtLeastOne | None = None,
    approval: bool = False,
) -> Result | None:
    """Run a study, or resume it. Returns its answer, or the best so far if this run pauses it.

    Args:
        study: The study file.
        output: The folder for its results. By default `results`, beside the study file.
        workers: How many simulations run at once. By default as many as fit the cores.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        hours: Pause the study rather than let this run take longer.
        simulations: Pause the study when this run has started so many simulations.
        approval: Wait for approval in the UI before each cycle of search.
    """
    limits, output = RunLimits(hours, simulations), output and Path(output)
    with (
        giving_way(),
        open_study(Path(study), output, workers, cluster, approval=approval) as opened,
        reporting(opened, approval) as reporter,
    ):
        opened.keep_within(limits)
        emit_events(opened)
        if not opened.optimizer.cycles:
            draw_design(opened)
        if not opened.optimizer.finished:
            _search(opened, reporter, approval)
        return opened.result() if opened.optimizer.finished else pause(opened).value
    note_ending(Ending.SKIPPED, "Another run is at work on the study.")
    return None


def _search(study: OpenStudy, reporter: Reporter, approval: bool) -> None:
    with simulating(study, reporter.report, approval) as simulations:
        reporter.dispatcher = simulations.dispatcher
        while simulations.until_a_decision_is_due():
            if study.optimizer.has_room(simulations.capacity):
                refill(study, simulations)
            else:
                data = aggregate(study)
                posterior = refit(study, data)
                decide(study, posterior, simulations)
