"""The kind `python`: a function, called in a process of its own by `python_call`."""

import sys
from pathlib import Path

from sbo_core.study.loading import StudyFile
from sbo_simulators.run_folder.layout import PYTHON_REQUEST, PYTHON_RESULTS
from sbo_simulators.runners.command import read_results
from sbo_simulators.runners.kind import Kind
from sbo_simulators.runners.programs import python_function


class Python(Kind):
    keys = ("function", "files")
    needs = ("function",)
    # -P: a user's `numpy.py` in the run folder must not stand in for the library.
    program = (sys.executable, "-P", "-m", "sbo_simulators.runners.python_call")
    reads_request = True

    def arguments(self, file: StudyFile, rendered: str) -> list[str]:
        return [*self._function(file), PYTHON_REQUEST, PYTHON_RESULTS]

    def outputs(self, folder: Path) -> dict[str, object]:
        return read_results(folder / PYTHON_RESULTS)

    def self_test(self, file: StudyFile) -> list[str]:
        return [*self.program, *self._function(file)]

    def _function(self, file: StudyFile) -> list[str]:
        path, name = python_function(file, self.simulator)
        return [str(path), name]
