"""A study that an earlier release stored opens whole, stays finished, and can go on."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from prefect_sbo.execution.open_study import open_study
from sbo_core.data.records import Simulation
from sbo_core.store.folder import read
from sbo_templates import write


@pytest.fixture
def released(tmp_path):
    def copy(name):
        folder = Path(__file__).with_name("released") / name
        return shutil.copytree(folder, tmp_path / name) / "study.yaml"

    return copy


@pytest.fixture
def study(released):
    return released("first")


def test_it_opens_whole_and_stays_finished(sbo, study):
    assert "38.6651" in sbo("run", study)
    contents = read(study.with_name("results"))
    assert (len(contents.cycles), len(contents.simulations), len(contents.failures)) == (12, 34, 3)
    assert contents.simulations[34].series["FOPT"].tolist() == [3, 34]
    assert contents.cycles[-1].validation["plan"] == 19

    sbo("report", study.with_name("results"))
    assert "38.6651" in (study.with_name("results") / "report.html").read_text()


def test_it_goes_on_under_another_stop_rule(study):
    text = study.read_text()
    study.write_text(text[: text.index("stop:")] + "stop: {max_simulations: 60}\n")
    with open_study(study, None, 1) as opened:
        assert opened.optimizer.ask()[0].number == 35


def test_a_finished_one_is_written_back_in_the_new_format_with_nothing_changed(released):
    study = released("finished")
    before = read(study.with_name("results"))
    with open_study(study, None, 8) as opened:
        assert opened.optimizer.finished
        assert opened.result().value == 0.9806828727032116
    after = read(study.with_name("results"))
    assert (after.cycles, after.simulations) == (before.cycles, before.simulations)
    assert (len(after.simulations), after.setup.settings["search"]["overlap"]) == (20, False)


def test_a_killed_one_resumes_in_its_restart_with_cycles_that_wait(served, released):
    study = released("killed")
    before = read(study.with_name("results"))
    assert (len(before.simulations), before.statuses()[48]) == (47, "pending")
    assert before.cycles[-1].state["restart 1: first"]
    assert not any("expedition" in key for key in before.cycles[-1].hyperparameters)

    served("run", study, "--workers", 8)
    after = read(study.with_name("results"))
    assert after.cycles[:-2] == before.cycles
    assert [each.number for each in after.cycles[-2].requests] == [49, 50]
    assert after.cycles[-2].state.items() >= {
        ("restart 1: first", before.cycles[-1].state["restart 1: first"])
    }
    assert sorted(path.name for path in study.parent.glob("results/runs/*")) == [
        "0048",
        "0049",
        "0050",
    ]
    assert after.cycles[-1].best.value == pytest.approx(1.5, abs=1e-5)


def test_its_results_from_a_thinned_summary_are_marked(tmp_path, capsys):
    write("waterflood", tmp_path / "study")
    deck, study = tmp_path / "study/WATERFLOOD.DATA.j2", tmp_path / "study/study.yaml"
    deck.write_text(deck.read_text().replace("\nSCHEDULE", "\nRPTONLY\nSCHEDULE"))
    with open_study(study, None, 1) as opened:
        opened.add(opened.optimizer.draw_design())
        contents = opened.store.contents
        contents.simulations[1] = Simulation(contents.cycles[0].requests[0], {"npv": 1.0})
        contents.setup = replace(contents.setup, workers=0)  # as format 1 is read
    with open_study(study, None, 1):
        assert "RPTONLY or SUMTHIN had thinned" in capsys.readouterr().err
    assert read(study.with_name("results")).simulations[1].warnings
