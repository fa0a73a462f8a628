"""From someone else's deck to a finished study, and on through a change of prices."""

import re
import shutil

import numpy as np
import pytest
import resfo

from prefect_sbo.execution.open_study import open_study
from sbo_core.store import hdf5


def npv_from_well_totals(run_folder, oil_price):
    """With none of our code, and from none of the vectors that we add to the deck."""
    header = {key.strip(): array for key, array in resfo.read(run_folder / "SPE1CASE1.SMSPEC")}
    data = resfo.read(run_folder / "SPE1CASE1.UNSMRY")
    rows = np.array([array for key, array in data if key == "PARAMS  "], dtype=float)
    keywords = np.char.strip(header["KEYWORDS"].astype(str))
    days = rows[:, keywords == "TIME"][:, 0]
    prices = {"WOPT": oil_price(days), "WGPT": 2, "WGIT": -3, "WWPT": -7.5, "WWIT": -2}
    cash = sum(
        price * np.diff(rows[:, keywords == keyword].sum(axis=1), prepend=0)
        for keyword, price in prices.items()
    )
    return np.sum(cash / 1.08 ** (days / 365))


@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
def test_odehs_deck_is_optimized_and_priced_again(served, shared, tmp_path):
    path, output = tmp_path / "a study/study.yaml", tmp_path / "results"
    served("init", "--from-deck", shared / "decks/SPE1CASE1.DATA", path.parent)

    def run(oil_price):
        served("run", path, "--output", output, "--workers", 1)
        simulations = hdf5.read(output / "study.h5").simulations
        values = {
            each.request.controls["INJ"]: npv_from_well_totals(output / each.folder, oil_price)
            for each in simulations.values()
        }
        status = served.status(output)
        assert status["stop_reason"]
        assert status["simulations"] == {"succeeded": len(simulations), "failed": 0}
        assert status["best"]["value"] == pytest.approx(max(values.values()), rel=1e-6)
        stored = [each.outputs["npv"] for each in simulations.values()]
        assert stored == pytest.approx([*values.values()], rel=1e-6)
        return values, {each: each.stat().st_mtime_ns for each in output.rglob("*.UNSMRY")}

    def write(budget, table=""):
        text = re.sub(r"max_simulations: \d+", f"max_simulations: {budget}", path.read_text())
        dated = text.replace("oil_price: 50", "price_table: p.csv\n  last_price_holds: true")
        path.write_text(dated if table else text)
        (path.parent / "p.csv").write_text(table)

    write(budget=4)
    values, summaries = run(lambda days: 50)
    assert len(values) == 4
    assert 100_000 in values  # the deck's own plan

    # Day 365 ends a report step, so no step has two prices.
    write(budget=4, table="Date;Oil Price\n01.01.2015;50\n01.01.2016;90\n")
    with open_study(path, output, workers=1) as opened:  # all that `sbo run` does before its flow
        for each in opened.store.contents.simulations.values():
            npv = npv_from_well_totals(output / each.folder, lambda days: 50 + 40 * (days > 365))
            assert each.outputs["npv"] == pytest.approx(npv, rel=1e-6)

    write(budget=5, table="Date;Oil Price\n01.01.2015;50\n01.01.2016;20,5\n")
    values, later = run(lambda days: 50 - 29.5 * (days > 365))
    assert len(values) == len(later) == 5
    assert summaries.items() < later.items()


def test_without_a_folder_the_study_goes_into_the_working_directory(sbo, shared, tmp_path):
    shutil.copy(shared / "decks/SPE1CASE1.DATA", tmp_path)
    assert "Controls: INJ." in sbo("init", "--from-deck", "SPE1CASE1.DATA", cwd=tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"SPE1CASE1.DATA", "SPE1CASE1.DATA.j2", "study.yaml", "study.schema.json"}


@pytest.mark.parametrize("arguments", ["branin", "--from-deck A.DATA branin new"])
def test_init_takes_a_template_and_a_folder_or_a_deck(sbo, tmp_path, arguments):
    errors = sbo("init", *arguments.split(), status=2, cwd=tmp_path)
    assert "expected sbo init TEMPLATE FOLDER" in errors
