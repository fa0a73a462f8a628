"""A study that an earlier release stored opens whole, stays finished, and can go on."""

import shutil
from pathlib import Path

import pytest

from prefect_sbo.execution.open_study import open_study
from sbo_core.store.folder import read


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old") / "study.yaml"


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
