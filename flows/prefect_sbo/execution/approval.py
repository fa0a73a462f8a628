"""The pause before a cycle of search, in which the Prefect UI asks whether it is worth running."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from uuid import UUID

import httpx
from prefect import get_run_logger, pause_flow_run, resume_flow_run
from prefect.exceptions import NotPausedError
from prefect.input import RunInput
from prefect.runtime import flow_run
from pydantic import Field

from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.results.progress_page import as_list, as_text
from prefect_sbo.results.status import facts
from sbo_core.data.records import Phase
from sbo_core.errors import SboError
from sbo_core.store.contents import Contents

POLL_SECONDS = 2
LONGEST_WAIT = 365 * 24 * 3600
"""In seconds. Prefect fails a run whose pause expires, so we decline for the user before that."""


class Approval(RunInput):
    approve: bool = Field(
        default=True,
        title="Run this cycle",
        description="If not, this run ends, and the next run of the study asks again.",
    )


def approved(study: OpenStudy, show: Callable[[], None]) -> bool:
    """Ask about a cycle of search that has not begun, and wait. Any other needs no approval."""
    cycle, pending = study.optimizer.cycles[-1], study.optimizer.pending()
    if cycle.phase is not Phase.SEARCH or not 0 < len(pending) == len(cycle.requests):
        return True
    if not study.limits.covers(pending[0]):
        return False
    show()
    get_run_logger().info("Cycle %d awaits approval: Resume is in the run's menu.", cycle.number)
    form = Approval.with_initial_data(question(study.store.contents))
    try:
        with _declining_after(min(study.limits.seconds_left, LONGEST_WAIT)):
            answer = pause_flow_run(form, timeout=2 * LONGEST_WAIT, poll_interval=POLL_SECONDS)
    except httpx.HTTPError as error:
        raise SboError(
            f"Cycle {cycle.number} cannot be approved, as the Prefect server does not answer "
            f"({error}). The next run asks again."
        ) from error
    study.start_clock()  # the wait is not the study's time
    return bool(answer.approve)


def question(contents: Contents) -> str:
    """What the last cycle would run and what it is worth, in Markdown."""
    cycle = contents.cycles[-1]
    counts = Counter(request.simulator for request in cycle.requests)
    asked = ", ".join(f"{count} on {simulator}" for simulator, count in counts.items())
    rows = {"Simulations in this cycle": asked, **facts(contents)}
    name = as_text(contents.setup.settings["name"])
    return f"### Cycle {cycle.number} of {name}\n\n{as_list(rows)}"


@contextmanager
def _declining_after(seconds: float) -> Iterator[None]:
    run, answered = UUID(flow_run.id), threading.Event()

    def decline() -> None:
        answered.wait(seconds)
        while not answered.wait(POLL_SECONDS):
            # Again and again: the pause may not have begun yet, or the server may be away.
            with suppress(NotPausedError, RuntimeError, httpx.HTTPError):
                resume_flow_run(run, {"approve": False})

    threading.Thread(target=copy_context().run, args=[decline], daemon=True).start()
    try:
        yield
    finally:
        answered.set()
