import shutil

import numpy as np
import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.runners.simulation import simulate
from sbo_templates.egg import prepare as egg

needs_flow = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")

KOR_MEDIAN_RATES = [44.03, 18.78, 69.44, 24.68, 48.26, 30.94, 34.69, 39.09]
# The first cell of the top layer is inactive, and so is the whole of the second block.
ACTIVE = "ACTNUM\n0 1 2*0 58*1 2*0 3536*1\n" + "2*1 2*0 58*1 2*0 3536*1\n" * 6 + "/\n"
PERMEABILITY = "PERMX\n3600*800 21600*100 /\nPERMY\n25200*2.8D1 /\nPERMZ\n25200*1 /\n"


def controls(rates):
    return {f"INJECT{well}": rate for well, rate in enumerate(rates, 1)}


def grids(path):
    return {keyword.name: np.array(keyword.records[0], float) for keyword in read_keywords(path)}


def write_data(folder, include=".", realizations=".", encoding="ascii"):
    files = {f"{realizations}/realization-{n}/PERM.INC": PERMEABILITY for n in range(1, 11)}
    for name, text in {f"{include}/ACTIVE.INC": ACTIVE, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding=encoding)
    return folder


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("egg") / "my egg"
    sbo_templates.write("egg", folder, shared / "egg")
    return folder


@pytest.mark.parametrize("layout", [(".", ".", "ascii"), ("include", "realizations", "utf-16")])
def test_coarse_cells_are_block_means_with_inactive_cells_as_zero(tmp_path, layout):
    egg.prepare(tmp_path, write_data(tmp_path / "data", *layout))

    coarse = tmp_path / "coarse"
    permeability = grids(coarse / "realization-10/PERM.INC")
    assert grids(coarse / "ACTIVE.INC")["ACTNUM"].tolist() == [1, 0] + [1] * 898
    assert grids(coarse / "PORO.INC")["PORO"][:3] == pytest.approx([0.2 * 27 / 28, 0, 0.2], 1e-5)
    assert permeability["PERMX"][:3] == pytest.approx([4800 / 28, 0, 200], 1e-5)
    assert permeability["PERMY"][:3].tolist() == [27, 0, 28]
    assert (tmp_path / "ACTIVE.INC").read_bytes().startswith(b"ACTNUM")


def test_the_full_grid_keeps_every_value(folder, shared):
    name = "realization-7/PERM.INC"
    np.testing.assert_equal(grids(folder / name), grids(shared / "egg" / name))


@pytest.mark.parametrize(
    ("data", "message"),
    [(None, "needs --data"), ("absent", "no such folder"), (".", "found no ACTIVE.INC")],
)
def test_without_data_it_says_where_to_get_them(tmp_path, data, message):
    with pytest.raises(InputError, match=f"{message}.*everest-spe-rsc-2025"):
        egg.prepare(tmp_path, data and tmp_path / data)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ACTIVE.INC", "", "found no ACTNUM"),
        ("ACTIVE.INC", "ACTNUM\n25200*2 /", "must be 0 or 1"),
        ("ACTIVE.INC", "ACTNUM\n900*1 /", "found 900 values"),
        ("realization-1/PERM.INC", "PERMX\n25200*1 /", "found no PERMY, PERMZ"),
        ("realization-1/PERM.INC", "PERMX\n1 -3 25198*1 /", "value 2 is '-3'"),
        ("realization-1/PERM.INC", "PERMX\n1 nan 25198*1 /", "value 2 is 'nan'"),
        ("realization-1/PERM.INC", "PERMX\n1 1* 25198*1 /", r"value 2 is '\*'"),
        ("realization-10/PERM.INC", PERMEABILITY + "MULTIPLY\nPERMZ 0.1 /\n/", "7: MULTIPLY"),
        ("realization-4/PERM.INC", None, "no such file"),
    ],
)
def test_bad_data_are_named_and_nothing_is_written(tmp_path, name, text, message):
    data = write_data(tmp_path / "data")
    if text is None:
        (data / name).unlink()
    else:
        (data / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        egg.prepare(tmp_path / "study", data)
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize("name", ["study", "coarse", "kor", "periods"])
def test_each_study_renders_decks_whose_grid_fits_their_includes(folder, tmp_path, name):
    file = load_study(folder / f"{name}.yaml")
    for simulator in file.study.simulators[:1]:
        render(file, Request(controls(KOR_MEDIAN_RATES), 3, simulator.name), tmp_path)
        deck = {keyword.name: keyword for keyword in read_keywords(next(tmp_path.glob("*.DATA")))}
        cells = {"full": 25200, "coarse": 900}[simulator.name]
        assert np.prod(np.array(deck["DIMENS"].records[0], int)) == cells
        assert {len(deck[key].records[0]) for key in ("ACTNUM", "PORO", "PERMZ", "DX")} == {cells}


@needs_flow
def test_the_coarse_npv_matches_the_reference(folder, tmp_path):
    file = load_study(folder / "coarse.yaml")
    requests = [Request(controls(KOR_MEDIAN_RATES), r, "coarse") for r in range(1, 11)]
    values = [simulate(file, request, tmp_path).outputs["npv"] for request in requests]
    assert np.mean(values) == pytest.approx(88.08e6, rel=2e-3)


@needs_flow
def test_flow_injects_each_rate_for_its_own_period(folder, tmp_path):
    rates = [[10.0, 20.0, 30.0, 90.0], [5.0] * 6 + [75.0], *[20.0] * 6]
    request = Request(controls(rates), 1, "coarse")
    series = simulate(load_study(folder / "periods.yaml"), request, tmp_path).series

    days = series["TIME"]
    first = np.select([days <= 900, days <= 1800, days <= 2700], [10, 20, 30], 90)
    second = np.where(days <= 3085, 5, 75)
    assert days[-1] == 3600
    assert series["FWIR"] == pytest.approx(first + second + 120, rel=1e-4)
