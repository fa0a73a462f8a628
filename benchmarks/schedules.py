"""Whether a study from a deck is that deck: random schedules, each run twice on OPM Flow.

    python -m benchmarks.schedules [FIRST_SEED COUNT]

One run is of the study at its plan. The other is of the untouched deck, and is read and priced
with none of our code.
"""

import os
import random
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import resfo

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
from sbo_templates.from_deck import Wishes

TOLERANCE = 1e-4
START = date(2030, 1, 1)
INJECTORS, PRODUCERS = ["I1", "I2", "INJ-3"], ["P1", "P2"]

RESERVOIR = """RUNSPEC|DIMENS|5 4 1 /|OIL|WATER|UNIFOUT|TABDIMS|/|WELLDIMS|6 2 3 6 6* 4 4 /
ACTDIMS|20 /|UDQDIMS|/|UDADIMS|8 1* 8 /|START|1 JAN 2030 /
GRID|DX|20*90 /|DY|20*90 /|DZ|20*20 /|TOPS|20*2000 /|PORO|20*0.25 /
PERMX|5*300 5*120 5*500 5*200 /|PERMY|20*180 /|PERMZ|20*20 /
PROPS|DENSITY|850 1020 1 /|PVCDO|200 1.1 1e-4 3 0 /|PVTW|200 1 4e-5 0.6 0 /|ROCK|200 5e-5 /
SWOF|0.2 0 0.9 0|0.5 0.15 0.25 0|0.8 0.5 0 0|1 1 0 0 /
SOLUTION|EQUIL|2000 200 2500 0 /
SUMMARY|FOPT|FWPT|FWIT|FOPR|WWIR|/
SCHEDULE|WELSPECS|I1 WET 1 1 1* WATER /|I2 WET 5 1 1* WATER /|'INJ-3' WET 3 4 1* WATER /
P1 DRY 1 4 1* OIL /|P2 DRY 4 3 1* OIL /|/|COMPDAT|'*' 2* 1 1 OPEN 2* 0.2 /|/
WLIST|'*SOME' NEW I1 'INJ-3' /|/|"""
"""A bar stands for a new line."""

_LONE_PROCESS = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_btl": "self",
    "HWLOC_COMPONENTS": "-gl",
}


class Schedule:
    """A deck's files, with a history or without, and what is asked of `init`."""

    def __init__(self, seed: int) -> None:
        self._random, self._day = random.Random(seed), 0
        self.files: dict[str, str] = {}
        pick = self._random.choice
        text = self._injection("I*")
        if self._random.random() < 0.4:
            text += f"WCONHIST|'P*' OPEN ORAT {self._rate() // 5} 0 0 /|/|" + self._step()
            change = pick([self._factor, self._target, self._injection, self._action, self._idle])
            text += change() + self._step()
        text += self._production("P*")
        events = [self._injection, self._production, self._target, self._target, self._factor]
        events += [self._factor, self._opening, self._list, self._action, self._group]
        events += [self._cycle, self._defined, self._economics]
        for _ in range(self._random.randint(2, 5)):
            part = "".join(pick(events)() for _ in range(self._random.randint(0, 3))) + self._step()
            text += self._included(part) if self._random.random() < 0.25 else part
        self.files["CASE.DATA"] = RESERVOIR + text
        kinds = pick([(), (), ("injection-rate", "production-pressure"), ("production-rate",)])
        self.wishes = Wishes(kinds, pick([(), (), (), ("I1", "P*")]), pick([None, None, 120.0]))

    def _rate(self) -> int:
        return self._random.randrange(40, 200, 5)

    def _injector(self) -> str:
        return self._random.choice([*INJECTORS, "I*", "*SOME"])

    def _producer(self) -> str:
        return self._random.choice([*PRODUCERS, "P*"])

    def _injection(self, wells: str = "") -> str:
        rate = self._rate()
        mode = self._random.choice([*[f"RATE {rate} 1*"] * 4, f"RESV 1* {rate}", "BHP 2*"])
        return f"WCONINJE|'{wells or self._injector()}' WATER OPEN {mode} 260 /|/|"

    def _production(self, wells: str = "") -> str:
        rate, pressure = self._rate(), self._random.randrange(120, 190, 10)
        mode = self._random.choice([f"ORAT {rate} 4*", f"LRAT 3* {rate} 1*", "BHP 5*"])
        return f"WCONPROD|'{wells or self._producer()}' OPEN {mode} {pressure} /|/|"

    def _target(self) -> str:
        records = [f"'{self._injector()}' WRAT {self._rate()}"] * 3
        records += [f"'{self._injector()}' {each}" for each in ("BHP 240", f"RESV {self._rate()}")]
        records += [f"'{self._producer()}' {each}" for each in ("BHP 150", f"LRAT {self._rate()}")]
        return f"WELTARG|{self._random.choice(records)} /|/|"

    def _factor(self) -> str:
        factor = self._random.choice([0.5, 0.8, 1.25])
        targets = [f"'{self._injector()}' WRAT"] * 3 + ["P1 LRAT", "P1 BHP"]
        return f"WTMULT|{self._random.choice(targets)} {factor} /|/|"

    def _idle(self) -> str:
        return "WCONINJH|'INJ-3' WATER OPEN 0 /|/|"

    def _economics(self) -> str:
        well = self._producer()
        return self._random.choice([f"WEFAC|'{well}' 0.9 /|/|", "WECON|P2 2* 0.05 2* WELL /|/|"])

    def _opening(self) -> str:
        return f"WELOPEN|'{self._injector()}' {self._random.choice(['OPEN', 'SHUT', 'STOP'])} /|/|"

    def _list(self) -> str:
        return f"WLIST|'*SOME' {self._random.choice(['ADD I2', 'NEW I*', 'DEL I1', 'MOV I1'])} /|/|"

    def _group(self) -> str:
        wells = "WCONINJE|'I*' WATER OPEN GRUP 2* 260 /|/|" * self._random.randint(0, 1)
        injects = f"{wells}GCONINJE|{self._random.choice(['WET', 'FIELD'])} WATER RATE"
        produces = "GCONPROD|DRY LRAT 3*"
        rate = 2 * self._rate()
        return self._random.choice([f"{injects} {rate} /|/|", f"{produces} {rate} RATE /|/|"])

    def _defined(self) -> str:
        return f"UDQ|ASSIGN FURATE {self._rate()} /|/|WCONPROD|P2 OPEN ORAT FURATE 4* 150 /|/|"

    def _action(self) -> str:
        change = self._random.choice([self._target, self._injection, self._opening, self._factor])
        name, end = f"A{self._random.randrange(1000)}", self._random.choice(["", "N"])
        oil = self._random.randrange(10_000, 90_000)
        return f"ACTIONX|{name} 1 /|FOPT > {oil} /|/|{change()}ENDACTIO{end}|"

    def _cycle(self) -> str:
        self._day += 2 * 60
        return self._included(f"{self._injection()}TSTEP|30 /|{self._target()}TSTEP|30 /|") * 2

    def _included(self, text: str) -> str:
        name = f"part{len(self.files)}.inc"
        self.files[name] = text
        return f"INCLUDE|'{name}' /|"

    def _step(self) -> str:
        count, length = self._random.randint(1, 3), self._random.choice([30, 60, 90])
        days = [START + timedelta(self._day + length * (at + 1)) for at in range(count)]
        self._day += count * length
        dates = "".join(f"{day:%d %b %Y} /|".upper() for day in days)
        return self._random.choice([f"TSTEP|{count}*{length} /|", f"DATES|{dates}/|"])


def flow_npv(deck: Path, first_day: float = 0.0) -> float | None:
    """At the prices that `init` writes for a metric deck. None if Flow cannot run it."""
    command = ["flow", "--threads-per-process=1", deck.name]
    variables = os.environ | _LONE_PROCESS
    if subprocess.run(command, cwd=deck.parent, env=variables, capture_output=True).returncode:
        return None
    header = {key.strip(): array for key, array in resfo.read(deck.with_suffix(".SMSPEC"))}
    data = resfo.read(deck.with_suffix(".UNSMRY"))
    rows = np.array([array for key, array in data if key == "PARAMS  "], dtype=float)
    vectors = dict(zip(np.char.strip(np.array(header["KEYWORDS"], str)), rows.T, strict=True))
    total = 315 * vectors["FOPT"] - 47.5 * vectors["FWPT"] - 12.5 * vectors["FWIT"]
    days = vectors["TIME"] - first_day
    return float(np.sum((np.diff(total, prepend=0) / 1.08 ** (days / 365))[days > 0]))


def compare(seed: int, folder: Path) -> tuple[str, float]:
    """How one schedule ended, and by what share the two NPVs differ."""
    schedule = Schedule(seed)
    for name, text in schedule.files.items():
        (folder / name).write_text(text.replace("|", "\n"))
    for wishes in (schedule.wishes, Wishes()):  # the schedule may lack what was wished for
        with suppress(InputError):
            sbo_templates.write_from_deck(folder / "CASE.DATA", folder / "study", wishes)
            break
    else:
        return "init refuses, with a message", 0.0
    # Flow now and then shuts a well that does not converge. It must do so in both runs alike.
    path, lenient = folder / "study/study.yaml", "opm_flow\n    options: {strict: false}"
    path.write_text(path.read_text().replace("opm_flow", lenient))
    file = load_study(path)
    study = file.study
    assert study.economics
    right = flow_npv(folder / "CASE.DATA", ((study.economics.cash_from or START) - START).days)
    if right is None:
        return "Flow cannot run the deck", 0.0
    run = simulate(file, Request(study.typed(study.design.points[0]), None, "full"), folder / "run")
    if not run.outputs:
        return "the simulation fails, with a message", 0.0
    error = abs(run.outputs["npv"] / right - 1)
    return "the same" if error <= TOLERANCE else "different", error


def main(first: int = 0, count: int = 300) -> None:
    endings, largest = Counter[str](), 0.0
    for seed in range(first, first + count):
        with TemporaryDirectory() as folder:
            ending, error = compare(seed, Path(folder))
        endings[ending] += 1
        largest = max(largest, error)
        if ending != "the same":
            print(f"seed {seed}: {ending} ({error:.2g})", flush=True)
    print(f"{dict(endings)}; the largest difference is {largest:.2g} of the NPV")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
