"""Generate the ensemble of the `waterflood` study."""

from pathlib import Path

from sbo_core.errors import InputError
from sbo_simulators.waterflood.ensemble import channel_permeability, permeability_keywords

_NX, _NY = 24, 16  # DIMENS in WATERFLOOD.DATA.j2
_REALIZATIONS = range(1, 11)


def prepare(folder: Path, data: Path | None) -> None:
    """Write realization-N/PERM.INC into `folder`."""
    if data is not None:
        raise InputError("The waterflood template generates its own ensemble; leave out --data.")
    for realization in _REALIZATIONS:
        path = folder / f"realization-{realization}" / "PERM.INC"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(permeability_keywords(channel_permeability(_NX, _NY, seed=realization)))
