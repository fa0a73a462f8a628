"""The decks of an ensemble that is read where it lies, made again from the store."""

import shutil

import pytest

from benchmarks.schedules import RESERVOIR, flow_npv
from prefect_sbo import read_results
from prefect_sbo.cli.commands.export import export
from sbo_templates import write_from_deck


@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
def test_each_realization_is_exported_with_its_own_template_and_files(tmp_path, simulated):
    for number in (1, 2):
        deck = RESERVOIR.replace("PERMY|20*180 /", "INCLUDE|'../perm.inc' /")
        deck += f"WCONPROD|P1 OPEN BHP 5* 1{number}0 /|/|WCONINJE|I1 WATER OPEN RATE 90 /|/|"
        folder = tmp_path / f"realization-{number}"
        (folder / "model").mkdir(parents=True)
        (folder / f"model/A-{number}.DATA").write_text(f"{deck}TSTEP|90 /|".replace("|", "\n"))
        (folder / "perm.inc").write_text(f"PERMY\n20*{number}0 /\n")
    write_from_deck(tmp_path / "realization-*/model/*.DATA", tmp_path)
    study = tmp_path / "study.yaml"
    text = study.read_text().replace("design:", "design:\n  size: 0")
    study.write_text(text.replace("max_simulations: 26", "max_simulations: 2"))
    simulated(study, tmp_path / "results")
    shutil.rmtree(tmp_path / "results/runs")
    export(tmp_path / "results")
    for folder in tmp_path.glob("realization-*"):
        shutil.rmtree(folder)
    decks = sorted(tmp_path.glob("results/export/deck/*/A.DATA"))
    values = read_results(tmp_path / "results")["realizations"].query("case == 'answer'")["npv"]
    assert [*map(flow_npv, decks)] == pytest.approx([*values])
