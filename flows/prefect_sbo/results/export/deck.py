"""The deck of the answer, in a folder for each realization that a simulator can run in."""

import shutil
from contextlib import suppress
from pathlib import Path

from prefect_sbo.results.stored_deck import Place, StoredDeck
from prefect_sbo.results.stored_study import StoredStudy
from sbo_core.data.training_data import Point
from sbo_simulators.results.outputs import vectors_needed
from sbo_simulators.run_folder.layout import GATHERED
from sbo_simulators.run_folder.summary_section import request_vectors


def write_decks(
    stored: StoredStudy, folder: Path, point: Point | None = None
) -> tuple[list[Path], list[str]]:
    """Of the answer, or of that point: the decks written, and what they need that was not found."""
    if not (deck := StoredDeck.of(stored)):
        return [], []
    for earlier in [folder, *folder.glob("realization-*")]:
        (earlier / deck.name).unlink(missing_ok=True)  # its realization may have left the study
        shutil.rmtree(earlier / GATHERED, ignore_errors=True)
    if not (answer := point or stored.answer):
        return [], []
    written, lacking, copy = [], list[str](), _Copier()
    for realization in stored.data.weights:
        path = folder / ("" if realization is None else f"realization-{realization}") / deck.name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(deck.text(answer.controls, realization), encoding="utf-8")
        written.append(path)
        missing, run = (
            deck.furnish(path.parent.absolute(), realization, copy),
            answer.runs.get(realization),
        )
        if not missing and stored.study.reference.writes_summary:
            request_vectors(path.absolute(), vectors_needed(stored.study))
        elif missing:
            listed = deck.files(realization)
            ran_in = run and stored.folder / run.folder
            if not (ran_in and all(listed.values()) and _salvage(ran_in, path, copy)):
                lacking += missing
    return written, list(dict.fromkeys(lacking))


def _salvage(run_folder: Path, deck: Path, copy: Place) -> bool:
    """Take the deck as it ran, with the files that were gathered for it, if those were kept."""
    sources = [run_folder / deck.name, *run_folder.glob(f"{GATHERED}/*")]
    if not (sources[1:] and all(source.is_file() for source in sources)):
        return False
    (deck.parent / GATHERED).mkdir(exist_ok=True)
    for source in sources:
        copy(source, deck.parent / source.relative_to(run_folder))
    return True


class _Copier:
    """A grid that a hundred realizations share takes its room once, by hard links to one copy."""

    def __init__(self) -> None:
        self._copies: dict[Path, Path] = {}

    def __call__(self, source: Path, target: Path) -> None:
        if (source := source.resolve()) == target.resolve():
            return
        target.unlink(missing_ok=True)
        earlier = self._copies.get(source)
        # A copy in which a path has been mended since is no longer the source's equal.
        if earlier and earlier.stat().st_mtime_ns == source.stat().st_mtime_ns:
            with suppress(OSError):  # not every file system has hard links
                target.hardlink_to(earlier)
                return
        self._copies[source] = Path(shutil.copy2(source, target))
