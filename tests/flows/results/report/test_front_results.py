"""The front in the status, the report and the export."""

import json

import pandas as pd
import pytest

from prefect_sbo.cli.commands.export import export
from prefect_sbo.cli.commands.status import status
from sbo_core.errors import InputError

STUDY = """
controls: [{name: a, min: 0, max: 10}]
realizations: 1-2
simulators:
  - {name: m, kind: command, template: in.txt.j2, command: [cp, in.txt, out], results: out}
objective: [{maximize: {oil: 2, water: -1}, unit: USD}, {minimize: water}]
design: {points: [{a: 5}]}
search: {front_size: 3}
stop: {max_simulations: 14}
"""
TEMPLATE = '{"oil": {{ controls.a * realization }}, "water": {{ controls.a }}}'


def test_each_shows_the_simulated_front(simulated, report, tmp_path, capsys):
    (tmp_path / "in.txt.j2").write_text(TEMPLATE)
    (tmp_path / "study.yaml").write_text(STUDY)
    folder = simulated(tmp_path / "study.yaml", tmp_path / "results")

    status(folder, json=True)
    front = json.loads(capsys.readouterr().out)["front"]
    rates = [point["controls"]["a"] for point in front]
    assert len(rates) == 3
    assert rates == sorted(rates, reverse=True)
    for point, a in zip(front, rates, strict=True):
        assert point["values"] == pytest.approx({"2*oil - water": 2 * a, "water": a})
    status(folder)
    assert "Point 3  2*oil - water" in capsys.readouterr().out

    page = report(folder)
    assert [row[0] for row in page.rows("front")] == ["Point 1", "Point 2", "Point 3", "Your plan"]
    assert "<svg" in page.sections["front"]
    assert "about the first objective alone" in page.text("front")

    export(folder, point=2)
    table = pd.read_csv(folder / "export/front.csv")
    assert list(table["water"]) == list(table["a"]) == pytest.approx(rates)
    deck = json.loads((folder / "export/deck/realization-1/in.txt").read_text())
    assert deck["water"] == pytest.approx(rates[1])
    with pytest.raises(InputError, match="the front has points 1 to 3"):
        export(folder, point=4)
