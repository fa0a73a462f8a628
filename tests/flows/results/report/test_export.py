import csv
from pathlib import Path

import pandas as pd
import pytest

from prefect_sbo import read_results
from prefect_sbo.cli.commands.export import export
from prefect_sbo.results.report import write_report
from prefect_sbo.results.status import summary
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.store.folder import read


def test_the_tables_hold_what_was_simulated_in_full(stored):
    def model(request):
        return None if request.number == 5 else {"value": stored.bowl(request), "cost": -1.5}

    folder = stored(model, realizations="1-2", design={"points": [{"a": 5, "b": 5}]})
    export(folder)
    tables, contents = read_results(str(folder)), read(folder)
    path = folder / "export/simulations.csv"
    for runs in (tables["simulations"], pd.read_csv(path)):
        assert list(runs["simulation"]) == sorted(contents.simulations)
        assert list(runs.query("status == 'failed'")["error"]) == ["stopped at day 5"]
        for _, run in runs.query("status == 'succeeded'").iterrows():
            assert run["value"] == pytest.approx(
                stored.bowl(Request(run, run["realization"], "model")), rel=1e-14
            )
            assert (run["cost"], run["cost (output)"]) == (0, -1.5)

    best, cases = summary(contents)["best"], tables["best"].set_index("case")
    assert cases.loc["answer", ["a", "b"]].to_dict() == best["controls"]
    assert tables["candidates"]["objective"][0] == best["value"]
    means = tables["realizations"].groupby("case")["value"].mean()
    assert means.to_dict() == pytest.approx(cases["objective"].to_dict())
    assert tables["cycles"]["stop_reason"].iloc[-1] == "max_simulations"


@pytest.mark.parametrize("simulations", [0, 2])
def test_a_study_without_a_result_has_tables_with_headers(stored, simulations):
    folder = stored(lambda _: None, simulations)
    export(folder)
    assert len(pd.read_csv(folder / "export/simulations.csv")) == simulations
    for name in ("best", "candidates", "profiles", "realizations"):
        assert pd.read_csv(folder / f"export/{name}.csv").empty


def test_no_text_becomes_a_formula_and_no_number_text(stored):
    names = ["=1+1", "+a", "-b", " @c", "débit"]
    folder = stored(
        lambda _: -1.0,
        controls=[{"name": name, "min": -2, "max": -1} for name in names],
        simulators=[{"name": "=m()"}],
        stop={"max_cycles": 0},
    )
    export(folder)
    text = Path(folder / "export/simulations.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeff"), "for Excel to read the é"
    row = next(csv.DictReader(text.splitlines()))
    assert all(float(row[name]) < 0 for name in ["'=1+1", "'+a", "'-b", "' @c", "débit"])
    assert row["simulator"] == "'=m()"
    assert set(names) < set(read_results(folder)["simulations"])


@pytest.mark.parametrize("command", [write_report, export, read_results])
def test_a_folder_without_a_study_is_bad_input(tmp_path, command):
    with pytest.raises(InputError, match=r"holds no study\.h5"):
        command(tmp_path)
    assert not list(tmp_path.iterdir())
