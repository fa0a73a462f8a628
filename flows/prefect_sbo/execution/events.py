"""What a study tells Prefect's automations: a new best, a failed simulation and its stop."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from prefect.events import emit_event

from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.results.best import best_summary, marked_best
from prefect_sbo.results.failures import failure_report
from prefect_sbo.results.status import headline
from sbo_core.data.records import Cycle, Phase, Simulation

NEW_BEST = "sbo.study.new-best"
FAILED = "sbo.simulation.failed"
STOPPED = "sbo.study.stopped"


def emit_events(study: OpenStudy) -> None:
    """From now on. Each follows a new durable record, so a resumed study repeats none."""
    name = study.file.study.name
    resource = {"prefect.resource.id": f"sbo.study.{name}", "prefect.resource.name": name}

    def emit(record: Cycle | Simulation) -> None:
        news = _of_cycle(study, record) if isinstance(record, Cycle) else _of_run(study, record)
        for event, payload in news:
            emit_event(event, resource, payload={"output": str(study.store.folder), **payload})

    study.listeners.append(emit)


def _of_cycle(study: OpenStudy, cycle: Cycle) -> Iterator[tuple[str, dict[str, Any]]]:
    objective, contents = study.file.study.objective, study.store.contents
    earlier = contents.cycles[: cycle.number]
    payload = {"cycle": cycle.number, "best": cycle.best and best_summary(contents, cycle.best)}
    if cycle.best:
        message = f"The best {objective.output} is {marked_best(contents, cycle.best)}."
        # An estimate moves with every fit, so it is other controls that make news.
        before = next((each.best for each in reversed(earlier) if each.best), None)
        if not before or before.controls != cycle.best.controls:
            yield NEW_BEST, payload | {"message": message}
    if cycle.phase is Phase.END:
        yield STOPPED, payload | {"stop_reason": cycle.stop_reason, "message": headline(contents)}


def _of_run(study: OpenStudy, simulation: Simulation) -> Iterator[tuple[str, dict[str, Any]]]:
    if not simulation.succeeded:
        message = failure_report(simulation, study.store.folder)
        yield FAILED, asdict(simulation.request) | {"error": simulation.error, "message": message}
