"""Bring Drogon's realizations into a study folder, and make the template from their decks."""

import re
import shutil
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from sbo_core.errors import InputError
from sbo_templates import from_deck

_REALIZATIONS = range(5)
_INJECTORS = ("A5", "A6")
_PERIODS = 3
_TEMPLATE = "DROGON.DATA.j2"
_WHAT_IT_NEEDS = (
    "Drogon's files are not in this package. Pass --data FOLDER, where FOLDER holds realization-0 "
    "to realization-4 of https://github.com/equinor/fmu-drogon-flow-files with a forecast."
)


def prepare(folder: Path, data: Path | None) -> None:
    if data is None:
        raise InputError(f"The drogon template needs --data. {_WHAT_IT_NEEDS}")
    cases = [Path(f"realization-{number}/iter-0/eclipse") for number in _REALIZATIONS]
    decks = [data / case / f"model/DROGON-{number}.DATA" for number, case in enumerate(cases)]
    for deck in (each for each in decks if not each.is_file()):
        raise InputError(f"{deck}: there is no such file. {_WHAT_IT_NEEDS}")
    with TemporaryDirectory(prefix="sbo-") as draft:
        from_deck.prepare(Path(draft), decks, Path(draft), from_deck.Wishes(wells=_INJECTORS))
        if not (template := Path(draft, _TEMPLATE)).is_file():
            raise InputError(f"{data}: the realizations' decks differ; use `sbo init --from-deck`")
        text = template.read_text(encoding="utf-8")
    for well in _INJECTORS:
        text = _by_period(text, well, decks[0])
    (folder / _TEMPLATE).write_text(text, encoding="utf-8")
    for case in cases:
        (folder / case / "model").mkdir(parents=True)
        for source in filter(Path.is_file, (data / case / "include").rglob("*")):
            copy = folder / source.relative_to(data)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)


def _by_period(template: str, well: str, deck: Path) -> str:
    """Each record that sets the well's rate begins a period."""
    periods = count()
    rate = rf"controls\.{well}\b(\[\d+\])?"
    template, found = re.subn(rate, lambda _: f"controls.{well}[{next(periods)}]", template)
    if found != _PERIODS:
        raise InputError(
            f"{deck}: the forecast sets the rate of {well} {found} times, and the study needs "
            f"{_PERIODS}; use `sbo init --from-deck`"
        )
    return template
