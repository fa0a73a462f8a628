"""Have the copy of a deck ask for the summary vectors that the study and its report need."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sbo_core.errors import InputError
from sbo_simulators.deck.editing import read_lines, write_lines
from sbo_simulators.deck.keywords import THINNING, Keyword, Record, read_keywords
from sbo_simulators.deck.schedule import phases
from sbo_simulators.results.vectors import STORAGE_KEYWORDS

_STREAMS = {"OIL": ["OP"], "WATER": ["WP", "WI"], "GAS": ["GP", "GI"], "POLYMER": ["CP", "CI"]}
_EVERY: tuple[list[Record], ...] = ([], [["*"]])
_ALWAYS_WRITTEN = ("TIME", "YEARS")
# An empty list after these asks for every well, group or region. The others list their places.
_OF_ALL = ("W", "G", "R")
_OF_PLACES = ("B", "C", "S")


def request_vectors(deck: Path, needed: Iterable[str], *, e300: bool = False) -> None:
    """Add to the SUMMARY section what it lacks, and the section itself if need be.

    Only files in the deck's folder are changed. If neither SUMMARY nor SCHEDULE stands in one,
    nothing is added, and a vector that the run then lacks is an error of its own.
    """
    keywords = list(read_keywords(deck, e300=e300))
    _request_every_step(keywords, deck.parent)
    names = [keyword.name for keyword in keywords]
    if "SCHEDULE" not in names:
        return
    before = keywords[: names.index("SCHEDULE") + 1]
    section = before[names.index("SUMMARY") :] if "SUMMARY" in names else []
    wanted = [*needed, *_for_the_report(phases(before))]
    if {*STORAGE_KEYWORDS} & {*names} and "OIL" in names:  # Flow's oil is then the brine
        wanted += ["FOIR", "FOIT"]
    requests = dict.fromkeys(_request(name) for name in wanted if not _is_asked(name, section))
    # The deck itself comes first, because an included file may be large.
    anchors = sorted([before[-1], *section[:1]], key=lambda each: each.path != deck)
    anchor = next((each for each in anchors if each.path.is_relative_to(deck.parent)), None)
    if requests and anchor:
        added = ["-- Added by sbo", *([] if section else ["SUMMARY"]), *requests]
        lines = read_lines(anchor.path)
        own = lines[anchor.line]
        lines[anchor.line] = "\n".join([own, *added] if anchor.name == "SUMMARY" else [*added, own])
        write_lines(anchor.path, lines)


def _request_every_step(keywords: list[Keyword], folder: Path) -> None:
    """Have the summary hold a row for every time step. Every line keeps its number.

    Cash is discounted row by row, so fewer rows would change the NPV.
    """
    for keyword in keywords:
        if keyword.name in THINNING and keyword.path.is_relative_to(folder):
            own = [at for line, _ in keyword.numbered_records[:1] for at in keyword.lines_of(line)]
            lines = read_lines(keyword.path)
            off = {at: f"-- Switched off by sbo: {lines[at]}" for at in (keyword.line, *own)}
            write_lines(keyword.path, lines | off)


def _for_the_report(present: set[str]) -> Iterator[str]:
    streams = [stream for phase in _STREAMS if phase in present for stream in _STREAMS[phase]]
    yield from (f"F{stream}{kind}" for stream in streams for kind in "RT")
    yield from (f"W{stream}R:*" for stream in streams)
    if streams:
        yield "WBHP:*"


def _is_asked(name: str, section: Sequence[Keyword]) -> bool:
    """To ask twice does no harm, so this need not know all the ways in which a deck can ask."""
    keyword, *place = name.split(":")
    if keyword in _ALWAYS_WRITTEN:
        return True
    same = [each for each in section if each.name == keyword]
    if not place:
        return bool(same)
    items = ",".join(place).split(",")
    with suppress(InputError):  # a remark that the simulator passes over may look like a record
        return any(each.records in _EVERY or items in each.records for each in same)
    return False


def _request(name: str) -> str:
    keyword, colon, place = name.partition(":")
    if not colon:
        return keyword
    if keyword.startswith(_OF_ALL):
        return f"{keyword}\n/"
    items = [item.strip() for item in place.replace(":", ",").split(",")]
    record = " ".join(item if item.isdecimal() else f"'{item}'" for item in items)
    return f"{keyword}\n  {record} /" + ("\n/" if keyword.startswith(_OF_PLACES) else "")
