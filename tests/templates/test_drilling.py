from datetime import date

import numpy as np
import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.study.loading import load_study
from sbo_simulators.results.npv import net_present_value
from sbo_simulators.results.vectors import Vectors
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study


@pytest.mark.parametrize("kind", ["waterflood", "opm_flow"])
def test_a_well_flows_from_the_day_that_it_is_ready_and_is_paid_then(tmp_path, kind):
    sbo_templates.write("drilling", tmp_path)
    path = tmp_path / "study.yaml"
    path.write_text(path.read_text().replace("kind: waterflood", f"kind: {kind}"))
    file = load_study(path)
    assert check_study(file) == []
    controls = file.study.typed({"WELLS": ["I3", "P5", "P1"], "SITE": "south", "RATE": 200})
    run = simulate(file, Request(controls, 1, "waterflood"), tmp_path / "run")
    assert run.succeeded, run.error

    # P1 waits for the rig, which is back on 1 February.
    ready = {
        "WWIR:I3": 120,
        "WOPR:P5": 300,
        "WOPR:P1": (date(2031, 2, 1) - date(2030, 1, 1)).days + 120,
    }
    days = np.append(0, run.series["TIME"])
    assert {name: days[np.argmax(run.series[name] > 0)] for name in ready} == ready
    assert "WOPR:P2" not in run.series
    paid = np.array([2.5e6, 4e6, 2.5e6]) @ 1.08 ** (-np.array([*ready.values()]) / 365)
    earned = net_present_value(file.study.economics, Vectors(run.series, run.units))
    assert run.outputs["npv"] == pytest.approx(earned - paid)
