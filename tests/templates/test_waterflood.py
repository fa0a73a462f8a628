import itertools
from importlib.resources import files

import jinja2
import numpy as np
import pytest
from ruamel.yaml import YAML

from sbo_core.errors import InputError
from sbo_core.study.study import Study
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.waterflood.deck import read_deck
from sbo_simulators.waterflood.simulation import simulate
from sbo_templates.waterflood.prepare import prepare

TEMPLATE = files("sbo_templates") / "waterflood"
SETTINGS = YAML(typ="safe").load((TEMPLATE / "study.yaml").read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("waterflood")
    prepare(folder, None)
    return folder


def npv(folder, rates, realization):
    controls = {c["name"]: rate for c, rate in zip(SETTINGS["controls"], rates, strict=True)}
    template = (TEMPLATE / SETTINGS["simulators"][0]["template"]).read_text()
    deck = folder / f"realization-{realization}" / "WATERFLOOD.DATA"
    deck.write_text(jinja2.Template(template).render(controls=controls, realization=realization))
    economics, value = SETTINGS["economics"], 0
    for step in simulate(read_deck(deck)):
        water, oil = np.abs(step.injected)
        cash = economics["oil_price"] * oil.sum()
        cash -= economics["water_production_cost"] * water[~step.wells.injects].sum()
        cash -= economics["water_injection_cost"] * water[step.wells.injects].sum()
        value += cash / (1 + economics["discount_rate"]) ** (step.day / 365)
    return value


def test_the_study_file_is_valid():
    assert len(Study.model_validate(SETTINGS).controls) == 5


def test_realizations_are_channelized_and_differ(folder):
    maps = [
        np.array(next(read_keywords(folder / f"realization-{n}/PERM.INC")).records[0], dtype=float)
        for n in range(1, 11)
    ]
    assert all(0.15 < np.mean(permeability > 1000) < 0.5 for permeability in maps)
    assert all(np.corrcoef(a, b)[0, 1] < 0.7 for a, b in itertools.combinations(maps, 2))


def test_the_ensemble_is_the_same_every_time(folder, tmp_path):
    prepare(tmp_path, None)
    name = "realization-7/PERM.INC"
    assert (tmp_path / name).read_text() == (folder / name).read_text()


def test_data_are_refused(tmp_path):
    with pytest.raises(InputError, match="leave out --data"):
        prepare(tmp_path, tmp_path)


def test_uneven_rates_beat_the_plan_of_equal_rates(folder):
    equal, uneven = (
        np.mean([npv(folder, rates, realization) for realization in range(1, 7)])
        for rates in (SETTINGS["design"]["points"][0].values(), [105, 120, 35, 35, 15])
    )
    assert uneven > 1.05 * equal


def test_without_injection_only_expansion_yields_oil(folder):
    pores = 720 * 480 * 12 * 0.2
    expansion = pores * (0.8 * 8e-5 + 0.2 * 4e-5 + 4e-5) * (200.5 - 190) / 1.1
    assert npv(folder, [0] * 5, 1) == pytest.approx(315 * expansion, rel=0.01)
