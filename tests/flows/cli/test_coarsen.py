import json
import re

import pytest

import sbo_templates
from prefect_sbo.cli.commands.coarsen import coarsen
from prefect_sbo.results.report import write_report
from sbo_core.errors import InputError, SboError
from sbo_core.store.folder import read
from sbo_core.study.document import parse


@pytest.fixture
def study(tmp_path):
    sbo_templates.write("waterflood", tmp_path)
    path = tmp_path / "study.yaml"
    settings = parse(path.read_text())[0].plain()
    settings["simulators"].append({"name": "coarse", "coarsens": "waterflood"})
    settings["design"]["size"] = 1
    path.write_text(json.dumps(settings))
    return path


def test_it_makes_one_full_run_which_the_study_keeps_and_the_report_shows(study, capsys):
    for _ in range(2):
        coarsen(study, workers=1, json=True)
        said = json.loads(capsys.readouterr().out)
        assert said["full_runs"] == 1
        assert 50 < said["cells"] < 130 < said["full_cells"] == 24 * 16
    contents = read(study.parent / "results")
    full, twin, other = contents.simulations.values()
    assert other.request.controls != twin.request.controls == full.request.controls
    assert contents.costs()[twin.request.number] == pytest.approx(
        2000 * twin.seconds / full.seconds
    )
    page = re.sub(r"\s+", " ", write_report(study.parent / "results").read_text())
    assert f"It has {said['cells']} cells in place of 384. It runs" in page


def test_no_full_run_is_spent_on_a_deck_that_cannot_be_coarsened(study):
    deck = study.parent / "WATERFLOOD.DATA.j2"
    deck.write_text(deck.read_text().replace("UNIFOUT", "UNIFOUT\nDUALPORO"))
    study.write_text(study.read_text().replace('"kind": "waterflood"', '"kind": "opm_flow"'))
    with pytest.raises(SboError, match="because the deck has dual porosity"):
        coarsen(study)
    assert not list(study.parent.glob("results/runs/*"))


def test_a_study_without_a_coarse_model_is_told_the_line_to_add(tmp_path):
    sbo_templates.write("waterflood", tmp_path)
    with pytest.raises(InputError, match=r"- \{name: coarse, coarsens: waterflood\}"):
        coarsen(tmp_path / "study.yaml")
