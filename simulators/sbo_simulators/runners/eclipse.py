"""The kind `eclipse`: Eclipse 100, or Eclipse 300 with `command: [eclrun, e300]`."""

from sbo_simulators.runners.deck_kind import DeckKind


class Eclipse(DeckKind):
    program = ("eclrun", "eclipse")
    obeys_parallel = True
