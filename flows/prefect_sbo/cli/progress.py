"""A running study in the terminal: a bar, or in a file one line for each cycle and each failure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from prefect_sbo.execution.reporter import follower
from prefect_sbo.results.progress import Progress
from prefect_sbo.results.status import summary
from prefect_sbo.results.words import aligned
from sbo_core.io.printing import printable, say


@contextmanager
def showing_progress() -> Iterator[None]:
    console = Console(soft_wrap=True)  # or it would break a link in two
    if not console.is_interactive:
        with _following(lambda _, lines: say("\n".join(lines)) if lines else None):
            yield
        return
    bar = bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(bar_width=20),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    row, live = bar.add_task("", total=None), Live(bar, console=console, transient=True)

    def update(progress: Progress, _: Sequence[str]) -> None:
        contents = progress.contents
        run = sum(summary(contents)["simulations"].values())
        budget = contents.setup.settings["stop"]["max_simulations"]
        stage = "".join(f"{last.phase} {last.number}" for last in contents.cycles[-1:])
        bar.update(
            row, description=stage, completed=run, total=budget or run + len(progress.unfinished)
        )
        bar.tasks[0].finished_time = None  # without a budget it fills every cycle; keep the clock
        live.update(Group(bar, Text(printable(aligned(progress.essentials())))), refresh=True)

    with live, _following(update):
        yield


@contextmanager
def _following(show: Callable[[Progress, Sequence[str]], None]) -> Iterator[None]:
    token = follower.set(show)
    try:
        yield
    finally:
        follower.reset(token)
