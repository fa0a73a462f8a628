import math
from datetime import date, timedelta

import numpy as np
import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
from sbo_templates.sacsma.model import Basin, Record, errors, streamflow
from sbo_templates.sacsma.mopex import read_mopex
from sbo_templates.sacsma.prepare import TRUE_PARAMETERS, generated

DAYS = [date(2000, 1, 1) + timedelta(day) for day in range(500)]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sacsma")
    sbo_templates.write("sacsma", folder, None)
    return load_study(folder / "study.yaml")


def test_the_true_parameters_are_within_the_ranges_and_fit_exactly(file, tmp_path):
    assert all(each.min < TRUE_PARAMETERS[each.name] < each.max for each in file.study.controls)
    outputs = simulate(file, Request(TRUE_PARAMETERS, None, "sacramento"), tmp_path / "a").outputs
    assert outputs == {"rmse": 0, "nse": 1}


@pytest.mark.parametrize("seed", range(20))
def test_water_is_conserved_and_no_store_overflows(file, seed):
    rng = np.random.default_rng(seed)
    basin = Basin(  # a third each at the least, at the most and between
        {
            each.name: rng.choice([each.min, each.max, rng.uniform(each.min, each.max)]).item()
            for each in file.study.controls
        }
    )
    rains = np.concatenate([rng.gamma(0.3, 60, 200), np.zeros(300), rng.gamma(0.3, 10, 200)])
    balance = basin.stored()
    for rain, demand in zip(rains.tolist(), rng.uniform(0, 14, 700).tolist(), strict=True):
        evaporated, flow = basin.evaporate(demand), basin.drain(rain)
        balance += rain - evaporated - flow
        fills = [
            basin.upper_tension / basin.uztwm,
            basin.upper_free / basin.uzfwm,
            basin.lower_tension / basin.lztwm,
            basin.supplemental / basin.lzfsm,
            basin.primary / basin.lzfpm,
            basin.wetting / (basin.uztwm + basin.lztwm),
            evaporated / demand,
        ]
        assert -1e-9 <= min(*fills, flow) <= max(fills) <= 1 + 1e-9
    assert basin.stored() == pytest.approx(balance, abs=1e-8)


def test_without_weather_the_river_recedes_as_a_linear_reservoir():
    flow = streamflow(TRUE_PARAMETERS, [0] * 30, [0] * 30)
    first = (1 - 0.011 - 0.063) * 0.0131 * 61.679 / 2
    assert flow == pytest.approx(first * (1 - 0.0131) ** np.arange(30))


def test_rain_on_dry_soil_runs_off_the_impervious_area_alone():
    wet, dry = (streamflow(TRUE_PARAMETERS, [rain], [0])[0] for rain in (50, 0))
    assert wet - dry == pytest.approx(50 * 0.011)


def test_percolation_follows_the_published_demand():
    basin = Basin(TRUE_PARAMETERS)
    basin.upper_free = 4.0
    basin.drain(0)
    deficit = 1 - (325.192 + 61.679 * (1 - 0.0131)) / 2 / (325.192 + 353.817 + 61.679)
    demand = (353.817 * 0.1092 + 61.679 * 0.0131) * (1 + 97.7848 * deficit**1.8564)
    assert demand * 4 / 49.5779 > 4  # so all of it goes down, and PFREE of that stays free
    assert basin.lower_tension == pytest.approx(325.192 / 2 + 4 * (1 - 0.262))

    basin = Basin(TRUE_PARAMETERS | {"ZPERC": 5, "LZSK": 0.01})
    basin.upper_free = 4.0
    basin.drain(0)
    demand = (353.817 * 0.01 + 61.679 * 0.0131) * (1 + 5 * deficit**1.8564)
    assert basin.upper_free == pytest.approx(4 * (1 - demand / 49.5779) * (1 - 0.4373))


def test_neither_the_warm_up_nor_a_gap_is_scored():
    record = generated()
    flow = [99] * 91 + [math.nan] + [each + 0.5 for each in record.flow[92:]]
    assert errors(TRUE_PARAMETERS, record._replace(flow=flow))["rmse"] == pytest.approx(0.5)


def test_the_casselman_record_reaches_the_model_whole(shared, tmp_path):
    path = shared / "cases" / "mopex_03079000.csv"
    sbo_templates.write("sacsma", tmp_path, path)
    request = Request(TRUE_PARAMETERS, None, "sacramento")
    outputs = simulate(load_study(tmp_path / "study.yaml"), request, tmp_path / "run").outputs
    record = np.loadtxt(path, delimiter=",", usecols=(3, 4, 5), unpack=True)
    assert outputs == pytest.approx(errors(TRUE_PARAMETERS, Record(*record.tolist())))


def mopex(folder, line="{0.year},{0.month},{0.day},{1},1.5,{2}\n", old="", new=""):
    """It has no weather on its first day, and no flow on its second."""
    rows = [(day, at % 7 if at else -99, -99 if at == 1 else at) for at, day in enumerate(DAYS)]
    (folder / "basin").write_text("".join(line.format(*row) for row in rows).replace(old, new, 1))
    return folder / "basin"


@pytest.mark.parametrize(
    "line",
    [
        "{0.year},{0.month},{0.day},{1},1.5,{2}\n",
        "{0.year}{0.month:2}{0.day:2}{1:10.4f}    1.5000{2:10.4f}   -3.2000  -11.0000\n",
        "{0:%d.%m.%Y};{1};1,5;{2}\r\n",
        "{0:%Y%m%d}\t{1}\t1.5\t{2}\n",
    ],
    ids=["csv", "dly", "spreadsheet", "compact dates"],
)
def test_each_form_of_a_record_gives_the_same_days(tmp_path, line):
    first, record = read_mopex(mopex(tmp_path, line))
    assert (first, len(record.flow)) == (DAYS[1], 499)
    assert np.array_equal(np.array(record)[:, :2], [[1, 2], [1.5, 1.5], [np.nan, 2]], True)


@pytest.mark.parametrize(
    ("top", "line", "encoding"),
    [
        ("Date,Streamflow (mm),Rain,PET\n", "{0},{2},{1},1.5\n", "utf-8"),
        (",day,month,year,P,Q,E\n", "7,{0.day},{0.month},{0.year},{1},{2},1.5\n", "utf-8"),
        ("year month day Q P E\n", "{0.year} {0.month} {0.day} {2}.0 {1} 1.5\n", "utf-8"),
        ("date,P,PET,Q\n,mm,mm,mm\n", "{0},{1},1.5,{2}\n", "utf-8"),
        ("Datum,Niederschlag,Verdunstung,Q\n", "{0},{1},1.5,{2}\n", "utf-8"),
        ("0307 A river\n", "{0.year}{0.month:2}{0.day:2}{1:10.4f}  1.5{2:10.4f}\n", "utf-16"),
    ],
)
def test_a_header_says_which_column_is_which(tmp_path, top, line, encoding):
    path = mopex(tmp_path, line)
    path.write_text(top + path.read_text(), encoding=encoding)
    first, record = read_mopex(path)
    assert (first, [each[1] for each in record]) == (DAYS[1], [2, 1.5, 2])


@pytest.mark.parametrize(
    ("header", "message"),
    [("date,P,PET,Q (m3/s)", "must be in mm a day"), ("date,Q,a,b", "name the columns")],
)
def test_a_header_that_contradicts_the_record_is_refused(tmp_path, header, message):
    path = mopex(tmp_path, "{0},{1},1.5,{2}\n", new=f"{header}\n")
    with pytest.raises(InputError, match=message):
        read_mopex(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2000,1,5,4,1.5,4\n", "", ":5: 2000-01-06 follows 2000-01-04"),
        ("2000,1,5,4,", "2000,1,5,-99,", ":5: column '4': the weather has a gap"),
        ("2000,1,5,4,", "2000,1,5,9999,", ":5: column '4': 9999 is too much"),
        ("2000,1,5,", "2000,1,5.5,", ":5: does not begin with a date"),
    ],
)
def test_a_faulty_record_is_refused_at_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_mopex(mopex(tmp_path, old=old, new=new))


@pytest.mark.parametrize(
    ("line", "message"), [("{0},{1},1.5,-99\n", "too little"), ("{0},{1}\n", "has 2 columns")]
)
def test_a_record_without_flow_is_refused(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        read_mopex(mopex(tmp_path, line))
