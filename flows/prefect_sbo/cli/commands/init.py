"""`sbo init`."""

import shlex
from pathlib import Path

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.printing import say

_USAGE = "sbo init TEMPLATE FOLDER [--data PATH], or sbo init --from-deck CASE.DATA [FOLDER]"


@app.command(sort_key=1, usage=f"Usage: {_USAGE}")
def init(
    template: str | None = None,
    folder: Path | None = None,
    /,
    *,
    data: Path | None = None,
    from_deck: Path | None = None,
) -> None:
    """Write a ready study, or a study of your own deck.

    Args:
        template: waterflood, egg, asp, sacsma, hybrid or branin.
        folder: Where to write it. With --from-deck, the working directory unless given.
        data: The Egg model's folder for egg, a MOPEX file for sacsma, a drive cycle for hybrid.
        from_deck: An Eclipse or Flow deck, in place of a template. It is left as it is.
    """
    import sbo_templates

    if from_deck and not (folder or data):
        folder = Path(template or ".")  # the only word without a flag
        for note in sbo_templates.write_from_deck(from_deck, folder):
            say(note)
    elif template is not None and folder and not from_deck:
        sbo_templates.write(template, folder, data)
    else:
        raise InputError(f"expected {_USAGE}")
    say(f"Wrote the study. Run it with: sbo run {shlex.quote(str(folder / 'study.yaml'))}")
