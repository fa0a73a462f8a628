"""The reference simulator's input, made again from the store, whatever became of the run folders.

The store holds the templates whole. Of other files it holds digests, by which they are recognized.
It does not know where the study file is, for either may have been moved.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.errors import InputError, SboError
from sbo_core.io.text import read_text
from sbo_core.store.contents import ungrouped
from sbo_core.study.controls import Controls
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.run_folder.dated_keywords import has_schedule
from sbo_simulators.run_folder.finding import Origin, own_names, reader, unreadable
from sbo_simulators.run_folder.gathering import gather
from sbo_simulators.run_folder.layout import GATHERED, deck_name, runs_e300
from sbo_simulators.run_folder.templating import MAX_MEGABYTES, Template, render_path

Place = Callable[[Path, Path], object]
"""Puts a source at a target, as a copy or as a link."""


class StoredDeck:
    def __init__(self, stored: StoredStudy, keys: dict[int | None, Path]) -> None:
        """`keys` has the path from the study file to each realization's template."""
        setup, self._simulator = stored.contents.setup, stored.study.reference
        self.name = deck_name(self._simulator)
        self._stored, self._has_digest = stored, cache(_has_digest)
        self._inputs = ungrouped(setup.inputs[self._simulator.name])
        self._directories = [*stored.folder.resolve().parents, Path.cwd()]
        self._template = Template(
            keys.__getitem__, is_deck=self._simulator.writes_summary, drilling=stored.study.drilling
        )
        self._template.sources |= {Path(path): text for path, text in setup.templates.items()}

    @classmethod
    def of(cls, stored: StoredStudy) -> "StoredDeck | None":
        """None for a simulator that has no template."""
        setup, simulator = stored.contents.setup, stored.study.reference
        if not (simulator.template and simulator.name in setup.inputs):
            return None
        keys: dict[int | None, Path] = {}
        for realization in ungrouped(setup.inputs[simulator.name]):
            entry = _entry(simulator.template, realization)
            own = [key for key in setup.templates if _placed(entry, key) == PurePath(key).name]
            if own:  # else the realization has left the study
                keys[realization] = Path(max(own, key=len))
        return cls(stored, keys) if keys else None

    def text(self, controls: Controls, realization: int | None) -> str:
        draft = self._template.render(controls, realization)
        if not has_schedule(draft):
            return draft
        with TemporaryDirectory(prefix="sbo-") as scratch:
            folder, files = Path(scratch), self.files(realization)
            _place_all(files, folder, lambda source, target: target.symlink_to(source.resolve()))
            read = reader(folder / self.name, self._origin(folder, realization, files))
            finish = partial(self._template.finish, draft, realization, read)
            with suppress(InputError):  # a file that is gone matters only inside the schedule
                return finish(is_deck=self._simulator.writes_summary)
            return finish(is_deck=False)

    def furnish(self, folder: Path, realization: int | None, place: Place) -> list[str]:
        """Put beside the deck in `folder` what it needs. Returns what was not found, in words."""
        files = self.files(realization)
        _place_all(files, folder, place)
        missing = [name for name, source in files.items() if not source]
        if not self._simulator.writes_summary:
            return missing
        try:
            origin = self._origin(folder, realization, files)
            gather(folder / self.name, origin, GATHERED, place)
            faults = list(unreadable(read_keywords(folder / self.name, e300=origin.e300), folder))
        except InputError as error:
            faults = [error]
        return missing or [str(fault).replace(f"{folder}/", "") for fault in faults]

    def files(self, realization: int | None) -> dict[str, Path | None]:
        """For each name that `files` gives, a file that is as it was in the study, if one is."""
        found: dict[str, Path | None] = {}
        for key, digest in self._inputs[realization].items():
            for entry, name in self._entries(key, realization):
                places = self._places(entry, key, name, realization)
                same = (place for place in places if self._has_digest(place, digest))
                found[name] = found.get(name) or next(same, None)
        return found

    def _entries(self, key: str, realization: int | None) -> list[tuple[str, str]]:
        entries = (_entry(pattern, realization) for pattern in self._simulator.files)
        return [(entry, name) for entry in entries if (name := _placed(entry, key))]

    def _places(self, entry: str, key: str, name: str, realization: int | None) -> Iterator[Path]:
        yield Path(entry).parent / name
        yield from (Path(os.path.normpath(directory / key)) for directory in self._directories)
        for run in self._stored.contents.simulations.values():
            if run.folder and run.request.realization == realization:
                yield self._stored.folder / run.folder / name

    def _origin(
        self, folder: Path, realization: int | None, files: dict[str, Path | None]
    ) -> Origin:
        """As the study had it, where the names of the realization's inputs told what is its own."""
        others = [each for each in self._inputs if each != realization]
        names = frozenset[str]()
        if others and not self._simulator.paths_from:
            names = own_names(*("\n".join(self._inputs[each]) for each in (realization, others[0])))
        copies = {folder / name: source for name, source in files.items() if source}
        return Origin(self._home(realization) or folder, copies, names, runs_e300(self._simulator))

    def _home(self, realization: int | None) -> Path | None:
        """The folder from which the deck's paths lead, if the files that it names are unchanged."""
        given = self._simulator.paths_from
        home = _entry(given, realization) if given else self._template.path_of(realization).parent
        named = {
            key: digest
            for key, digest in self._inputs[realization].items()
            if Path(key) not in self._template.sources and not self._entries(key, realization)
        }
        for directory in self._directories if named else []:
            if all(self._has_digest(directory / key, digest) for key, digest in named.items()):
                return Path(os.path.normpath(directory / home))
        return None


_entry = cache(render_path)


def _place_all(files: dict[str, Path | None], folder: Path, place: Place) -> None:
    for name, source in files.items():
        if source:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            place(source, folder / name)


def _placed(entry: str, key: str) -> str | None:
    """The name in a run folder of the input `key`, if it is the study's `entry` or lies in it.

    A key leads from the study file. Where an entry is absolute, only their ends can agree.
    """
    own, parts = (
        [part for part in PurePath(os.path.normpath(path)).parts if part != ".."]
        for path in (entry.replace("\\", "/"), key)
    )
    for length in range(len(own), 0, -1) if entry.startswith("/") else [len(own)]:
        if length and parts[:length] == own[-length:]:
            return "/".join(parts[length - 1 :])
    return None


def _has_digest(path: Path, digest: str) -> bool:
    """Code and templates were digested as text, and all else as bytes."""
    with suppress(OSError, SboError):
        with path.open("rb") as stream:
            if hashlib.file_digest(stream, "sha256").hexdigest() == digest:
                return True
        return hashlib.sha256(read_text(path, MAX_MEGABYTES).encode()).hexdigest() == digest
    return False
