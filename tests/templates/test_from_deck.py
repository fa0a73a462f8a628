"""`sbo init --from-deck` on schedules as people write them. No simulator is run."""

import re
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.deck.schedule import last_day, timeline
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.validation.checking import check_study
from sbo_templates.from_deck import Wishes

HEAD = """RUNSPEC|OIL|WATER|START|1 JAN 2020 /|SCHEDULE|WELSPECS
I1 G 1 1 1* WATER /|I2 G 2 1 1* WATER /|'P-1' G 3 1 1* OIL /|/|"""
STEP = "TSTEP|10 /|"
LIST = "WLIST|'*L' NEW I1 I2 /|/|"
HISTORY = "WCONHIST|'P-1' OPEN ORAT 5 /|/|"
FORECAST = "WCONPROD|'P-1' OPEN LRAT 3* 80 1* 130 2* 900 /|/|"
HALVED = "WTMULT|'I*' WRAT 0.5 /|/|"


def injects(*records):
    return "WCONINJE|" + "".join(f"{record} /|" for record in records) + "/|"


def rate(well, value):
    return injects(f"'{well}' WATER OPEN RATE {value}")


def action(text):
    return f"ACTIONX|A 1 /|FOPR < 1 /|/|{text}ENDACTION|"


def notes_of(folder, schedule, files=None, head=HEAD, **wishes):
    for name, text in {"CASE.DATA": head + schedule, **(files or {})}.items():
        (folder / name).write_text(text.replace("|", "\n"))
    notes = sbo_templates.write_from_deck(folder / "CASE.DATA", folder / "study", Wishes(**wishes))
    return " ".join(notes)


def study_of(folder, schedule, files=None, **wishes):
    notes_of(folder, schedule, files, **wishes)
    file = load_study(folder / "study/study.yaml")
    check_study(file)
    return file


def schedule_with(file, controls, folder):
    """The rendered schedule after WELSPECS, a keyword to a line."""
    render(file, Request(controls, None, "full"), folder / "run")
    keywords = list(read_keywords(folder / "run/CASE.DATA"))
    first = [each.name for each in keywords].index("WELSPECS") + 1
    return [
        f"{each.name} " + " / ".join(" ".join(item or "*" for item in r) for r in each.records)
        for each in keywords[first:]
    ]


@pytest.mark.parametrize(
    ("schedule", "plan"),
    [
        (rate("I*", 50) + rate("I2", "7D1") + STEP, {"I1": 50, "I2": 70}),
        (rate("I1", 5) + STEP + rate("I1", 8) + STEP + rate("I1", 9), {"I1": [5, 8]}),
        (rate("I1", 5) + STEP + rate("I1", 5) + STEP, {"I1": 5}),
        (rate("I1", 5) + STEP + "WELTARG|I1 BHP 9 /|I1 WRAT 6 /|/|" + STEP, {"I1": [5, 6]}),
        (injects("I1 WATER 1* RESV 1* 30", "I2 WATER SHUT RATE 9") + STEP, {"I1": 30}),
        (injects("I2 WATER SHUT RATE 9") + STEP + "WELOPEN|I2 OPEN /|/|" + STEP, {"I2": 9}),
        (rate("I*", 4) + "WELOPEN|I1 SHUT /|/|" + STEP, {"I2": 4}),
        (
            rate("I1", 0) + rate("I2", "WURATE") + "WCONPROD|P* OPEN LRAT 3* 80 /|/|" + STEP,
            {"P_1": 80},
        ),
        (injects("I1 WATER OPEN BHP 2* 300") + "WCONPROD|P* 1* BHP 5* 90 /|/|" + STEP, {"P_1": 90}),
        (injects("I1 WATER OPEN BHP 2* 300") + STEP, {"I1": 300}),
        (injects("I* WATER OPEN GRUP") + "GCONINJE|G WATER VREP 3* 1.1 /|/|" + STEP, {"G": 1.1}),
        (
            rate("I1", 5) + STEP + injects("I1 GAS OPEN RATE 900") + STEP,
            {"I1_WRAT": 5, "I1_GRAT": 900},
        ),
        (rate("I1", 5) + action(rate("I1", 7)) + STEP + rate("I1", 8) + STEP, {"I1": [5, 8]}),
        (rate("I1", 6) + STEP + HALVED + STEP, {"I1": [6, 3]}),
        (
            rate("I*", 6) + STEP + rate("I1", 5) + STEP + rate("I2", 4) + STEP,
            {"I1": [6, 5, 5], "I2": [6, 6, 4]},
        ),
        (
            rate("I1", 6) + STEP + rate("I*", 5) + STEP + rate("I2", 4) + STEP,
            {"I1": [6, 5, 5], "I2": [0, 5, 4]},
        ),
        ("WCONHIST|'P-1' OPEN ORAT 0 0 0 /|/|" + rate("I1", 5) + STEP, {"I1": 5}),
        (rate("I1", 9) + LIST + rate("*L", 5) + STEP, {"I1": 5, "I2": 5}),
        (injects("I1 WATER SHUT RATE 9") + LIST + "WELOPEN|'*L' OPEN /|/|" + STEP, {"I1": 9}),
        (rate("*OLD", 5) + STEP, {"OLD": 5}),
        (
            rate("1", 5) + rate("null", 6) + rate("A-B", 7) + rate("A B", 8) + STEP,
            {"W_1": 5, "W_null": 6, "A_B": 7, "A_B_2": 8},
        ),
    ],
)
def test_the_targets_in_force_become_controls_and_the_plan(tmp_path, schedule, plan):
    study = study_of(tmp_path, schedule).study
    assert study.design.points == (plan,)
    assert study.economics.cash_from is None


def test_a_record_keeps_its_other_items_and_a_wildcard_its_other_wells(tmp_path):
    schedule = injects("'I*' WATER|OPEN RATE 50 -- a/b|1* 2*400", "I2 WATER 2* 9") + STEP
    file = study_of(tmp_path, schedule)
    assert schedule_with(file, {"I1": 1.5}, tmp_path)[0] == (
        "WCONINJE I* WATER OPEN RATE 50 * 400 400 / I1 WATER OPEN RATE 1.5 * 400 400"
        " / I2 WATER * * 9"
    )


@pytest.mark.parametrize("last_record", ["", HISTORY])
def test_the_history_stays_as_it_is_and_earns_nothing(tmp_path, last_record):
    history = (HISTORY + rate("I1", 1) + STEP) * 2 + rate("I1", 2) + STEP + last_record
    forecast = rate("I1", 3) + "WCONPROD|'P-1' OPEN BHP 5* 90 /|/|"
    file = study_of(tmp_path, history + forecast + STEP)
    assert file.study.design.points == ({"I1": 3},)
    economics = file.study.economics
    assert str(economics.cash_from) == str(economics.reference_date) == "2020-01-31"
    rendered = "\n".join(schedule_with(file, {"I1": 4.5}, tmp_path))
    assert re.findall(r"RATE (\S+)", rendered) == ["1", "1", "2", "4.5"]


def test_a_rate_that_holds_on_from_the_history_is_set_anew(tmp_path):
    forecast = "WCONPROD|'P-1' OPEN BHP 5* 90 /|/|"
    file = study_of(tmp_path, HISTORY + rate("I1", 7) + STEP + forecast + "TSTEP|20 /|")
    rendered = schedule_with(file, {"I1": 4.5}, tmp_path)
    assert rendered[1] == "WCONINJE I1 WATER OPEN RATE 7"
    assert rendered[-2:] == ["WELTARG I1 WRAT 4.5", "TSTEP 20"]


@pytest.mark.parametrize(
    ("change", "keyword"),
    [
        ("WTMULT|I1 WRAT 0.9 3 /|/|", "WTMULT"),
        ("WTMULT|I1 WRAT FUFACTOR /|/|", "WTMULT"),
        ("WTADD|I1 WRAT 2 /|/|", "WTADD"),
        ("WELCNTL|I1 BHP 200 /|/|", "WELCNTL"),
        ("WCUTBACK|I1 0.5 /|/|", "WCUTBACK"),
        (action("WELTARG|I1 WRAT 2 /|/|"), "WELTARG"),
    ],
)
def test_a_target_that_only_a_simulation_can_tell_is_named_and_left(tmp_path, change, keyword):
    notes = notes_of(tmp_path, HISTORY + rate("I*", 7) + change + STEP + FORECAST + STEP)
    assert "Controls: I2." in notes
    assert re.search(rf"After {keyword} \(\S*/CASE.DATA:\d+\) only a simulation .* for I1\.", notes)


def test_a_new_period_does_not_undo_an_action(tmp_path):
    first = rate("I*", 6) + action(rate("I2", 1)) + STEP
    file = study_of(tmp_path, first + rate("I1", 5) + STEP + rate("I2", 4) + STEP)
    assert file.study.design.points == ({"I1": [6, 5, 5], "I2": 1},)
    assert "WELTARG I1 WRAT 3" in schedule_with(file, {"I1": [1, 2, 3], "I2": 1}, tmp_path)


@pytest.mark.parametrize(
    ("late", "wishes", "first", "note"),
    [
        ("STOP ORAT 9", {}, "2020-01-11", ""),
        ("OPEN ORAT 0 0 0", {}, "2020-01-11", ""),
        ("OPEN ORAT 9", {}, "2020-01-31", "add --forecast-from 2020-01-11"),
        ("OPEN ORAT 9", {"forecast_from": date(2020, 1, 9)}, "2020-01-11", ""),
    ],
)
def test_a_late_observation_prolongs_no_history_in_silence(tmp_path, late, wishes, first, note):
    start = HISTORY + rate("I1", 7) + STEP + FORECAST + STEP
    schedule = f"{start}WCONHIST|I2 {late} /|/|{STEP}{rate('I1', 5)}{STEP}"
    notes = notes_of(tmp_path, schedule, **wishes)
    assert f"The forecast begins on {first}" in notes
    assert note in notes if note else "--forecast-from" not in notes


WELLS = injects("'I*' WATER OPEN RATE 1234 1* 333") + FORECAST + "WPOLYMER|I1 1.5 0 /|/|"


@pytest.mark.parametrize(
    ("wishes", "controls"),
    [
        ({"wells": ("i2",)}, {"I2": (0, 1234, 2500, "sm3/day")}),
        (
            {"wells": ("I1", "P*")},
            {"I1": (0, 1234, 2500, "sm3/day"), "P_1": (0, 80, 160, "sm3/day")},
        ),
        (
            {"kinds": ("production-rate", "production-pressure")},
            {"P_1_LRAT": (0, 80, 160, "sm3/day"), "P_1_BHP": (100, 130, 160, "bar")},
        ),
        ({"kinds": ("injection-pressure",), "wells": ("I1",)}, {"I1": (260, 333, 400, "bar")}),
        (
            {"kinds": ("polymer", "gas-lift")},
            {"I1": (0, 1.5, 3, "kg/sm3"), "P_1": (0, 900, 1800, "sm3/day")},
        ),
    ],
)
def test_other_targets_become_controls_on_request_with_round_bounds(tmp_path, wishes, controls):
    study = study_of(tmp_path, WELLS + STEP, **wishes).study
    [plan] = study.design.points
    assert {c.name: (c.min, plan[c.name], c.max, c.unit) for c in study.controls} == controls


@pytest.mark.parametrize(
    ("steps", "first", "second"),
    [
        ("TSTEP|4*10 /|", "TSTEP 10 10", "TSTEP 10 10"),
        ("TIME|10 19 30 40 /|", "TIME 10 19", "TIME 30 40"),
        ("DATES|22 JAN 2020 /|10 FEB 2020 /|/|", "DATES 22 JAN 2020", "DATES 10 FEB 2020"),
    ],
)
def test_periods_of_a_length_start_at_the_nearest_report_step(tmp_path, steps, first, second):
    kinds = ("production-rate", "gas-lift", "polymer")
    file = study_of(tmp_path, WELLS + steps, kinds=kinds, period=20)
    controls = {"I1": [1, 2], "P_1_LRAT": [3, 4], "P_1_LIFT": [5, 6]}
    assert schedule_with(file, controls, tmp_path)[1:] == [
        *("WCONPROD P-1 OPEN LRAT * * * 3 * 130 * * 5", "WPOLYMER I1 1 0", first),
        *("WELTARG P-1 LRAT 4 / P-1 LIFT 6", "WPOLYMER I1 2 0", second),
    ]


@pytest.mark.parametrize(
    ("wishes", "cause"),
    [
        ({"wells": ("P1",)}, "no open well or group 'P1' with a target; did you mean 'P-1'"),
        ({"kinds": ("gaslift",)}, "did you mean 'gas-lift'"),
        ({"kinds": ("polymer",), "wells": ("I2",)}, "states no polymer above 0 for the chosen"),
        ({"period": 1}, "600 values, which is over the limit of 500"),
    ],
)
def test_a_wish_that_cannot_be_met_is_refused(tmp_path, wishes, cause):
    with pytest.raises(InputError, match=cause):
        notes_of(tmp_path, WELLS + "TSTEP|300*1 /|", **wishes)


@pytest.mark.parametrize(("size", "names"), [(5, ["full"]), (5000, ["full", "coarse"])])
def test_a_large_grid_gets_a_coarse_model(tmp_path, size, names):
    head = HEAD.replace("START", f"DIMENS|{size} 10 10 /|START").replace(
        "SCHEDULE", "GRID|SCHEDULE"
    )
    notes_of(tmp_path, rate("I1", 5) + STEP, head=head)
    study = load_study(tmp_path / "study/study.yaml").study
    assert [each.name for each in study.simulators] == names
    assert bool(study.stop.max_cost) == ("coarse" in names)


def test_a_multi_segment_well_that_flow_shuts_fails_no_run_and_the_user_is_told(tmp_path):
    assert "multi-segment" in notes_of(tmp_path, "WELSEGS|I1 1 /|/|" + rate("I1", 5) + STEP)
    simulator = load_study(tmp_path / "study/study.yaml").study.reference
    assert not simulator.checked_kind()(simulator).options.strict


def test_brine_has_no_oil_price(tmp_path):
    head = HEAD.replace("WATER|START", "GAS|CO2STORE|START")
    assert "storage deck" in notes_of(tmp_path, injects("I1 GAS OPEN RATE 5") + STEP, head=head)
    economics = load_study(tmp_path / "study/study.yaml").study.economics
    assert "oil_price" not in economics.prices
    assert economics.water_production_cost


@pytest.mark.parametrize(
    ("runspec", "command", "plan"),
    [("COMPS|4 /|", "eclrun e300", 1), ("CPR|/|", "flow --linear-solver=cpr", 3)],
)
def test_a_deck_is_read_for_the_simulator_that_is_to_run_it(tmp_path, runspec, command, plan):
    schedule = f"SKIP100|{rate('I1', 1)}ENDSKIP|SKIP300|{rate('I1', 3)}ENDSKIP|{STEP}"
    notes_of(tmp_path, schedule, head=HEAD.replace("START", f"{runspec}START"))
    file = load_study(tmp_path / "study/study.yaml")
    assert file.study.reference.command == tuple(command.split())
    assert file.study.design.points == ({"I1": plan},)
    assert schedule_with(file, {"I1": 7}, tmp_path)[0] == "WCONINJE I1 WATER OPEN RATE 7"


def test_each_inclusion_of_a_file_has_its_own_periods(tmp_path):
    files = {"cycle.inc": rate("I1", 5) + STEP + rate("I1", 8) + STEP}
    file = study_of(tmp_path, "INCLUDE|cycle.inc /|" * 2, files)
    rendered = "\n".join(schedule_with(file, {"I1": [1, 2, 3, 4]}, tmp_path))
    assert re.findall(r"RATE (\S+)", rendered) == ["1", "2", "3", "4"]


def test_a_long_schedule_gets_one_factor_for_each_well(tmp_path):
    file = study_of(tmp_path, "".join(rate("I1", month) + STEP for month in range(1, 61)))
    assert file.study.design.points == ({"I1": 1},)
    rendered = "\n".join(schedule_with(file, {"I1": 1.5}, tmp_path))
    assert [*map(float, re.findall(r"RATE (\S+)", rendered))] == [1.5 * n for n in range(1, 61)]


def test_only_the_largest_of_many_wells_become_controls(tmp_path):
    study = study_of(tmp_path, "".join(rate(f"N{n}", n) for n in range(1, 601)) + STEP).study
    assert [control.name for control in study.controls] == [f"N{n}" for n in range(551, 601)]


def test_included_schedules_become_templates_and_braces_stay_text(tmp_path):
    comment = "-- {{ a }} {% b {# c {{{\n"
    files = {
        "cycle.inc": comment + rate("I1", 5) + STEP + "ENDINC|" + STEP,
        "all.inc": "INCLUDE|./cycle.inc|/|" * 3,
    }
    file = study_of(tmp_path, "NOSIM|INCLUDE -- the forecast|'all.inc' /|" + STEP, files)
    assert schedule_with(file, {"I1": 2.0}, tmp_path) == [
        *["WCONINJE I1 WATER OPEN RATE 2.0", "TSTEP 10"] * 3,
        "TSTEP 10",
    ]
    assert (tmp_path / "run/CASE.DATA").read_text().count(comment) == 3


def test_a_skipped_record_cannot_undo_a_control_where_skip_is_unknown(tmp_path):
    study_of(tmp_path, rate("I1", 5) + "SKIP|" + rate("I1", 99) + "ENDSKIP|" + STEP)
    lines = (tmp_path / "study/CASE.DATA.j2").read_text().splitlines()
    assert [line[:2] for line in lines if "99" in line or "SKIP" in line] == ["--"] * 3


def test_a_nested_include_can_be_led_to_each_realization(tmp_path):
    files = {"outer.inc": "INCLUDE|'1.inc' /|", "1.inc": STEP, "2.inc": "TSTEP|22 /|"}
    file = study_of(tmp_path, rate("I1", 5) + "INCLUDE|'outer.inc' /|", files)
    outer = tmp_path / "study/outer.inc.j2"
    outer.write_text(outer.read_text().replace("included/1", "../{{ realization }}"))
    render(file, Request({"I1": 5}, 2, "full"), tmp_path / "run")
    assert last_day(read_keywords(tmp_path / "run/CASE.DATA")) == 22


def test_a_link_to_a_deck_finds_the_files_beside_the_deck(tmp_path):
    (tmp_path / "model").mkdir()
    study_of(tmp_path / "model", "INCLUDE|'a.inc' /|", {"a.inc": rate("I1", 5) + STEP})
    (tmp_path / "LINK.DATA").symlink_to("model/CASE.DATA")
    sbo_templates.write_from_deck(tmp_path / "LINK.DATA", tmp_path / "study")
    assert load_study(tmp_path / "study/study.yaml").study.design.points == ({"I1": 5},)


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        (HISTORY + rate("I1", 5) + STEP, "nothing to optimize"),
        (rate("I1", 5), "no TSTEP or DATES"),
        ("INCLUDE|'absent.inc' /|", r"{0}/CASE.DATA:12: INCLUDE: cannot read {0}/absent.inc"),
        ("INCLUDE|'bad.inc' /|", r"{0}/bad.inc:2: DATES: '30 FEB 2020' is not a date"),
        ("INCLUDE|'CASE.DATA' /|", "includes itself"),
        ("RESTART|'BASE' 4 /|" + STEP, r"{0}/CASE.DATA:12: RESTART: there is no restart file"),
    ],
)
def test_a_deck_that_gives_no_study_leaves_nothing(tmp_path, schedule, cause):
    with pytest.raises(InputError, match=cause.format(tmp_path)):
        study_of(tmp_path, schedule, {"bad.inc": "DATES|30 FEB 2020 /|/"})
    assert not (tmp_path / "study").exists()


PIECES = [
    *(rate("I*", 5), rate("I1", 7), HISTORY, STEP, STEP, "WCONPROD|* OPEN ORAT 3 /|/|"),
    *("WELTARG|I1 WRAT 2 /|/|", "WELOPEN|I1 /|/|", "WCONINJE|", "/|", "I2 WATER 2* /|", "{{|"),
    *(HALVED, FORECAST, action(HALVED), "WPOLYMER|* 1 /|/|", "GCONINJE|'*' WATER RATE 4 /|/|"),
]


@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_schedule_gives_a_sound_study_or_an_input_error(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("deck")
    try:
        file = study_of(folder, "".join(pieces))
    except InputError:
        assert not (folder / "study").exists()
    else:
        schedule_with(file, file.study.typed(file.study.design.points[0]), folder)
        ends = [last_day(read_keywords(each / "CASE.DATA")) for each in (folder, folder / "run")]
        assert ends[0] == ends[1]


def opens(well):
    return f"WELOPEN|'{well}' OPEN /|/|"


IN_TURN = "WCONPROD|'P*' SHUT BHP 5* 130 /|/|" + rate("I1", 5) + STEP + opens("P-1") + STEP
SEGMENTS = "WELSEGS|I2 0 0 /|2 2 1 1 9 9 /|/|"


def test_a_wells_records_move_with_its_place_in_the_order(tmp_path):
    later = STEP + SEGMENTS + rate("I2", 8) + STEP + "WTMULT|I2 WRAT 0.5 /|/|DATES|1 MAY 2020 /|/|"
    files, kinds = {"LATER.SCH": later}, ("drilling-order", "injection-rate")
    file = study_of(tmp_path, IN_TURN + "INCLUDE|LATER.SCH /|END|", files, kinds=kinds)
    (plan,) = file.study.design.points
    assert plan == {"WELL_ORDER": ["I1", "P-1", "I2"], "I1": 5, "I2": 1}

    def events(**controls):
        render(file, Request(plan | controls, None, "full"), tmp_path / "run")
        moments = list(timeline(read_keywords(tmp_path / "run/CASE.DATA"), 0))
        assert moments[-1].steps[-1] == 121
        return [
            (day, keyword.name, *keyword.records[0][:5])
            for keyword, day, _ in moments
            if keyword.name.startswith(("WCONI", "WELO", "WELSE", "WELT", "WTM"))
            if keyword.records
        ]

    assert [each[:3] for each in events()] == [
        (0, "WCONINJE", "I1"),
        (10, "WELOPEN", "P-1"),
        (30, "WELSEGS", "I2"),
        (30, "WCONINJE", "I2"),
        (40, "WTMULT", "I2"),
        (40, "WELTARG", "I2"),
    ]
    assert events(WELL_ORDER=["I2", "I1"], I1=7, I2=2) == [
        (10, "WELSEGS", "I2", "0", "0"),
        (10, "WCONINJE", "I2", "WATER", "OPEN", "RATE", "16.0"),
        (20, "WCONINJE", "I1", "WATER", "OPEN", "RATE", "7"),
        (20, "WTMULT", "I2", "WRAT", "0.5"),
        (20, "WELTARG", "I2", "WRAT", "8.0"),
    ]


def test_a_first_well_whose_target_a_wildcard_changes_keeps_its_day(tmp_path):
    schedule = IN_TURN.replace(STEP, "WELTARG|'I1*' WRAT 4 /|/|" + STEP, 1) + rate("I2", 8) + STEP
    assert "orders P-1, I2." in notes_of(tmp_path, schedule, kinds=("drilling-order",))


def test_the_order_of_drilling_is_offered(tmp_path):
    assert "opens I1, P-1 in turn. To optimize that order, add" in notes_of(tmp_path, IN_TURN)


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (rate("I*", 5) + STEP, "needs a forecast that opens new wells"),
        (IN_TURN + opens("P*") + STEP, r"CASE.DATA:26: WELOPEN: names P-1 as P\*"),
        (action(opens("P-1")) + IN_TURN, "WELOPEN: names P-1 in an action"),
        (IN_TURN + LIST + STEP, "WLIST: names I1"),
        (
            IN_TURN + "VFPINJ|3 9 WAT /|/|WCONINJE|I2 WATER OPEN RATE 5 1* 400 9 3 /|/|" + STEP,
            "WCONINJE: VFPINJ table 3 is defined during the forecast, and I2 may come sooner",
        ),
        (IN_TURN + "UDQ|ASSIGN FUR 5 /|/|" + rate("I2", "FUR") + STEP, "FUR is defined during"),
        (
            IN_TURN + "WELSPECS|P-1 SAT 1 1 1* OIL /|/|GCONPROD|SAT ORAT 5 /|/|" + STEP,
            "GCONPROD: the group SAT begins with a well of the order",
        ),
        (IN_TURN + "TSTEP|0.5 /|" + rate("I1", 6) + STEP, "in the middle of a day"),
    ],
)
def test_what_cannot_move_with_the_order_is_refused(tmp_path, schedule, words):
    with pytest.raises(InputError, match=words):
        notes_of(tmp_path, schedule, kinds=("drilling-order",))
