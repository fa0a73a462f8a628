"""The records of a schedule that run wells and groups, and the day on which its history ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sbo_simulators.deck.keywords import Keyword, Record
from sbo_simulators.deck.schedule import Moment, with_actions
from sbo_simulators.deck.wells import Wells

OBSERVED = ("WCONHIST", "WCONINJH")
PREDICTED = ("WCONINJE", "WCONPROD", "GCONINJE", "GCONPROD")
REPLACING = ("WCONINJP", "WCONINJ", "WELLPROD", "WELLINJE", "WELLWAG", "GCONPRI")
"""These run a well or a group anew, in ways that we do not follow."""
ADJUSTING = ("WELTARG", "WTMULT", "WTADD", "WELCNTL", "GRUPTARG", "GTMULT", "GTADD")
"""These change one target, which their second item names."""
AUTOMATIC = ("WCUTBACK", "WCUTBACT", "WBHGLR", "WLIFT", "WLIFTOPT", "GCUTBACK", "GCUTBACT")
"""After these the simulator changes targets by itself."""
SHUT = ("SHUT", "STOP")

_READ = {*OBSERVED, *PREDICTED, *REPLACING, *ADJUSTING, *AUTOMATIC, "WELOPEN", "WPOLYMER"}
# Counted from 0: the items of the status, of the mode and of the observed rates.
_OBSERVATION = {"WCONHIST": (1, 2, (3, 4, 5)), "WCONINJH": (2, 11, (3,))}


@dataclass(frozen=True)
class Setting:
    """A record of the schedule, as it bears on one well or group."""

    keyword: Keyword
    line: int
    record: Record
    day: float
    owner: str
    """The record's first item, or one of the wells that it matches."""
    in_action: bool

    @property
    def is_of_group(self) -> bool:
        return self.keyword.name.startswith("G")

    def word(self, item: int) -> str:
        return (self.record[item] or "").upper() if item < len(self.record) else ""

    def number(self, item: int) -> float:
        """NaN for a default or a user-defined quantity."""
        try:
            return float(self.word(item).replace("D", "E"))
        except ValueError:
            return math.nan


def settings_of(moments: list[Moment]) -> Iterator[Setting]:
    """In an action, which may come about much later, a pattern stays as it is written."""
    wells = Wells()
    for (keyword, day, _), in_action in with_actions(moments):
        name = keyword.name
        if name == "PYACTION":
            yield Setting(keyword, keyword.line, [], day, "*", in_action=True)
        elif name in _READ:
            for line, record in keyword.numbered_records:
                if not record:
                    break
                pattern = record[0] or "*"
                owners = wells.named(pattern) if name.startswith("W") and not in_action else []
                for owner in owners or [pattern]:
                    yield Setting(keyword, line, record, day, owner, in_action)
        elif not in_action:
            wells.read(keyword)


def end_of_history(settings: list[Setting], end: float) -> float:
    """The day on which a well first leaves its observed rates, once the last rate is observed.

    WCONINJE alone does not tell, because many histories use it for their injectors. Nor does the
    WCONHIST of an idle well, which forecasts use too.
    """
    settings = [each for each in settings if not each.in_action]
    flowing = [at for at, each in enumerate(settings) if _observes_flow(each)]
    if not flowing:
        return 0.0
    last_day = settings[flowing[-1]].day
    observed: dict[str, float] = {}
    later, taking_over = list[float](), list[float]()
    for at, each in enumerate(settings):
        if each.keyword.name in OBSERVED:
            observed[each.owner] = each.day
        elif (
            at > flowing[-1]
            and each.keyword.name in PREDICTED
            and (each.day > last_day or observed.get(each.owner) == last_day)
        ):
            (taking_over if each.owner in observed else later).append(each.day)
    return min(taking_over or later, default=end)


def early_forecast(settings: list[Setting], first_day: float) -> Setting | None:
    """The first record before `first_day` by which a producer leaves its history for good."""
    leaving: dict[str, Setting | None] = {}
    for each in (each for each in settings if not each.in_action):
        if each.keyword.name == "WCONHIST" and _observes_flow(each):
            leaving[each.owner] = None
        elif each.keyword.name == "WCONPROD" and each.owner in leaving and each.day < first_day:
            leaving[each.owner] = leaving[each.owner] or each
    return min(filter(None, leaving.values()), key=lambda each: each.day, default=None)


def _observes_flow(setting: Setting) -> bool:
    if setting.keyword.name not in OBSERVED:
        return False
    status, mode, rates = _OBSERVATION[setting.keyword.name]
    has_rate = any(setting.word(item) and setting.number(item) != 0 for item in rates)
    return setting.word(status) not in SHUT and (has_rate or setting.word(mode) == "BHP")
