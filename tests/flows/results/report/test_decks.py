"""What the report and the export make of a real deck."""

import json
import shutil
import subprocess
import sys

import pytest

from prefect_sbo import read_results
from prefect_sbo.cli.commands.export import export
from sbo_core.study.loading import load_study
from sbo_simulators.results.outputs import derive_outputs
from sbo_simulators.results.summary import read_summary
from sbo_templates import write

RATES = {"INJ1": 20, "INJ2": 2000, "INJ3": 20, "INJ4": 20, "INJ5": 20}


@pytest.fixture(scope="module")
def original(tmp_path_factory, simulated):
    """Two realizations of the waterflood, with an INCLUDE that `files` does not list."""
    folder = tmp_path_factory.mktemp("flood") / "study"
    write("waterflood", folder)
    template = folder / "WATERFLOOD.DATA.j2"
    text = template.read_text().replace("60*30 /", "12*30 /")
    template.write_text(text.replace("PORO\n  384*0.2 /", "INCLUDE\n  'rock/PORO.INC' /"))
    (folder / "rock").mkdir()
    (folder / "rock/PORO.INC").write_text("PORO\n  384*0.2 /\n")
    settings = load_study(folder / "study.yaml").study.model_dump(mode="json", exclude_unset=True)
    settings |= {
        "controls": [{"name": name, "min": 0, "max": 2000} for name in RATES],
        "realizations": "1-2",
        "design": {"size": 0, "points": [RATES]},
        "stop": {"max_simulations": 2},
    }
    (folder / "study.yaml").write_text(json.dumps(settings))
    simulated(folder / "study.yaml", folder / "results")
    return folder


@pytest.fixture
def study(original, tmp_path):
    return shutil.copytree(original, tmp_path / "study")


def test_the_report_names_the_well_at_its_limit_from_the_store_alone(study, tmp_path, report):
    (tmp_path / "sent").mkdir()
    shutil.copy(study / "results/study.h5", tmp_path / "sent")
    page = report(tmp_path / "sent")
    row = next(row for row in page.rows("wells") if row[0] == "INJ2")
    assert row[1:6] == ["water injection", "BHP limit of 280 barsa", "2 of 2 (1, 2)", "0", "360"]
    profiles = read_results(tmp_path / "sent")["profiles"].query("case == 'answer'")
    days = profiles.groupby("realization")["day"].diff().fillna(profiles["day"])
    injected = (profiles["WWIR:INJ2 (SM3/DAY)"] * days).sum()
    assert row[6] == f"{1 - injected / (2 * 360 * 2000):.0%}"
    assert "Oil rate (sm3/day)" in page.text("profiles")


@pytest.mark.parametrize("left", ["the study's files", "the run folders"])
def test_the_exported_deck_runs_elsewhere_and_gives_the_answer(study, tmp_path, capsys, left):
    settings, folder = load_study(study / "study.yaml").study, study / "results"
    if left == "the run folders":
        folder = folder.rename(tmp_path / "results")
    else:
        shutil.rmtree(folder / "runs")
    export(folder)
    export(folder)
    assert not capsys.readouterr().err
    expected = read_results(folder)["realizations"].query("realization == 2")["npv"].iloc[0]
    sent = (folder / "export/deck/realization-2").rename(tmp_path / "sent")
    shutil.rmtree(study)
    command = [sys.executable, "-m", "sbo_simulators.waterflood", "WATERFLOOD.DATA"]
    subprocess.run(command, cwd=sent, check=True, capture_output=True)
    summary = read_summary(sent / "WATERFLOOD")
    assert derive_outputs(settings, summary.series, summary.units)["npv"] == expected


@pytest.mark.parametrize("changed", ["realization-2/PERM.INC", "rock/PORO.INC"])
def test_a_file_that_has_changed_since_is_not_passed_off_as_the_studys(study, capsys, changed):
    shutil.rmtree(study / "results/runs")
    (study / changed).write_text("-- something else")
    export(study / "results")
    name = changed.split("/")[1]
    assert name in capsys.readouterr().err
    assert not list((study / "results/export/deck/realization-2").rglob(name))
