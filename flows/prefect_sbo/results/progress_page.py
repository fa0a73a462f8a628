"""A study's page in the Prefect UI, in Markdown. Its size does not grow with the study."""

import base64
import re
import textwrap
from datetime import datetime

from prefect_sbo.charts.plot import svg
from prefect_sbo.results.best import best_controls, plan_value
from prefect_sbo.results.convergence import progress_charts
from prefect_sbo.results.failures import failure_line
from prefect_sbo.results.progress import Progress, State
from prefect_sbo.results.status import budgets_used, facts, standing
from sbo_core.data.records import Simulation
from sbo_core.io.amounts import amount
from sbo_core.io.printing import printable

FAILURES_SHOWN = 3
MAX_LINE, MAX_LOG = 1200, 1200
"""Characters of the line on a failure, and of the end of its log."""


def artifact_key(study_name: str) -> str:
    """Prefect lists the pages of one key together, and allows only a-z, 0-9 and dashes in it."""
    return "-".join([*re.findall("[a-z0-9]+", study_name.lower()), "progress"])


def progress_page(progress: Progress) -> str:
    """The essentials come first, to fit on a laptop's screen."""
    contents, essentials = progress.contents, progress.essentials()
    charts = progress_charts(contents, plan_value(contents))
    encoded = (base64.b64encode(svg(each).encode(errors="replace")).decode() for each in charts)
    limits = contents.setup.settings["stop"]
    details = {label: text for label, text in facts(contents).items() if label not in essentials}
    for key, share in budgets_used(contents).items():
        details[f"Used of {key}"] = f"{share:.0%} of {amount(limits[key])}"
    parts = [
        f"## {as_text(contents.setup.settings['name'])}",
        as_text(_state(progress)),
        as_list(essentials),
        " ".join(f"![Progress](data:image/svg+xml;base64,{each})" for each in encoded),
        _table("Progress", "So far", details),
        _table("Control", "Best value", best_controls(contents)),
        _table("Under way", "State", progress.running()),
    ]
    if failures := contents.failures[-FAILURES_SHOWN:]:
        parts += ["### Latest failures", *(_failure(each, progress) for each in failures[::-1])]
    return "\n\n".join(filter(None, parts))


def caption(progress: Progress) -> str:
    """For Prefect's progress artifact, whose card shows this."""
    rows = progress.essentials()
    return as_list(rows) if rows else "Of the budget"


def as_list(rows: dict[str, str]) -> str:
    return "\n".join(f"- **{as_text(label)}:** {as_text(value)}" for label, value in rows.items())


def as_text(text: str) -> str:
    """Text that stays text: Markdown lets a backslash escape any ASCII punctuation."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", printable(" ".join(text.split())))


def _table(left: str, right: str, rows: dict[str, str]) -> str:
    lines = [f"| {as_text(label)} | {as_text(value)} |" for label, value in rows.items()]
    return "\n".join([f"| {left} | {right} |", "|:--|:--|", *lines]) if rows else ""


def _state(progress: Progress) -> str:
    if progress.state is not State.RUNNING:
        return progress.advice() or standing(progress.contents)
    stage = "".join(f" cycle {c.number} ({c.phase})" for c in progress.contents.cycles[-1:])
    return f"Running{stage} at {datetime.now().astimezone():%H:%M %Z on %d %b}. Reload for news."


def _failure(simulation: Simulation, progress: Progress) -> str:
    line = failure_line(simulation, progress.contents, progress.folder)
    # An indented block of code has no closing fence for a log to forge.
    log = textwrap.indent(printable(simulation.log_tail[-MAX_LOG:]), "    ")
    return f"{as_text(line[:MAX_LINE])}\n\n{log}".rstrip()
