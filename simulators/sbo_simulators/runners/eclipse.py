"""The kind `eclipse`."""

from sbo_simulators.runners.kind import Kind


class Eclipse(Kind):
    program = ("eclrun", "eclipse")
    writes_summary = True
