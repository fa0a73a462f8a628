"""The page of progress that each cycle publishes to the Prefect UI, in Markdown."""

import base64
import re

from prefect_sbo.plot import progress_plot
from prefect_sbo.status import best_controls, facts, standing
from sbo_core.store.contents import Contents

FAILURES_SHOWN = 5


def artifact_key(study_name: str) -> str:
    """Prefect keeps the pages of one key as versions, and allows only a-z, 0-9 and dashes in it."""
    return "-".join([*re.findall("[a-z0-9]+", study_name.lower()), "progress"])


def progress_page(contents: Contents) -> str:
    parts = [f"## {_text(contents.setup.settings['name'])}", _text(standing(contents))]
    if plot := progress_plot(contents):
        parts.append(f"![Progress](data:image/svg+xml;base64,{base64.b64encode(plot).decode()})")
    failures = {each.folder: each.error for each in contents.failures[-FAILURES_SHOWN:]}
    parts += [
        _table("Progress", "So far", facts(contents)),
        _table("Control", "Best value", best_controls(contents)),
        _table("Latest failures", "Cause", failures),
    ]
    return "\n\n".join(filter(None, parts))


def _table(left: str, right: str, rows: dict[str, str]) -> str:
    lines = [f"| {_text(label)} | {_text(value)} |" for label, value in rows.items()]
    return "\n".join([f"| {left} | {right} |", "|:--|:--|", *lines]) if rows else ""


def _text(text: str) -> str:
    """Text that stays text: Markdown lets a backslash escape any ASCII punctuation."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
