"""The kind `command`: any program that writes its outputs as JSON."""

import json
from pathlib import Path

from sbo_core.errors import SboError
from sbo_core.io.text import read_text
from sbo_core.study.loading import StudyFile
from sbo_simulators.runners.kind import Kind

MAX_RESULTS_MEGABYTES = 50


class Command(Kind):
    keys = ("template", "files", "command", "results")
    needs = ("command", "results")
    identity = (*Kind.identity, "command")  # a deck's `command` says only where it is installed

    def arguments(self, file: StudyFile, rendered: str) -> list[str]:
        return []

    def outputs(self, folder: Path) -> dict[str, object]:
        return read_results(folder / str(self.simulator.results))


def read_results(path: Path) -> dict[str, object]:
    """The outputs in a JSON object. A number alone is the output `value`."""
    if not path.is_file():
        raise SboError(f"wrote no {path.name}")
    try:
        results = json.loads(read_text(path, MAX_RESULTS_MEGABYTES), parse_int=float)
    except (ValueError, RecursionError) as error:
        raise SboError(f"{path.name} is not valid JSON: {error}") from None
    if isinstance(results, float):
        return {"value": results}
    if not isinstance(results, dict):
        raise SboError(f"gave {results!r:.60}, not a number or outputs by name")
    return results
