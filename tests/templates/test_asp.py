import numpy as np
import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate

BARREL = 0.158987  # m3
SLUG = {"alkali": 0.3, "surfactant": 0.01, "polymer": 0.1461, "slug": 325.5}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asp")
    sbo_templates.write("asp", folder)
    return load_study(folder / "study.yaml")


@pytest.fixture(scope="module")
def flood(file, tmp_path_factory):
    simulation = simulate(file, Request(SLUG, None, "asp"), tmp_path_factory.mktemp("run"))
    assert simulation.outputs, simulation.error
    return simulation


def test_the_pilot_is_the_papers(file, flood):
    ranges = [(control.min, control.max) for control in file.study.controls]
    assert ranges == [(0, 0.5898), (0.001815, 0.01), (0.0487, 0.1461), (111, 326)]
    series = flood.series
    assert series["TIME"][-1] == 487
    for total, wells in (("WWIT", 4), ("WOPT", 9)):
        assert sum(series[name][-1] > 0 for name in series if name.startswith(total)) == wells
    assert flood.outputs["FOE"] == pytest.approx(series["FOPT"][-1] / BARREL / 395_427, rel=1e-4)


def test_the_slug_is_injected_in_the_papers_units_and_conserved(flood):
    water = np.interp(SLUG["slug"], flood.series["TIME"], flood.series["FWIT"])
    for kilograms, names in [
        (0.3 * 105.99 / 2, ("FTITALK", "FTPTALK", "FTIPTALK", "FTADSALK")),
        (10, ("FTITSUR", "FTPTSUR", "FTIPTSUR", "FTADSUR")),
        (1.461, ("FCIT", "FCPT", "FCIP", "FCAD")),
    ]:
        injected, *parts = (flood.series[name][-1] for name in names)
        assert injected == pytest.approx(kilograms * water, rel=1e-3)
        assert sum(parts) == pytest.approx(injected, rel=1e-6)


def test_the_thickest_polymer_costs_injection_and_so_oil(file, flood, tmp_path):
    thinner = simulate(file, Request(SLUG | {"polymer": 0.11}, None, "asp"), tmp_path / "run")
    assert thinner.series["FWIT"][-1] > 1.1 * flood.series["FWIT"][-1]
    assert thinner.outputs["FOE"] > flood.outputs["FOE"]


def test_data_are_refused(tmp_path):
    with pytest.raises(InputError, match="leave out --data"):
        sbo_templates.write("asp", tmp_path / "study", tmp_path)
