"""The kind `eclipse`."""

from sbo_simulators.runners.kind import Kind


class Eclipse(Kind):
    keys = ("template", "files", "command", "original")
    program = ("eclrun", "eclipse")
    writes_summary = True
