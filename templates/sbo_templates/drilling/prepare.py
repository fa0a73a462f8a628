"""Generate the ensemble of the `drilling` study, which is that of `waterflood`."""

from pathlib import Path

from sbo_core.errors import InputError
from sbo_templates.waterflood import prepare as waterflood


def prepare(folder: Path, data: Path | None) -> None:
    if data is not None:
        raise InputError("The drilling template generates its own ensemble; leave out --data.")
    waterflood.prepare(folder, None)
