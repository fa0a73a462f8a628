"""The day on which a deck restarts."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from sbo_core.errors import SboError
from sbo_simulators.deck.keywords import Keyword
from sbo_simulators.deck.schedule import start_of, timeline
from sbo_simulators.results.summary import DAMAGE, case_files, read_arrays, read_summary

# Places in a restart file's INTEHEAD array.
_DAY, _MONTH, _YEAR, _HOUR, _MINUTE = 64, 65, 66, 206, 207


def restart_day(keywords: Sequence[Keyword], folder: Path) -> float:
    """Days from START, as the restart file, the base run's summary or the schedule tells.

    0 for a deck that is no restart, or if none of them does.
    """
    keyword = next((each for each in keywords if each.name == "RESTART"), None)
    if not keyword or not (step := _step_and_source(keyword)[0]):
        return 0.0
    if moment := restart_date(keyword, folder):
        return (moment - start_of(keywords)) / timedelta(days=1)
    with suppress(SboError, KeyError, OSError):
        return read_summary(folder / keyword.file, lambda name: False).report_days[step]
    if any(each.name == "SKIPREST" for each in keywords):  # then the history's steps are there too
        days = [day for each in timeline(keywords, 0.0) for day in each.steps]
        return days[step - 1] if step < len(days) else 0.0
    return 0.0


def restart_step(keyword: Keyword) -> int | None:
    """The report step that RESTART names. None for a fast restart from a SAVE file."""
    step, source = _step_and_source(keyword)
    return None if source else step


def _step_and_source(keyword: Keyword) -> tuple[int | None, str | None]:
    _, step, source = [*(keyword.records or [[]])[0], None, None, None][:3]
    return int(step) if step and step.isdecimal() else None, source


def restart_suffixes(keyword: Keyword) -> str:
    """A pattern for the base run's files that a RESTART may read."""
    step = restart_step(keyword)
    return r"F?SAVE|F?UNRST" if step is None else f"F?UNRST|[XF]{step:04d}"


def restart_date(keyword: Keyword, folder: Path) -> datetime | None:
    """None if no restart file can be read that holds the step."""
    wanted = restart_step(keyword)
    with suppress(OSError, *DAMAGE):
        for path in case_files(folder / keyword.file, restart_suffixes(keyword)):
            step = wanted  # a file that holds one step does not number it
            for name, values in read_arrays(path, "SEQNUM", "INTEHEAD"):
                if name == "SEQNUM":
                    step = int(values[0])
                elif step == wanted:
                    places = [
                        at for at in (_YEAR, _MONTH, _DAY, _HOUR, _MINUTE) if at < len(values)
                    ]
                    year, month, day, hour, minute = [*map(int, values[places]), 0, 0][:5]
                    return datetime(year, month, day, hour, minute)
    return None
