"""The two decks that coarsening writes: one that shows the fine grid, and the coarse model."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbo_core.numerics.arrays import Vector
from sbo_simulators.coarsening.full_deck import FullDeck, numbers
from sbo_simulators.coarsening.network import INITIAL_STATE, Network
from sbo_simulators.coarsening.steps import with_fewer_steps
from sbo_simulators.deck.keywords import SECTIONS, Keyword

_OUTPUT = re.compile(r"RPT(RST|SOL|SCHED|GRID|PROPS|REGS)|INIT|GRIDFILE|NOGGF|SAVE|PARALLEL")
_IN_THE_NETWORK = re.compile(r"NNC|FAULTS|MULT(FLT|REG.|PV|[XYZ]-?)|PINCH.*|MINP(V|VV|ORV)|ACTNUM")
"""What these do is in the network's numbers already, and must not act on them again."""
_TABLES = {"SWOF": ("water", 4), "SWFN": ("water", 3), "SGOF": ("gas", 4), "SGFN": ("gas", 3)}
"""The phase of each one's second column, and how many columns it has."""
_INSTANT = 1e-6
"""Days."""
_ITEMS_PER_LINE = 6
"""Eclipse reads 132 columns."""


@dataclass(frozen=True)
class Tuning:
    """What is fitted to full runs. Each is a logarithm, so that 0 changes nothing."""

    water: float = 0.0
    """Of the power to which water's relative permeability is raised, keeping its end point.
    Above 0 it holds back the early water that large blocks cause."""
    gas: float = 0.0
    """The same for gas."""
    level: float = 0.0
    """Of a multiplier on the transmissibilities along the layers."""
    vertical: float = 0.0
    """The same across the layers."""


def probe_text(deck: FullDeck) -> str:
    """The deck with no wells and one instant of time, which writes its grid and initial state.

    A restart has its state already, and needs its schedule to find the day of it.
    """
    sections = {name: _texts(keywords) for name, keywords in deck.sections.items()}
    sections["GRID"] += ["INIT", "GRIDFILE\n 0 1 /"]
    sections["PROPS"].insert(0, "FILLEPS")
    if deck.find("RESTART"):
        sections["RUNSPEC"].append("NOSIM")
    else:
        sections["SOLUTION"].append("RPTRST\n BASIC=2 /")
        sections |= {"SUMMARY": [], "SCHEDULE": [f"TSTEP\n {_INSTANT} /"]}
    return _joined(sections)


def coarse_text(
    deck: FullDeck, network: Network, tuning: Tuning, restart: str, *, fewer_steps: bool
) -> str:
    """`restart` names the case that holds the blocks' state, if the deck is a restart."""
    schedule = [each for each in deck.sections["SCHEDULE"] if not _OUTPUT.fullmatch(each.name)]
    schedule = with_fewer_steps(deck, schedule) if fewer_steps else schedule
    kept = deck.sections | {
        "GRID": [
            each for each in deck.sections["GRID"] if not _IN_THE_NETWORK.fullmatch(each.name)
        ],
        "EDIT": [],
        "SCHEDULE": schedule,
    }

    def changed(keyword: Keyword) -> Keyword:
        if keyword.name == "RESTART":
            return replace(keyword, file=restart)
        return _tuned(keyword, deck, tuning) if keyword.name in _TABLES else keyword

    sections = {
        name: _texts(changed(each) for each in keywords if each.name != "AQUANCON")
        for name, keywords in kept.items()
    }
    for name in ("GRID", "PROPS", "SOLUTION"):
        sections[name] += ["ENDBOX"] if deck.find("BOX", name) else []
    sections["GRID"] += _grid(network, tuning)
    sections["EDIT"].append(_array("PORV", network, network.pore_volume))
    for name, values in network.means.items():
        sections["SOLUTION" if name in INITIAL_STATE else "PROPS"].append(
            _array(name, network, values)
        )
    if network.aquifers:
        sections["SOLUTION"].append(_records("AQUANCON", network.aquifers))
    return _joined(sections)


def _grid(network: Network, tuning: Tuning) -> Iterator[str]:
    size = math.prod(network.shape)
    gaps = (np.diff([-1, *network.cell, size]) - 1).tolist()
    flags = [item for gap in gaps for item in (f"{gap}*0" if gap else "", "1")][:-1]
    yield "GRIDFILE\n 0 0 /"
    yield _lines("ACTNUM", list(filter(None, flags)))
    yield from (f"MULT{axis}\n {size}*0 /" for axis in "XYZ")
    share = network.is_vertical
    factor = (1 - share) * math.exp(tuning.level) + share * math.exp(tuning.vertical)
    ends = [network.named(blocks) for blocks in network.pairs.T]
    links = zip(*ends, factor * network.transmissibility, strict=True)
    yield _records("NNC", (f"{first} {second} {value:.6g}" for first, second, value in links))


def _array(name: str, network: Network, values: Vector) -> str:
    """Each block's value holds up to the next block, across the inactive cells between."""
    counts = np.diff([0, *network.cell[1:], math.prod(network.shape)])
    return _lines(name, [f"{n}*{value:.7g}" for n, value in zip(counts, values, strict=True)])


def _tuned(keyword: Keyword, deck: FullDeck, tuning: Tuning) -> Keyword:
    phase, columns = _TABLES[keyword.name]
    if (power := math.exp(getattr(tuning, phase))) == 1:
        return keyword
    given = [numbers(each, r, 1)[0] for each in deck.find("TABDIMS") for r in each.records[:1]]
    tables = [*keyword.records, *[[]] * (int(max(given, default=1)) - len(keyword.records))]
    lines = [""]
    for table in tables:
        rows = [table[at : at + columns] for at in range(0, len(table), columns)]
        values = [numbers(keyword, row, 2)[0] for row in rows]
        for row, value in zip(rows, values, strict=True):
            if value > 0:
                row[1] = f"{max(values) * (value / max(values)) ** power:.7g}"
            lines.append(" " + " ".join(item or "1*" for item in row))
        lines.append("/")
    return replace(keyword, text="\n".join(lines))


def _lines(name: str, items: list[str]) -> str:
    starts = range(0, len(items), _ITEMS_PER_LINE)
    return "\n ".join([name, *(" ".join(items[at : at + _ITEMS_PER_LINE]) for at in starts), "/"])


def _records(name: str, records: Iterable[str]) -> str:
    return "\n".join([name, *(f" {each} /" for each in records), "/"])


def _texts(keywords: Iterable[Keyword]) -> list[str]:
    """Without what asks for large files. PATHS is gone, so a file is named in full."""
    return [
        each.name + (_named_in_full(each) if each.file else each.text)
        for each in keywords
        if not _OUTPUT.fullmatch(each.name)
    ]


def _named_in_full(keyword: Keyword) -> str:
    line, text = keyword.naming(keyword.file)
    lines = keyword.text.split("\n")
    lines[line - keyword.line] = text
    return "\n".join(lines)


def _joined(sections: Mapping[str, list[str]]) -> str:
    parts = (text for name in SECTIONS if sections[name] for text in (name, *sections[name]))
    return "\n".join([*parts, "END", ""])
