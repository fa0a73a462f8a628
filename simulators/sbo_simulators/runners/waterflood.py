"""The kind `waterflood`: the built-in simulator."""

import sys

from sbo_simulators.runners.kind import Kind


class Waterflood(Kind):
    keys = ("template", "files")
    # -P: a user's `numpy.py` in the run folder must not stand in for the library.
    program = (sys.executable, "-P", "-m", "sbo_simulators.waterflood")
    writes_summary = True
