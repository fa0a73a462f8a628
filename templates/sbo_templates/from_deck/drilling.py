"""The wells that a forecast opens in turn, as an `order`, and the records that move with each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise

from sbo_core.errors import InputError
from sbo_core.study.drilling import MAX_DAYS
from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.wells import Wells
from sbo_templates.from_deck.history import ADJUSTING, PREDICTED, SHUT
from sbo_templates.from_deck.reading import Deck
from sbo_templates.from_deck.wishes import DRILLING_ORDER

CONTROL = "WELL_ORDER"

_OF_ONE_WELL = ("WELSEGS", "COMPSEGS", "COMPSEGL")
"""Only the first record of these names the well."""
_OPENING = ("WELOPEN", *PREDICTED)
_USING = ("WELSPECS", *PREDICTED, *ADJUSTING)
_TABLES = {"WCONPROD": ("VFPPROD", 10), "WCONINJE": ("VFPINJ", 8)}
"""Which item of a record, counted from 0, names a table of which kind."""
_WORD = re.compile(r"""--.*|'([^']*)'|([^\s'",/]+)""")


@dataclass(frozen=True)
class Moved:
    """Lines of a keyword that count from a well's opening."""

    well: str
    keyword: Keyword
    lines: range
    day: float

    @property
    def is_whole(self) -> bool:
        """Whether they are the keyword with all its records."""
        return self.keyword.name in _OF_ONE_WELL


@dataclass(frozen=True)
class Order:
    openings: dict[str, float]
    """The day on which each well opens, the earliest first."""

    @property
    def days(self) -> dict[str, int]:
        """How long each takes one rig, if it is to open on its day.

        The first takes the least, so that no order opens a well before the deck does.
        """
        gaps = [round(later - earlier) for earlier, later in pairwise(self.openings.values())]
        return dict(zip(self.openings, [min(gaps), *gaps], strict=True))

    @property
    def start(self) -> float:
        return min(self.openings.values()) - min(self.days.values())


def opened_in_turn(deck: Deck, patterns: Sequence[str] = ()) -> Order | None:
    """Of the wells that match any of the `patterns`, if there are some."""
    first = deck.forecast.first_day
    openings = {
        well: day
        for well, day in deck.forecast.openings.items()
        if day >= first and well in deck.wells
        if not patterns or any(fnmatchcase(well.upper(), each.upper()) for each in patterns)
    }
    # Wells that open together on the first day were drilled before it, as a restart's may be.
    at_once = [well for well, day in openings.items() if day == first]
    if at_once[1:] or "RESTART" in deck.names or any(_opens_among_others(deck, w) for w in at_once):
        openings = {well: day for well, day in openings.items() if day > first}
    return Order(openings) if len(set(openings.values())) > 1 else None


def order_of(decks: Sequence[Deck], patterns: Sequence[str]) -> Order:
    """Raises InputError unless every deck opens the same wells in turn, and on the same days."""
    first, *others = decks
    if not (order := opened_in_turn(first, patterns)):
        raise InputError(
            f"{first.source.path}: {DRILLING_ORDER} needs a forecast that opens new wells on at "
            "least two different days"
        )
    for deck in (each for each in others if opened_in_turn(each, patterns) != order):
        raise InputError(
            f"{first.source.path} and {deck.source.path} do not open the same wells on the same "
            "days, so no one order of drilling gives both"
        )
    for well in (well for well, days in order.days.items() if days > MAX_DAYS):
        raise InputError(
            f"{first.source.path}: {well} opens more than {MAX_DAYS} days after the well before "
            "it; leave it out with --wells"
        )
    return order


def moved_records(deck: Deck, order: Order) -> Iterator[Moved]:
    """All that the forecast says of the order's wells, but for what it begins with.

    Raises InputError for a record that bears on one of them and cannot move with it.
    """
    _refuse_late_definitions(deck, order)
    first, known = deck.forecast.first_day, Wells()
    known.names |= dict.fromkeys(order.openings)  # another order defines them earlier
    for (keyword, day, _), in_action in deck.forecast.schedule:
        known.read(keyword)
        if day <= first and not in_action:
            if day == first and keyword.name in (*_OPENING, *ADJUSTING):
                for line, (well, *_) in _records(keyword):
                    if well and order.openings.get(well) == first:
                        yield _moved(deck, well, keyword, line, day)
        elif keyword.name == "PYACTION":
            raise _stuck(deck, keyword, keyword.line, "may open any well")
        elif keyword.name[0] in "WC" and keyword.name != "WLIST":
            for line, (pattern, *_) in _records(keyword):
                if not (wells := [w for w in known.named(pattern) if w in order.openings]):
                    continue
                if in_action or wells != [pattern]:
                    how = "in an action" if in_action else f"as {pattern}"
                    raise _stuck(deck, keyword, line, f"names {wells[0]} {how}")
                yield _moved(deck, wells[0], keyword, line, day)
        elif not keyword.file:
            words = _words(keyword)
            for well in (well for well in order.openings if well in words):
                raise _stuck(deck, keyword, keyword.line, f"names {well}")


def _refuse_late_definitions(deck: Deck, order: Order) -> None:
    """A well may come before its table or UDQ, and after a keyword that needs its new group."""
    early, late, groups = set[str](), set[str](), set[str]()
    for (keyword, day, _), _ in deck.forecast.schedule:
        is_early = day <= deck.forecast.first_day
        (early if is_early else late).update(_defined_by(keyword))
        for line, record in _records(keyword) if keyword.name in _USING else ():
            moves = not is_early and record[0] in order.openings
            if keyword.name == "WELSPECS":
                (groups if moves else early).update(filter(None, record[1:2]))
            elif moves and (needed := _used_by(keyword, record) & (late - early)):
                cause = f"{min(needed)} is defined during the forecast, and {record[0]} may come"
                raise _refusal(deck, keyword, line, f"{cause} sooner; define it at the start")
        if keyword.name[0] == "G" and (needed := _words(keyword) & (groups - early - late)):
            cause = f"the group {min(needed)} begins with a well of the order, which may come later"
            raise _refusal(deck, keyword, keyword.line, f"{cause}; define it with GRUPTREE")


def _defined_by(keyword: Keyword) -> set[str]:
    if keyword.name in ("VFPPROD", "VFPINJ"):
        return {f"{keyword.name} table {record[0]}" for _, record in _records(keyword)[:1]}
    if items := {"UDQ": slice(1, 2), "GRUPTREE": slice(2)}.get(keyword.name):
        return {each for _, record in _records(keyword) for each in record[items] if each}
    return set()


def _used_by(keyword: Keyword, record: Record) -> set[str]:
    table, at = _TABLES.get(keyword.name, ("", 0))
    return {*filter(None, record[1:]), *(f"{table} table {each}" for each in record[at : at + 1])}


def _words(keyword: Keyword) -> set[str]:
    return {word for match in _WORD.findall(keyword.text) for word in match}


def _opens_among_others(deck: Deck, well: str) -> bool:
    """Whether a record of the first day may open it, or set its target, by a wildcard or list."""
    return any(
        "*" in (name := record[0] or "*")
        and (name[0] in "*\\" or fnmatchcase(well, name))
        and not any((item or "").upper() in SHUT for item in record)
        for (keyword, day, _), _ in deck.forecast.schedule
        if day == deck.forecast.first_day and keyword.name[0] == "W"
        if keyword.name in (*_OPENING, *ADJUSTING)
        for _, record in _records(keyword)
    )


def _records(keyword: Keyword) -> list[tuple[int, Record]]:
    records = [(line, record) for line, record in keyword.numbered_records if record]
    return records[:1] if keyword.name in _OF_ONE_WELL else records


def _moved(deck: Deck, well: str, keyword: Keyword, line: int, day: float) -> Moved:
    if (deck.start + day) % 1:
        raise _stuck(deck, keyword, line, f"names {well} in the middle of a day")
    whole = range(keyword.line, keyword.line + keyword.text.count("\n") + 1)
    lines = whole if keyword.name in _OF_ONE_WELL else keyword.lines_of(line)
    return Moved(well, keyword, lines, day)


def _stuck(deck: Deck, keyword: Keyword, line: int, cause: str) -> InputError:
    advice = "give the well a record of its own, or leave it out with --wells"
    cause = f"{cause}, which cannot move with the order of drilling; {advice}"
    return _refusal(deck, keyword, line, cause)


def _refusal(deck: Deck, keyword: Keyword, line: int, cause: str) -> InputError:
    return InputError(f"{deck.original(keyword.path)}:{line}: {keyword.name}: {cause}")
