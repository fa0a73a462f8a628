from datetime import date

import numpy as np
import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.coarsening.checking import simulate_coarse
from sbo_simulators.results.npv import net_present_value
from sbo_simulators.results.outputs import derive_outputs
from sbo_simulators.results.vectors import Vectors
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study
from sbo_simulators.validation.inputs import input_digests


def study_in(folder, *edits):
    """Each edit is a text of the study file or of the deck, and what to put in its place."""
    sbo_templates.write("drilling", folder)
    for path in folder / "study.yaml", folder / "DRILLING.DATA.j2":
        for old, new in edits:
            path.write_text(path.read_text().replace(old, new))
    return load_study(folder / "study.yaml")


def limits(*outputs):
    lines = (f"\n  - {{output: '{output}', max: 1e9}}" for output in outputs)
    return "constraints:", "constraints:" + "".join(lines)


def run_of(file, *wells):
    controls = file.study.typed({"WELLS": wells, "SITE": "south", "RATE": 200})
    run = simulate(file, Request(controls, 1, "waterflood"), file.directory / "run")
    assert run.succeeded, run.error
    return run


@pytest.mark.parametrize("kind", ["waterflood", "opm_flow"])
def test_a_well_flows_from_the_day_that_it_is_ready_and_is_paid_then(tmp_path, kind):
    outputs = "WOPT:P2", "max(WBHP:I2)", "min(WBHP:P1)", "min(WWIR:I3)"
    file = study_in(
        tmp_path,
        ("kind: waterflood", f"kind: {kind}"),
        limits(*outputs),
        ("constraints:", "constraints:\n  - {always: [P1]}"),
        ("discount_rate:", "vector_costs: {'WWIT:I2': 1}\n  discount_rate:"),
    )
    assert check_study(file) == []
    run = run_of(file, "I3", "P5", "P1")
    injection = run.series["WWIR:I3"]
    assert [run.outputs[each] for each in outputs] == [0, 0, 170, injection[injection > 0].min()]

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
    prices = file.study.economics.model_copy(update={"vector_costs": None})
    earned = net_present_value(prices, Vectors(run.series, run.units))
    assert run.outputs["npv"] == pytest.approx(earned - paid)


def test_a_well_that_is_ready_too_late_is_not_paid_for(tmp_path):
    file = study_in(tmp_path, ("2035-01-01", "2030-08-29"), limits("WOPT:P2"))  # day 240
    both, alone = run_of(file, "P1", "P2"), run_of(file, "P1")
    assert both.outputs == alone.outputs
    (warning,) = check_study(file)
    assert "as late as 2032-01-27, and cash counts until 2030-08-29" in warning

    until = file.study.economics.model_copy(update={"cash_until": date(2030, 5, 1)})  # day 120
    study = file.study.model_copy(update={"economics": until})
    outputs = derive_outputs(study, alone.series, alone.units, alone.request.controls)
    assert outputs["npv"] == net_present_value(until, Vectors(alone.series, alone.units))


DAY = "  - {name: DAY, min: 2030-01-01, max: 2036-01-01}\n  - {name: RATE"
ON_DAY = '{{ open("P0") }}{% call on(controls.DAY) %}NOECHO\n{% endcall %}'
ALL_BUT_ONE = [("min: 1, max: 5", "min: 7, max: 8"), ("never_together: [P3, P4]", "always: [P1]")]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([('schedule("2030-01-01"', 'schedule("2030-03-01"')], "begins with WELSPECS"),
        (
            [*ALL_BUT_ONE, ("\nEND", "\n-- {{ drilling.P2.ready }}\nEND")],
            "an order of .* does not drill 'P2'",
        ),
        ([("SITE.j", "SITE.k")], "the item has no key 'k'"),
        (
            [
                ("  - {name: RATE", DAY),
                ("RATE: 200}", "RATE: 200, DAY: 2031-01-01}"),
                ('{{ open("P0") }}', ON_DAY),
                ("\nEND", "\nDATES\n 1 JAN 2037 /\n/\nEND"),
                ("constraints:", "constraints:\n  - {linear: {RATE: 1}, max: 300}"),
            ],
            "keywords for 2036-01-01, when their `schedule` has ended",
        ),
    ],
)
def test_the_check_finds_what_only_some_controls_would_meet(tmp_path, edits, words):
    with pytest.raises(InputError, match=words):
        check_study(study_in(tmp_path, *edits))


def test_an_items_key_may_have_the_name_of_a_method(tmp_path):
    file = study_in(tmp_path, ("SITE.j", "SITE.values"), (", j:", ", values:"))
    assert run_of(file, "I3").series["WWIT:I3"][-1] > 0


def test_the_lowest_pressure_of_a_well_that_may_be_left_out_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"yaml:32: .* no value where P1 is not drilled"):
        check_study(study_in(tmp_path, limits("min(WBHP:P1)")))


def test_the_files_of_every_well_and_of_the_dates_are_among_the_inputs(tmp_path):
    own = "{{ open(well.name) }}"
    file = study_in(
        tmp_path,
        (own, own + "INCLUDE\n {{ well.name }}.sch /"),
        ('{{ open("P0") }}', '{{ open("P0") }}INCLUDE\n dates.sch /'),
    )
    names = [f"{well}.sch" for well in file.study.controls[0].order]
    for name in names:
        (tmp_path / name).touch()
    (tmp_path / "dates.sch").write_text("DATES\n 1 JAN 2032 /\n/\n")
    assert input_digests(file)["waterflood"]["all"].keys() >= {*names, "dates.sch"}
    days = np.append(0, (series := run_of(file, "P1").series)["TIME"])
    assert days[np.argmax(series["WOPR:P1"] > 0)] == 120


def test_a_coarse_model_drills_wells_that_its_first_deck_had_not(tmp_path):
    coarse = "  - {name: coarse, coarsens: waterflood, cells: 100}\nobjective:"
    file = study_in(tmp_path, ("\nobjective:", coarse), ("2035-01-01", "2031-01-01"))
    for first, second in ("P1", "P2"), ("P4", "P1"):
        controls = file.study.typed({"WELLS": [first, second], "SITE": "south", "RATE": 200})
        series = simulate_coarse(file, Request(controls, 1, "coarse"), tmp_path / "run").series
        days = np.append(0, series["TIME"])
        opened = {n[5:]: days[np.argmax(v > 0)] for n, v in series.items() if n[:5] == "WOPR:"}
        assert opened == {"P0": 0, first: 120, second: 240}
