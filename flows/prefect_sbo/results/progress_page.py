"""The page of progress that each cycle publishes to the Prefect UI, in Markdown.

The UI keeps every version of it, so its size must not grow with the study.
"""

import base64
import re
import textwrap

from prefect_sbo.charts.plot import svg
from prefect_sbo.results.best import best_controls
from prefect_sbo.results.convergence import progress_charts
from prefect_sbo.results.status import facts, standing, summary
from prefect_sbo.results.words import source_of
from sbo_core.data.records import Simulation
from sbo_core.io.amounts import amount
from sbo_core.io.printing import printable
from sbo_core.store.contents import Contents

FAILURES_SHOWN = 3
MAX_CAUSE, MAX_LOG = 400, 1200
"""Characters of a failure's cause, and of the end of its log."""


def artifact_key(study_name: str) -> str:
    """Prefect keeps the pages of one key as versions, and allows only a-z, 0-9 and dashes in it."""
    return "-".join([*re.findall("[a-z0-9]+", study_name.lower()), "progress"])


def progress_page(contents: Contents) -> str:
    parts = [f"## {as_text(contents.setup.settings['name'])}", as_text(standing(contents))]
    pictures = (svg(chart).encode(errors="replace") for chart in progress_charts(contents))
    encoded = (base64.b64encode(picture).decode() for picture in pictures)
    parts.append(" ".join(f"![Progress](data:image/svg+xml;base64,{each})" for each in encoded))
    parts += [
        _table("Progress", "So far", facts(contents) | _budgets(contents)),
        _table("Control", "Best value", best_controls(contents)),
    ]
    if failures := contents.failures[-FAILURES_SHOWN:]:
        parts += ["### Latest failures", *map(_failure, reversed(failures))]
    return "\n\n".join(filter(None, parts))


def as_text(text: str) -> str:
    """Text that stays text: Markdown lets a backslash escape any ASCII punctuation."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", printable(" ".join(text.split())))


def _table(left: str, right: str, rows: dict[str, str]) -> str:
    lines = [f"| {as_text(label)} | {as_text(value)} |" for label, value in rows.items()]
    return "\n".join([f"| {left} | {right} |", "|:--|:--|", *lines]) if rows else ""


def _budgets(contents: Contents) -> dict[str, str]:
    counts, limits = summary(contents), contents.setup.settings["stop"]
    used = {
        "max_simulations": sum(counts["simulations"].values()),
        "max_cycles": counts["cycles"],
        "max_cost": counts["cost"],
        "max_hours": contents.cycles[-1].hours if contents.cycles else 0.0,
    }
    return {
        f"Used of {key}": f"{spent / limits[key]:.0%} of {amount(limits[key])}"
        for key, spent in used.items()
        if limits[key]
    }


def _failure(simulation: Simulation) -> str:
    subject = f"Simulation {simulation.request.number} ({source_of(simulation.request)})"
    text = f"**{as_text(subject)}** {as_text(simulation.error[:MAX_CAUSE])}"
    if simulation.folder:
        text += f"\n\nIts files are in {as_text(simulation.folder)}"
    # An indented block of code has no closing fence for a log to forge.
    log = textwrap.indent(printable(simulation.log_tail[-MAX_LOG:]), "    ")
    return f"{text}\n\n{log}".rstrip()
