from pathlib import Path

import numpy as np
import pytest
import resfo

from sbo_simulators.waterflood.deck import read_deck
from sbo_simulators.waterflood.simulation import simulate
from sbo_simulators.waterflood.summary import write_summary


class Case:
    """A deck on disk, and the summary that a simulator last wrote for it."""

    def __init__(self, folder, text):
        self.deck = folder / "CASE.DATA"
        self.deck.write_text(text)

    def run(self):
        model = read_deck(self.deck)
        write_summary(self.deck, model, list(simulate(model)))
        return self.vectors()

    def specification(self):
        return {name.strip(): data for name, data in resfo.read(self.deck.with_suffix(".SMSPEC"))}

    def names(self):
        specification = self.specification()
        keywords, wells = (
            [word.decode().strip() for word in specification[name]]
            for name in ("KEYWORDS", "WGNAMES")
        )
        return [f"{k}:{w}" if k[0] == "W" else k for k, w in zip(keywords, wells, strict=True)]

    def vectors(self):
        records = resfo.read(self.deck.with_suffix(".UNSMRY"))
        rows = np.array([data for name, data in records if name == "PARAMS  "], dtype=float)
        return dict(zip(self.names(), rows.T, strict=True))


@pytest.fixture
def case(tmp_path):
    return lambda text: Case(tmp_path, text)


@pytest.fixture(scope="session")
def layered():
    return (Path(__file__).parent / "LAYERED.DATA").read_text()
