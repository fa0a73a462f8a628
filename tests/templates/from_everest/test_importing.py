"""What an Everest configuration becomes, what is named as left out, and what is refused."""

import re
from datetime import date
from pathlib import Path

import pytest

from prefect_sbo.cli.commands.init import init
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.run_folder.rendering import render

NPV = "  - {name: npv}"
EXTRACT = "  - extract_summary_data -s sim/model/FIELD.UNSMRY -ed 2032-01-01 "
RIG = "  - {name: A, wells: [P1, P2, I1]}"
SELECT = "select_wells -i wells.json -o wells.json"


def schedule(file, realization=3, **controls):
    """The rendered deck from its last WLIST on, as words."""
    point = file.study.typed(file.study.design.points[0] | controls)
    render(file, Request(point, realization, "full"), folder := file.directory.parent / "run")
    text = (folder / "FIELD.DATA").read_text().rpartition("WLIST")[2]
    return " ".join(re.sub(r"['/]", "", text).split())


def test_rates_carry_over_and_the_rest_is_named(imported, tmp_path):
    weights = ("model:\n  real", "model:\n  realizations_weights: [0.25, 0.75]\n  real")
    file, notes = imported("rates", weights, more="  - plot_it now\nexport: {keywords: [FOPT]}\n")
    study = file.study
    assert [(e.name, e.min, e.max, e.periods) for e in study.controls] == [
        ("rate_I1", 0, 300, 2),
        ("rate_I2", 0, 300, 2),
    ]
    assert study.design.points == ({"rate_I1": [90, 40], "rate_I2": [20, 120]},)
    assert (study.weights, study.seed, study.objective.min_realizations) == (
        {3: 0.25, 4: 0.75},
        7,
        1,
    )
    assert study.reference.command == ("flow", "--enable-tuning=true")
    for name in ("plot_it", "export", "max_batch_num", "perturbation_magnitude", "P1 left out"):
        assert name in notes
        assert name in " ".join(file.text.replace("#", "").split())
    assert sorted(each.name for each in (tmp_path / "model").iterdir()) == [
        "BASE.SCH",
        "FIELD.DATA",
    ]


def test_weighted_objectives_become_a_weighted_sum(imported):
    both = "  - {name: npv, weight: 3, scale: 1000}\n  - {name: w, weight: 1, scale: 10}"
    file, _ = imported("rates", (NPV, both), more=EXTRACT + "-k FWPT -m -2 -o w")
    assert file.study.objective.maximize == pytest.approx({"npv": 0.75 / 1000, "FWPT": -0.05})


def test_the_command(imported, tmp_path, monkeypatch, capsys):
    file, notes = imported("order")
    monkeypatch.chdir(tmp_path / "everest")
    init("new", from_everest=Path("config.yml"))
    assert load_study(tmp_path / "everest/new/study.yaml").study == file.study
    assert notes.splitlines()[-1] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["I1.1 I2.1", "I1-2 I2-2"], [{"rate_I1": 1, "rate_I2": 1}]),
        (["I1.1 I2.1"], [{"rate_I1_1": 1, "rate_I2_1": 1}]),
        (["I1.1 I1.2"], [{"rate_I1_1": 1, "rate_I1_2": 1}]),
    ],
)
def test_an_input_constraint_holds_only_in_its_periods(labels, expected, imported):
    sums = (", ".join(f"rate.{label}: 1" for label in each.split()) for each in labels)
    lines = "".join(f"  - {{weights: {{{each}}}, upper_bound: 200}}\n" for each in sums)
    file, _ = imported("rates", more="input_constraints:\n" + lines)
    assert [(e.linear, e.min, e.max) for e in file.study.constraints] == [
        (each, None, 200) for each in expected
    ]
    assert "17 JAN 2031 WCONINJE I2 WATER OPEN RATE 120.0" in schedule(file)


def test_guesses_that_break_a_constraint_are_no_plan(imported):
    file, notes = imported(
        "rates", more="input_constraints: [{weights: {rate.I1.1: 1}, target: 9}]"
    )
    assert not file.study.design.points
    assert "input_constraints[0]: the initial guesses break this" in notes


def test_scaled_rates_durations_and_phases(imported):
    groups = """\
  - {name: days, min: 10, max: 90, variables: [{name: I1, index: 1, initial_guess: 20.9}]}
  - {name: fluid, min: 0, max: 1, variables: [{name: I1, index: 2, initial_guess: 0.5}]}
forward_model:"""
    periods = "I1:|  1: {phase: {value: water}, rate: {min: 5, max: 7}}|"
    file, notes = imported(
        "rates",
        ("forward_model:", groups),
        ("-rc rate.json", "-rc rate.json -dc days.json -pc fluid.json"),
        ("templates:|", "templates:|  - {file: input/inject.jinja, keys: {phase: gas}}|"),
        ("[90, 40]}", "[0.5, 40]}"),
        files={"input/periods.yml": periods + "  2: {phase: {options: [water, gas]}}|"},
    )
    assert "RATE 6.0 1* 400 DATES 2 MAR 2030 WCONINJE I1 WATER OPEN RATE 40.0" in schedule(file)
    assert "DATES 1 MAY 2030 WCONINJE I1 GAS" in schedule(file, days_I1=80, fluid_I1=0.51)
    assert "rate.I2.1, rate.I2.2" in notes


def test_the_schedule_may_itself_be_an_installed_template(imported):
    more = "install_templates: [{template: sim/model/BASE.SCH, output_file: NEW.SCH}]"
    edits = (
        ("-s sim/model/BASE.SCH", "-s NEW.SCH"),
        ("BHP 5* 180", "BHP 5* {{ wells[0].drill_time }}"),
    )
    text = schedule(imported("order", *edits, more=more)[0])
    assert "BHP 5* 40 " in text
    assert "DATES 2 MAR 2030 WELOPEN P2 OPEN" in text
    assert text.endswith("1 JAN 2032 END")


def test_an_operation_after_the_schedule_lengthens_the_run(imported):
    file, _ = imported("rates", ("value: 200", "value: 600"))
    assert schedule(file).endswith("DATES 1 JAN 2032 DATES 21 FEB 2032")


def test_installed_templates_in_nested_files_that_differ_by_realization(imported):
    more = "install_templates: [{template: ../cap, output_file: sim/LIMIT, extra_data: ../x.json}]"
    nested = "-- {{ case %d }}|INCLUDE|  ../LIMIT /|INCLUDE|'WELLS.SCH' /|%sENDINC|TSTEP|5 /|"
    files = {
        "cap": "WELTARG|P1 ORAT {{ rate.I2['2'] * x.share }} /|/|",
        "x.json": '{"share": 0.5}',
        "geology/case-3/OWN": nested % (3, ""),
        "geology/case-4/OWN": nested % (4, "NOECHO|"),
    }
    file, _ = imported("rates", ("|WELLS.SCH /", "|'../rock/OWN' /"), more=more, files=files)
    assert "{{ case 3 }} WELTARG P1 ORAT 60.0 WCONPROD" in schedule(file)
    assert schedule(file, 4).endswith("1 JAN 2032 NOECHO")


LIMITS = ("INCLUDE|WELLS.SCH /|", "INCLUDE|LIMITS /|INCLUDE|WELLS.SCH /|")


@pytest.mark.parametrize(
    ("data", "template", "expected"),
    [
        ("cap: {1: 50, 2: 60}", "{{ x.cap.get(1, 999) }}", "50"),
        ("{n: 3, limit:\xa0no}", "{{ 5 if x.limit else x.n }}", "3"),
        ('{"a": "1.10", "b": "TRUE", "c": 2e0}', "{{ x.a }} {{ x.b }} {{ x.c }}", "1.10 TRUE 2.0"),
        ("day: 2030-01-02", "{{ x.day }} {{ wells[0].drill_time is defined }}", "2030-01-02 False"),
        ("a: 1", "{{ controls.a }} {{ rate.I1['1'] }}", "7.0 90.0"),
    ],
)
def test_a_template_sees_its_data_as_in_everest(data, template, expected, imported):
    more = "install_templates: [{template: ../t, output_file: sim/model/LIMITS, extra_data: ../x}]"
    group = "\n  - {name: controls, min: 0, max: 9, variables: [{name: a, initial_guess: 7}]}"
    files = {"t": f"-- {template} end|", "x": data}
    file, _ = imported("rates", LIMITS, ("controls:", "controls:" + group), more=more, files=files)
    assert f"-- {expected} end" in schedule(file)


def test_what_is_quoted_stays_text(imported):
    operation = '{"date": "2030-08-01", "opname": "g", "template": "input/g", "tokens": %s}'
    operation %= '{"g": "1E2", "n": 2}'
    file, _ = imported(
        "rates",
        ("  most: 150", "  most: 150\n  tag: '1.10'"),
        ("--enable-tuning=true", "--tag=r{{ tag }}"),
        ('"2030-07-01"}', f'"2030-07-01", "ops": [{operation}]}}'),
        files={"input/g": "GRUPTREE|'{{ g }}' G{{ n * 2 }} /|/|"},
    )
    assert file.study.reference.command == ("flow", "--tag=1.10")
    assert "GRUPTREE 1E2 G4" in schedule(file)


@pytest.mark.parametrize(("source", "pressure"), [("alt", 180), ("alt/", 111), ("alt/.", 111)])
@pytest.mark.parametrize("by_job", [True, False])
def test_a_folder_copied_to_another_goes_into_it(source, pressure, by_job, imported, field):
    job = ("  - add_templates", f"  - copy_directory input/{source} sim/model\n  - add_templates")
    data = (
        "link: true}\n",
        f"link: true}}\n  - {{source: ../input/{source}, target: sim/model}}\n",
    )
    files = {"input/alt/BASE.SCH": field.open.replace("180", "111") + field.steps}
    file, _ = imported("rates", job if by_job else data, files=files)
    assert f"BHP 5* {pressure}" in schedule(file)


@pytest.mark.parametrize("target", ["sim/model", "sim/model/WELLS.SCH"])
def test_a_written_file_may_be_copied_to_the_deck(target, imported):
    copying = ("-o sim/model/WELLS.SCH", f"-o WELLS.SCH\n  - copy_file WELLS.SCH {target}")
    assert "I2 WATER OPEN RATE 120.0" in schedule(imported("rates", copying)[0])


READY = '[{"name": "I1", "readydate": "2030-03-04"}, {"name": "I2", "readydate": "2030-07-01"}]'


@pytest.mark.parametrize("given", ["source: ../w.json", f"data: {READY}"])
def test_the_wells_may_be_installed_as_data(given, imported):
    file, _ = imported(
        "rates",
        ("-i input/ready.json", "-i wells.json"),
        ("link: true}\n", f"link: true}}\n  - {{{given}, target: wells.json}}\n"),
        files={"w.json": READY},
    )
    assert "4 MAR 2030 WCONINJE I1 WATER OPEN RATE 90.0" in schedule(file)


@pytest.mark.parametrize(
    ("rig", "ready"),
    [
        ("", ["2030-03-02", "2030-04-02", "2030-05-13"]),
        (", delay: 5", ["2030-03-07", "2030-04-12", "2030-05-28"]),
        (
            ", unavailability: [{start: 2030-04-02, stop: 2030-04-30}]",
            ["2030-03-02", "2030-05-31", "2030-07-11"],
        ),
    ],
)
def test_priorities_become_an_order_with_everests_dates(rig, ready, imported):
    file, notes = imported("order", (RIG, RIG.replace("}", rig + "}")))
    (plan,) = file.study.design.points
    assert plan == {"priority": ["P2", "I1", "P1"]}
    wells = file.study.drilling.drilled(plan, end=date(2030, 1, 1))  # Everest pays on any date
    assert [(str(each.ready), each.cost) for each in wells] == [
        *zip(ready, (0, 2e5, 4e5), strict=True)
    ]
    assert ("can therefore get other dates" in notes) == ("unavailability" in rig)


@pytest.mark.parametrize(
    ("edits", "counts", "plan"),
    [
        ([], (1, 3), 2),
        ([("file count.json", "value 1")], (1, 1), 1),
        ([("count.json", "count.json -r 0 2 -s 1 3")], (0, 2), 1),
        (
            [
                ("time: 60", "time: 40"),
                ("time: 30", "time: 40"),
                (" file c", " -m 2030-03-23 file c"),
            ],
            (1, 2),
            2,
        ),
    ],
)
def test_the_number_of_wells_bounds_the_order(edits, counts, plan, imported):
    study = imported("selection", *edits)[0].study
    assert [(each.min, each.max) for each in study.controls] == [counts]
    assert study.design.points == ({"priority": ["P2", "I1"][:plan]},)


def test_rates_count_from_the_day_that_the_order_gives(imported):
    job = "  - well_constraints -i wells.json -c input/periods.yml -rc rate.json -o wells.json\n"
    group = "  - {name: rate, min: 0, max: 99, variables: [{name: I1, initial_guess: [11, 22]}]}\n"
    file, _ = imported(
        "selection",
        ("  - add_templates", job + "  - add_templates"),
        ("forward_model:", group + "forward_model:"),
        ("I2: *periods|", ""),
    )
    assert "19 AUG 2030 WCONINJE I1 WATER OPEN RATE 22.0" in schedule(file, priority=["I1"])
    assert "I1 WATER OPEN" not in schedule(file, priority=["P1", "P2"])


def test_output_constraints_limit_the_mean(imported):
    more = f"{EXTRACT}-k FWPT -o water -m -2\n{EXTRACT}-sd 2030-01-01 -t max -k FOPR -o peak\n"
    more += "output_constraints:\n  - {name: water, lower_bound: -8e3, upper_bound: .inf}\n"
    file, _ = imported("rates", more=more + "  - {name: peak, upper_bound: 500}\n")
    assert [(e.output, e.min, e.max, e.over) for e in file.study.constraints] == [
        ("FWPT", None, 4e3, "mean"),
        ("max(FOPR)", None, 500, "mean"),
    ]


def test_a_weighted_sum_of_totals_is_undiscounted_cash(imported):
    both = "  - {name: oil, weight: 3}\n  - {name: water, weight: 1, scale: 10}"
    more = f"{EXTRACT}-k FOPT -o oil\n{EXTRACT}-k FWPT -o water -m -1\n"
    file, notes = imported("rates", (NPV, both), more=more)
    economics = file.study.economics
    assert "no objective or constraint uses npv" in notes
    assert economics.prices == {"oil_price": 0.75, "water_production_cost": 0.025}
    assert (economics.discount_rate, economics.capital_costs) == (0, None)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ((NPV, "  - {name: npv, scale: -1e6}"), {"minimize": "npv"}),
        (("max_batch_num: 10", "cvar: {number_of_realizations: 1}"), {"risk": {"cvar": 0.5}}),
        (
            (NPV, NPV + "\n  - {name: spread, alias: npv, type: stddev, weight: 0.5}"),
            {"risk": {"standard_deviations": pytest.approx(0.5 * 2**0.5)}},
        ),
    ],
)
def test_the_objective(edit, expected, imported):
    objective = imported("rates", edit)[0].study.objective.model_dump(exclude_defaults=True)
    assert {key: objective[key] for key in expected} == expected


def test_prices_are_in_the_units_of_the_deck(imported):
    file, _ = imported("rates", ("|WATER|", "|WATER|FIELD|"), ("-sd 2030-01-15", "--multiplier 2"))
    economics = file.study.economics
    assert (economics.liquid_unit, economics.water_production_cost) == ("stb", 60)
    assert (economics.reference_date, economics.cash_from) == (date(2030, 1, 1), None)


@pytest.mark.parametrize("has_bsub", [True, False])
def test_the_queue(has_bsub, imported, monkeypatch):
    monkeypatch.setattr(
        "shutil.which", lambda name, *_, **__: (has_bsub or name != "bsub") and name
    )
    more = "simulator:\n  max_runtime: 900\n  max_memory: 2g\n  cores_per_node: 4\n"
    more += "  queue_system: {name: lsf, lsf_queue: long, max_running: 30, exclude_hosts: a}\n"
    file, notes = imported("rates", more=more)
    if not has_bsub:
        assert "--cluster cluster.yaml" in notes
        profile = (file.directory / "cluster.yaml").read_text().strip().replace("\n", ", ")
        file.path.write_text(f"{file.text}cluster: {{{profile}}}\n")
    study = load_study(file.path).study
    expected = {"kind": "lsf", "jobs": 30, "memory": "2048MB", "queue": "long"}
    assert study.cluster.model_dump(exclude_defaults=True) == expected
    assert (study.reference.timeout, study.reference.retries, study.reference.threads) == (
        900,
        1,
        4,
    )
    assert "simulator.queue_system.exclude_hosts" in notes


@pytest.mark.parametrize(
    ("shape", "edit", "more", "message"),
    [
        ("rates", ("most * 2", "mots"), "", r"config.yml:26: controls\[0\].max: .*mean 'most'"),
        ("rates", ("sim/model\n  most", "r{{ eclbase }}\n  most"), "", "go in a circle"),
        ("rates", ("min: 0", "min: low"), "", r"config.yml:25: controls\[0\].min: expected a num"),
        ("rates", ("[90, 40]", "[90, 400]"), "", "guess 400 is outside 0 to 300"),
        (
            "rates",
            ("range(3, 5)", "range(3, 6)"),
            "",
            r"install_data\[0\]: .*case-5 does not exist",
        ),
        ("rates", ("target: input", "target: ../input"), "", "outside the run folder"),
        (
            "rates",
            ("'../rock/PERM", "'PERM"),
            "",
            r"realization 3: .*model/FIELD.DATA:\d+: INCLUDE",
        ),
        ("rates", ("  - add_t", "  - tweak wells.json\n  - add_t"), "", "tweak: the results may"),
        ("rates", None, "  - convert npv\n", "convert: the results may depend"),
        ("rates", None, "install_jobs: [{name: npv, executable: mine}]", "npv: .* is your own"),
        ("rates", None, "workflows: {pre_simulation: [prepare]}", "runs no workflows"),
        ("rates", ("-o npv", "-o npv --late"), "", "--late are not understood"),
        ("rates", ("INCLUDE|WELLS.SCH", "INCLUDE|BASE.SCH"), "", "the deck does not include"),
        ("rates", ("phase: WATER", "phase: GAS"), "", "no template is given for `rate` of I1"),
        ("rates", ("{{ rate }}", "{{ rat }}"), "", "inject.jinja: 'rat' is undefined"),
        ("rates", ("value: 200", "value: 1e12"), "", "periods.yml:2: .*from 0 to 36500 days"),
        ("rates", ("value: 0.08", "value: 0.1"), "", "prices.yml:9: .*rates 0.08 and 0.1"),
        ("rates", ("value: 2e5", "value_per_km: 1, value: 2"), "", "value_per_km: is not under"),
        (
            "rates",
            None,
            EXTRACT
            + "-sd 2031-01-01 -k FWPT -o w\noutput_constraints: [{name: w, upper_bound: 1}]",
            "no output is FWPT at these dates",
        ),
        ("order", ("end_date: 2032-01-01", "end_date: 2030-05-12"), "", "until 2030-05-13"),
        ("order", ("guess: 0.9", "guess: 0.9, enabled: false, min: 0}\n#"), "", "rule out some"),
        (
            "order",
            ("link: true}\n", "link: true}\n  - {data: [], target: wells.json}\n"),
            "",
            "wells: `install_data` gives a wells.json too",
        ),
        ("order", (RIG, RIG.replace(", I1", "")), "", "no rig reaches I1"),
        (
            "order",
            (RIG, RIG.replace("}", ", slots: [S]}|slots: [{name: S, wells: [P1, P2, I1]}]")),
            "",
            "slots: are too few",
        ),
        (
            "order",
            None,
            "input_constraints: [{weights: {priority.P1: 1}, upper_bound: 1}]",
            "limits priority.P1, which becomes part of an order",
        ),
        (
            "selection",
            ("  - add_t", f"  - {SELECT} value 1\n  - add_t"),
            f"  - {SELECT} value 0\n"
            "  - npv -s sim/model/FIELD -o npv -c input/prices.yml -i wells.json",
            "the same of them",
        ),
    ],
)
def test_what_would_give_another_number_is_refused(shape, edit, more, message, imported, tmp_path):
    with pytest.raises(InputError, match=message):
        imported(shape, *filter(None, [edit]), more=more)
    assert not (tmp_path / "study").exists()
