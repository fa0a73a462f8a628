"""The wells that a record of the schedule means by a name, a wildcard or a list."""

from fnmatch import fnmatchcase

from sbo_simulators.deck.keywords import Keyword, Record

DEFINING_WELLS = ("WELSPECS", "WELSPECL", "WELLSPEC")
"""The last is Eclipse 300's."""


class Wells:
    """Those that the schedule has defined so far."""

    def __init__(self) -> None:
        self.names: dict[str, None] = {}
        self._lists: dict[str, set[str]] = {}

    def read(self, keyword: Keyword) -> None:
        """Take in the next keyword, whether or not it defines wells or lists of them."""
        if keyword.name in DEFINING_WELLS:
            self.names |= dict.fromkeys(each[0] for each in keyword.records if each and each[0])
        elif keyword.name == "WLIST":
            for record in keyword.records:
                self._edit_list(record)

    def named(self, pattern: str | None) -> list[str]:
        """In the order of their definition. `*NAME` is a list, and `\\*NAME` a wildcard."""
        pattern = pattern or ""
        if pattern in self.names:
            return [pattern]
        if pattern.startswith("*") and pattern != "*":
            lists = [wells for name, wells in self._lists.items() if fnmatchcase(name, pattern)]
            return [well for well in self.names if any(well in each for each in lists)]
        return [well for well in self.names if fnmatchcase(well, pattern.removeprefix("\\"))]

    def _edit_list(self, record: Record) -> None:
        name, action = (item or "" for item in [*record, None, None][:2])
        named = {well for pattern in record[2:] for well in self.named(pattern)}
        if action.upper() == "MOV":
            for members in self._lists.values():
                members -= named
        members = set() if action.upper() == "NEW" else self._lists.get(name, set())
        self._lists[name] = members - named if action.upper() == "DEL" else members | named
