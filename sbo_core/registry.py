"""The parts that plug in, found by name. Ours and a third party's are entry points alike."""

from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import EntryPoint, EntryPoints, distributions
from typing import Generic, TypeVar

from sbo_core.errors import InputError

T = TypeVar("T")


@cache
def _installed() -> EntryPoints:
    return EntryPoints(entry for each in distributions() for entry in each.entry_points)


class Registry(Generic[T]):
    """The entry points of one group. Each is imported only when it is asked for."""

    def __init__(self, group: str, noun: str) -> None:
        self.group, self.noun = group, noun
        self._loaded: dict[str, T] = {}

    @property
    def names(self) -> list[str]:
        return list(self._entries)

    def available(self) -> dict[str, T]:
        """Those that can be loaded with what is installed."""
        parts = {}
        for name in self.names:
            with suppress(InputError):
                parts[name] = self[name]
        return parts

    def __getitem__(self, name: str) -> T:
        if name not in self._loaded:
            self._loaded[name] = self._load(name)
        return self._loaded[name]

    @cached_property
    def _entries(self) -> dict[str, list[EntryPoint]]:
        entries: dict[str, list[EntryPoint]] = {}
        for entry in _installed().select(group=self.group):
            entries.setdefault(entry.name, []).append(entry)
        return entries

    def _load(self, name: str) -> T:
        entries = self._entries.get(name, [])
        if not entries:
            choice = f"choose from {', '.join(self.names)}, or" if self.names else "please"
            raise InputError(
                f"there is no {self.noun} {name!r}; {choice} install the package that has it"
            )
        if len({entry.value for entry in entries}) > 1:
            sources = " and ".join(entry.module for entry in entries)
            raise InputError(f"{sources} each have a {self.noun} {name!r}; uninstall one")
        try:
            part: T = entries[0].load()
        except (ImportError, AttributeError) as error:
            raise InputError(f"the {self.noun} {name} cannot be loaded: {error}") from error
        return part
