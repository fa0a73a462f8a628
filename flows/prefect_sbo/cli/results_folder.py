"""The folder of a study's results, from that folder or from the study file."""

from contextlib import suppress
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.io.printing import warn
from sbo_core.io.text import read_text


def results_folder(path: Path) -> Path:
    from sbo_core.store.folder import STORE_FILE, read
    from sbo_core.study.loading import DEFAULT_OUTPUT

    if not path.is_file():
        return path
    if path.name == STORE_FILE:
        return path.parent
    folder = path.parent / DEFAULT_OUTPUT
    if not (folder / STORE_FILE).is_file():
        raise InputError(
            f"{path} has no results in {folder}; if it ran with --output, give that folder"
        )
    # Study files in one folder share the default, and none must be shown another's results.
    ran = read(folder, series=False).setup.text
    if not _holds(path, ran):
        for other in sorted(path.parent.glob("*.y*ml")):
            if _holds(other, ran):
                raise InputError(
                    f"{folder} holds the results of {other}, not of {path}; "
                    "give the folder that was its --output"
                )
        warn([f"{path} is not the study file as it last ran; these are the results in {folder}"])
    return folder


def _holds(path: Path, text: str) -> bool:
    from sbo_core.study.loading import MAX_MEGABYTES

    with suppress(InputError):
        return read_text(path, MAX_MEGABYTES) == text
    return False
