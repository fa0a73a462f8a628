"""`sbo init`."""

import shlex
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from prefect_sbo.cli.commands import app
from sbo_core.errors import InputError
from sbo_core.io.printing import say

_USAGE = (
    "sbo init TEMPLATE FOLDER [--data PATH], or sbo init --from-deck CASE.DATA... [FOLDER], "
    "or sbo init --from-everest config.yml [FOLDER]"
)


@app.command(sort_key=1, usage=f"Usage: {_USAGE}")
def init(
    template: str | None = None,
    folder: Path | None = None,
    /,
    *decks: Annotated[Path, Parameter(show=False)],
    data: Path | None = None,
    from_deck: Path | None = None,
    controls: str | None = None,
    wells: str | None = None,
    period: str | None = None,
    forecast_from: date | None = None,
    from_everest: Path | None = None,
) -> None:
    """Write a ready study, or a study of your own deck, ensemble or Everest configuration.

    Args:
        template: waterflood, drilling, egg, drogon, asp, sacsma, hybrid or branin.
        folder: Where to write it. Without a template, the working directory unless given.
        data: The model's folder for egg and drogon, a MOPEX file for sacsma, a drive cycle for
            hybrid.
        from_deck: An Eclipse or Flow deck, in place of a template. It is left as it is. Several
            decks, or a pattern with wildcards, are an ensemble.
        controls: Which of the deck's targets become controls, with commas between them:
            injection-rate, injection-pressure, production-rate, production-pressure, polymer,
            gas-lift. With drilling-order, also the order of the wells that the forecast opens.
            A well that is not run by that rate or pressure gets its limit on it as the control.
            Polymer is the concentration in WPOLYMER. Gas lift is the lift quantity in WCONPROD,
            whose cost you must add to the prices.
        wells: Only these wells and groups get controls. Names or wildcards, with commas.
        period: The length of the periods that all controls share, such as 90d, 6m or 2y.
        forecast_from: The date on which the deck's history ends, such as 2025-01-01.
        from_everest: An Everest configuration, in place of a template. It is left as it is.
    """
    import sbo_templates
    from sbo_core.study.schema import write_schema

    words = [Path(word) for word in (template, folder, *decks) if word is not None]
    has_wishes = any(each is not None for each in (controls, wells, period, forecast_from))
    # A pattern that the shell has expanded leaves its other decks among the words.
    more = [word for word in words if from_deck and _is_like(word, from_deck)]
    folders = [word for word in words if word not in more]
    if from_everest:
        if words[1:] or from_deck or data or has_wishes:
            raise InputError(f"expected {_USAGE}")
        folder = words[0] if words else Path()
        for note in sbo_templates.write_from_everest(from_everest, folder):
            say(note)
    elif from_deck and len(folders) <= 1 and not data:
        from sbo_templates.from_deck.wishes import Wishes, days_in

        days = None if period is None else days_in(period)
        wishes = Wishes(_listed(controls), _listed(wells), days, forecast_from)
        folder = folders[0] if folders else Path()
        for note in sbo_templates.write_from_deck([from_deck, *more], folder, wishes):
            say(note)
    elif template is not None and folder and not (from_deck or decks or has_wishes):
        sbo_templates.write(template, folder, data)
    else:
        raise InputError(f"expected {_USAGE}")
    write_schema(folder)
    say(f"Wrote the study. Run it with: sbo run {shlex.quote(str(folder / 'study.yaml'))}")


def _is_like(word: Path, deck: Path) -> bool:
    return bool(deck.suffix) and word.suffix.lower() == deck.suffix.lower() and not word.is_dir()


def _listed(text: str | None) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, (text or "").split(","))))
