"""A study from a deck or an ensemble, against the untouched decks as Flow runs them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sbo_templates
from benchmarks.schedules import RESERVOIR, compare, flow_npv
from prefect_sbo.cli.commands import app
from prefect_sbo.cli.commands.init import init
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.results.summary import read_summary
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study
from sbo_templates.from_deck import Wishes

pytestmark = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")

PRODUCE = "WCONPROD|'P*' OPEN BHP 5* 180 /|/|"
PERMEABILITY = "PERMY|20*180 /|"
STEPS = "TSTEP|2*90 /|"


def inject(wells, rate):
    return f"WCONINJE|'{wells}' WATER OPEN RATE {rate} 1* 400 /|/|"


SCHEDULE = PRODUCE + inject("I1", 90) + STEPS


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace("|", "\n"))


def study_of(decks, folder, **wishes):
    notes = sbo_templates.write_from_deck(decks, folder / "study", Wishes(**wishes))
    file = load_study(folder / "study/study.yaml")
    assert check_study(file) == []
    return file, " ".join(notes)


def run(file, realization=None, **controls):
    point = file.study.typed(file.study.design.points[0] | controls)
    simulation = simulate(file, Request(point, realization, "full"), file.directory.parent / "run")
    assert simulation.succeeded, simulation.error
    return simulation


def npv(file, realization=None):
    return pytest.approx(run(file, realization).outputs["npv"], rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_random_schedule_keeps_its_value(seed, tmp_path):
    assert compare(seed, tmp_path)[0] == "the same"


def test_an_order_of_drilling_gives_the_decks_that_one_would_write(tmp_path):
    def deck(first, second):
        start = RESERVOIR + PRODUCE + inject("I2", 40).replace("OPEN", "SHUT") + STEPS
        return start + first + "TSTEP|45.5 44.5 /|" + second + STEPS

    one, other = inject("I1", 90), "WELOPEN|I2 OPEN /|/|"
    save(tmp_path, {"A.DATA": deck(one, other), "B.DATA": deck(other, one)})
    file, _ = study_of(tmp_path / "A.DATA", tmp_path, kinds=("drilling-order",))
    assert flow_npv(tmp_path / "A.DATA") == npv(file)
    swapped = run(file, WELL_ORDER=["I2", "I1"]).outputs["npv"]
    assert flow_npv(tmp_path / "B.DATA") == pytest.approx(swapped, rel=1e-6)


def test_factors_idle_wells_actions_and_thinning_leave_the_plan_as_it_is(tmp_path):
    history = "WCONHIST|P1 OPEN ORAT 30 0 0 /|/|" + inject("I1", 60) + STEPS
    history += "WTMULT|I1 WRAT 0.5 /|/|" + STEPS
    forecast = "WCONPROD|P1 OPEN BHP 5* 180 /|/|"
    forecast += "ACTIONX|WET 1 /|FWPT > 1E9 /|/|WELOPEN|P1 SHUT /|/|ENDACTION|TSTEP|700 /|"
    forecast += "WCONHIST|P2 STOP ORAT 0 0 0 /|/|" + STEPS + inject("I1", 45) + STEPS
    deck = RESERVOIR + history + forecast
    save(tmp_path, {"FULL.DATA": deck, "THIN.DATA": deck.replace("SCHEDULE", "RPTONLY|SCHEDULE")})
    file, _ = study_of(tmp_path / "THIN.DATA", tmp_path)
    assert file.study.design.points == ({"I1": [30, 45]},)
    assert flow_npv(tmp_path / "FULL.DATA", first_day=360) == npv(file)


def test_the_wells_share_their_periods_on_every_day(tmp_path):
    schedule = PRODUCE + inject("I1", 60) + inject("I2", 80) + STEPS + inject("I1", 50) + STEPS
    save(tmp_path, {"CASE.DATA": RESERVOIR + schedule + inject("I2", 70) + STEPS})
    file, _ = study_of(tmp_path / "CASE.DATA", tmp_path)
    series = run(file, I1=[10, 90, 40], I2=[90, 10, 60]).series
    np.testing.assert_allclose(series["FWIR"], 100, rtol=1e-5)
    period = np.ceil(series["TIME"] / 180).astype(int) - 1
    np.testing.assert_allclose(series["WWIR:I1"], np.array([10, 90, 40])[period], rtol=1e-5)


def test_lift_gas_and_a_producers_limit_follow_their_periods(shared, tmp_path):
    deck = (shared / "decks/SPE1CASE1.DATA").read_text().partition("\nTSTEP")[0]
    deck = deck.replace("\nUNIFOUT", "\nUNIFOUT|VFPPDIMS|2 2 2 2 2 1 /")
    deck = deck.replace("\nSCHEDULE", "\nWGLIR|/|SCHEDULE")
    table = "VFPPROD|1 8400 OIL WCT GOR THP GRAT /|1 9E4 /|50 /|0 /|1 /|0 9000 /|"
    table += "1 1 1 1 1500 1600 /|1 1 1 2 1200 1300 /|"
    wells = "WCONPROD|PROD OPEN ORAT 5000 4* 1000 50 1 700 /|/|"
    save(tmp_path, {"CASE.DATA": f"{deck}|{table}{wells}TSTEP|2*10 /|"})
    kinds = ("gas-lift", "production-rate")
    file, _ = study_of(tmp_path / "CASE.DATA", tmp_path, kinds=kinds, period=10)
    run(file, PROD_LIFT=[300, 900], PROD_ORAT=[1000, 2000])
    series = read_summary(tmp_path / "run/CASE").series
    is_late = series["TIME"] > 10
    np.testing.assert_allclose(series["WGLIR:PROD"], np.where(is_late, 900, 300), rtol=1e-5)
    np.testing.assert_allclose(series["FOPR"], np.where(is_late, 2000, 1000), rtol=1e-5)


def test_a_link_to_a_deck_is_the_model_that_flow_runs(tmp_path):
    deck = RESERVOIR.replace(PERMEABILITY, "INCLUDE|PERM.INC /|") + SCHEDULE
    files = {"master/PERM.INC": PERMEABILITY, "work/PERM.INC": "PERMY|20*9 /|"}
    save(tmp_path, files | {"master/CASE.DATA": deck})
    (tmp_path / "work/CASE.DATA").symlink_to("../master/CASE.DATA")
    file, notes = study_of(tmp_path / "work/CASE.DATA", tmp_path)
    assert "is a link" in notes
    assert f"The study has {tmp_path}/master/PERM.INC" in notes
    assert flow_npv(tmp_path / "master/CASE.DATA") == npv(file)


def lay_out(folder, number, schedule=SCHEDULE, name=None):
    """As ERT does, with an alias, a nested path, and a file that is a link to a common one."""
    root = folder / f"realization-{number}/iter-0"
    deck = RESERVOIR.replace("\nGRID|", "\nPATHS|INC '../include' /|/|GRID|")
    deck = deck.replace(PERMEABILITY, "INCLUDE|'$INC/rock.inc' /|")
    name = f"model/{name or f'FIELD-{number}'}.DATA"
    files = {
        name: f"-- Realization {number}|{deck}INCLUDE|'$INC/wells-{number}.sch' /|",
        f"include/wells-{number}.sch": schedule,
        "include/perm.inc": f"PERMY|20*{10 + 40 * number} /|",
        "../../rock.inc": "INCLUDE|'../include/perm.inc' /|",
    }
    save(root, files)
    (root / "include/rock.inc").symlink_to(folder / "rock.inc")
    return root / name


def written(folder):
    files = (path for path in (folder / "study").rglob("*") if path.is_file())
    return {str(path.relative_to(folder / "study")) for path in files} - {"study.yaml"}


def test_an_ensemble_is_read_where_it_lies(tmp_path):
    decks = {number: lay_out(tmp_path, number) for number in (0, 1, 10)}
    file, notes = study_of(tmp_path / "realization-*/iter-0/model/*.DATA", tmp_path)
    assert "Realizations: 0-1,10." in notes
    assert written(tmp_path) == {"FIELD.DATA.j2", "wells.sch.j2"}
    assert file.study.reference.paths_from == "../realization-{{ realization }}/iter-0/model"
    assert [flow_npv(decks[n]) for n in (0, 10)] == [npv(file, n) for n in (0, 10)]


def test_decks_that_differ_in_their_text_and_names_keep_their_own_plans(tmp_path):
    other = PRODUCE.replace("180", "170") + inject("I1", 60) + STEPS
    decks = [lay_out(tmp_path, 1, name="LOW"), lay_out(tmp_path, 2, other, name="HIGH")]
    file, notes = study_of(decks, tmp_path)
    assert "factors on the deck's values" in notes
    assert file.study.design.points == ({"I1": 1},)
    assert (file.directory / "links/LOW-2.DATA").resolve() == decks[1]
    assert [flow_npv(deck) for deck in decks] == [npv(file, n) for n in (1, 2)]


def test_each_realization_restarts_from_its_own_history(tmp_path):
    oil = {}
    for number in (3, 4):
        history = RESERVOIR + PRODUCE + inject("I*", 10 * number) + STEPS
        start = f"RESTART|'../HIST-{number}' 2 /"
        deck = history.replace("EQUIL|2000 200 2500 0 /", start).replace("OIL|", "OIL|UNIFIN|", 1)
        files = {
            f"HIST-{number}.DATA": history.replace("SCHEDULE", "SCHEDULE|RPTRST|BASIC=2 /"),
            "next/NEXT.DATA": deck.replace("SCHEDULE", "SCHEDULE|SKIPREST") + SCHEDULE,
        }
        save(tmp_path / f"run{number}", files)
        assert flow_npv(tmp_path / f"run{number}/HIST-{number}.DATA")
        assert flow_npv(tmp_path / f"run{number}/next/NEXT.DATA")
        oil[number] = read_summary(tmp_path / f"run{number}/next/NEXT").series["FOPT"][-1]
    file, notes = study_of(tmp_path / "run?/next/NEXT.DATA", tmp_path)
    assert "The forecast begins on 2030-06-30" in notes
    assert {number: run(file, number).series["FOPT"][-1] for number in oil} == pytest.approx(oil)


@pytest.mark.parametrize("words", ["--from-deck {0} {1} new", "new --from-deck {0} {1}"])
def test_the_shell_may_expand_the_pattern(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    decks = [lay_out(tmp_path, number).relative_to(tmp_path) for number in (5, 7)]
    wishes = "--controls injection-rate,production-pressure --wells I1,P2 --period 3m"
    command, bound, _ = app.parse_args(f"init {words.format(*decks)} {wishes}")
    assert command is init
    init(*bound.args, **bound.kwargs)
    study = load_study(Path("new/study.yaml")).study
    assert list(study.weights) == [5, 7]
    assert study.design.points == ({"P2": [180, 180], "I1": [90, 90]},)


def test_what_is_no_ensemble_is_refused(tmp_path):
    decks = [lay_out(tmp_path, number) for number in (1, 2)]
    decks[1].write_text(decks[1].read_text().replace("UNIFOUT", "FIELD"))
    shutil.copy(decks[0], decks[0].with_name("OLD.DATA"))
    causes = {
        "none-*/A.DATA": "no file matches",
        "*/*/model/*.DATA": "are both realization 1",
        "*/*/model/FIELD*.DATA": "differ in their units",
    }
    for pattern, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            study_of(tmp_path / pattern, tmp_path)
    assert not (tmp_path / "study").exists()
