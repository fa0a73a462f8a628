"""A failed simulation in words: one line for a log, or a report with the end of its own log."""

import textwrap
from pathlib import Path

from prefect_sbo.results.best import shown_controls
from prefect_sbo.results.causes import cause_of
from prefect_sbo.results.words import name_of
from sbo_core.data.records import Simulation
from sbo_core.store.contents import Contents

MAX_CONTROLS = 300
"""Characters of the controls in a line. A study may have hundreds, which `sbo export` lists."""


def failure_line(simulation: Simulation, contents: Contents, folder: Path) -> str:
    request = simulation.request
    values = shown_controls(contents, request.controls)
    controls = "; ".join(f"{name} = {value}" for name, value in values.items())
    sentences = [
        f"{name_of(request)} failed: {cause_of(simulation).rstrip('.')}.",
        f"Its controls: {textwrap.shorten(controls, MAX_CONTROLS, placeholder=' ...')}.",
    ]
    return " ".join([*sentences, *_whereabouts(simulation, folder)])


def failure_report(simulation: Simulation, folder: Path) -> str:
    """`folder` is what the simulation's own folder is relative to."""
    lines = [f"{name_of(simulation.request)} failed: {simulation.error}"]
    lines += _whereabouts(simulation, folder)
    if simulation.log_tail:
        lines += ["The end of its log:", textwrap.indent(simulation.log_tail.rstrip(), "  ")]
    return "\n".join(lines)


def _whereabouts(simulation: Simulation, folder: Path) -> list[str]:
    is_kept = simulation.folder and (folder / simulation.folder).is_dir()  # see `keep`
    return [f"Its files are in {folder / simulation.folder}"] if is_kept else []
