"""A running study in the terminal: a bar, or one plain line for each cycle in a log file."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from prefect_sbo.execution.open_study import OpenStudy
from prefect_sbo.results.best import marked_best, objective_of
from prefect_sbo.results.status import progress_line
from sbo_core.data.records import Cycle, Simulation
from sbo_core.io.printing import printable, say


@contextmanager
def showing_progress(study: OpenStudy) -> Iterator[None]:
    contents, console = study.store.contents, Console()
    objective, budget = objective_of(contents), study.file.study.stop.max_simulations
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[best]}", markup=False, style="bold"),
        console=console,
        refresh_per_second=2,
        transient=True,
    )
    row = bar.add_task("", total=None, best="")
    imported = len(study.file.study.design.table or ())
    told, failed = len(contents.cycles), len(contents.failures)

    def update_bar(record: Cycle | Simulation | None = None) -> None:
        nonlocal failed
        failed += isinstance(record, Simulation) and not record.succeeded
        if not contents.cycles:
            return
        last = contents.cycles[-1]
        best = last.best and f"{objective.output} {marked_best(contents, last.best)}"
        bar.update(
            row,
            description=f"{last.phase} {last.number}" + (f", {failed} failed" if failed else ""),
            completed=len(contents.simulations) - imported,
            total=budget or sum(len(cycle.requests) for cycle in contents.cycles) - imported,
            best=printable(best or ""),
        )
        bar.tasks[0].finished_time = None  # without a budget it fills every cycle; keep the clock

    def print_line() -> None:
        nonlocal told
        if told < len(contents.cycles):
            told = len(contents.cycles)
            say(progress_line(contents))

    if not console.is_interactive:
        study.listeners.append(lambda _: print_line())
        yield
        return
    study.listeners.append(update_bar)
    update_bar()
    with bar:
        yield
