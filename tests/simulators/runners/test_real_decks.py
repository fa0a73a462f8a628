"""Decks as they arrive, on real Flow. Each is Odeh's benchmark, cut short and rearranged."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import resfo

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_core.study.simulators import Simulator
from sbo_simulators.results.npv import net_present_value
from sbo_simulators.results.summary import read_summary
from sbo_simulators.results.vectors import Vectors
from sbo_simulators.runners.programs import environment
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study
from sbo_simulators.validation.inputs import input_digests
from sbo_simulators.validation.proof import prove

pytestmark = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")

FLOW = {"kind": "opm_flow", "template": "model/case.data.j2"}
OIL = {"objective": {"maximize": "npv"}, "economics": {"oil_price": 1, "liquid_unit": "stb"}}
DATES = "DATES\n31 JAN 2015 /\n2 MAR 2015 /\n1 APR 2015 /\n1 MAY 2015 /\n/\n"
STEPS = "TSTEP\n4*30 /\n"


@pytest.fixture(scope="module")
def parts(shared):
    """The deck's sections by name. It asks for no vector, and its schedule takes no step."""
    deck = (shared / "decks/SPE1CASE1.DATA").read_text().partition("\nTSTEP")[0] + "\n"
    names = "RUNSPEC|GRID|PROPS|SOLUTION|SUMMARY|SCHEDULE"
    sections = re.split(rf"(?m)^(?=(?:{names})$)", deck)[1:]
    return {text.split()[0]: text for text in sections if not text.startswith("SUMMARY")}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_flow(deck):
    variables = environment(Simulator(name="flow", kind="opm_flow"), deck.parent)
    options = {"cwd": deck.parent, "env": variables, "check": True, "capture_output": True}
    subprocess.run(["flow", deck.name], **options)


def scattered(parts, rate):
    """As written on Windows: other folders, an alias, wrong cases, backslashes, CRLF, Latin-1."""
    schedule = parts["SCHEDULE"].replace("100000", rate)
    files = {
        "model/case.data": parts["RUNSPEC"].replace(
            "\nUNIFOUT", "\nPATHS\n'INC' '../common files' /\n/"
        )
        + "INCLUDE\n'$INC/GRID.INC' /\n"
        + "INCLUDE\n  ..\\Fluids\\props.inc  / -- Sørfeltet\n"
        + parts["SOLUTION"]
        + schedule
        + "INCLUDE\n'time steps.inc' /\n",
        "common files/grid.inc": "-- Sørfeltet\nINCLUDE\n'$INC/deep/grid.inc' /\n",
        "common files/deep/grid.inc": parts["GRID"],
        "fluids/props.inc": parts["PROPS"],
        "model/time steps.inc": DATES,
    }
    return {name: text.replace("\n", "\r\n").encode("latin-1") for name, text in files.items()}


@pytest.fixture(scope="module")
def clean(parts, tmp_path_factory):
    """What Flow gives for the deck in one piece, with vectors asked for by hand."""
    folder = tmp_path_factory.mktemp("clean")
    vectors = "SUMMARY\nFOPT\nFGIT\nFPR\nWGOR\n/\nBPR\n10 10 3 /\n/\nGOPR\n/\nRPR\n/\n"
    text = "".join(parts.values()).replace("\nSCHEDULE", f"\n{vectors}SCHEDULE") + STEPS
    save(folder, {"CLEAN.DATA": text})
    run_flow(folder / "CLEAN.DATA")
    return read_summary(folder / "CLEAN").series


def test_a_scattered_deck_without_a_summary_gives_any_vector(write_study, parts, clean, tmp_path):
    files = scattered(parts, "{{ controls.x }}")
    files[FLOW["template"]] = files.pop("model/case.data")
    outputs = ["max(FPR)", "min(BPR:10,10,3)", "wgor:PROD", "GOPR:G1", "RPR:1"]
    limits = [{"output": output, "min": 0} for output in outputs]
    file = write_study(FLOW, files, **OIL, constraints=limits)
    before = contents(file.directory)
    check_study(file)
    simulation = simulate(file, Request({"x": 1e5}, None, "m"), tmp_path / "a run")
    expected = [clean["FOPT"][-1], clean["FPR"].max(), clean["BPR:10,10,3"].min()]
    expected += [clean[name][-1] for name in ("WGOR:PROD", "GOPR:G1", "RPR:1")]
    assert [*simulation.outputs.values()] == pytest.approx(expected, rel=1e-6)
    assert {"FWPR", "FGPT", "FGIR", "WOPR:PROD", "WGIR:INJ", "WBHP:INJ"} <= simulation.series.keys()
    assert input_digests(file)["m"]["all"].keys() == files.keys()
    assert contents(file.directory) == before


def test_a_study_from_a_scattered_deck_stands_alone(parts, clean, tmp_path):
    field = tmp_path / "a field"
    save(field, scattered(parts, "100000"))
    (field / "fluids/props.inc").write_text(parts["PROPS"], encoding="utf-16")
    before = contents(field)
    sbo_templates.write_from_deck(field / "model/case.data", tmp_path / "a study")
    assert contents(field) == before
    shutil.rmtree(field)
    file = load_study(tmp_path / "a study/study.yaml")
    check_study(file)
    [plan] = file.study.design.points
    series = simulate(file, Request(plan, None, "full"), tmp_path / "run").series
    for name in ("TIME", "FOPT", "FGIT"):
        np.testing.assert_array_equal(series[name], clean[name])


@pytest.mark.parametrize("form", ["UNIFOUT", "", "FMTOUT", "FMTOUT\nUNIFOUT"])
def test_every_form_of_summary_spans_centuries_and_fails_if_cut(write_study, parts, tmp_path, form):
    deck = "".join(parts.values()).replace("\nUNIFOUT", f"\n{form}").replace("100000", "0")
    deck = deck.replace("20000", "{{ controls.x }}").replace("'BASIC=1'", "'BASIC=0'")
    deck += "TUNING\n36500 36500 /\n/\n/\nDATES\n1 JAN 2115 /\n1 JAN 2300 /\n1 JAN 2415 /\n/\n"
    command = ["flow", "--enable-tuning=true"]
    prices = {"price_table": {"2015": {"oil_price": 1}, "2300": {"oil_price": 3}}}
    sections = OIL | {"economics": prices | {"liquid_unit": "stb"}}
    file = write_study(FLOW | {"command": command}, {FLOW["template"]: deck}, **sections)
    request = Request({"x": 2.0}, None, "m")
    days = np.diff(np.array(["2015", "2300", "2415"], "datetime64[D]")).astype(float)
    npv = simulate(file, request, tmp_path / "run").outputs["npv"]
    assert npv == pytest.approx(2 * (days[0] + 3 * days[1]), rel=1e-5)

    # A stand-in for Eclipse hands over what Flow wrote, less the end of its last file.
    last = max((tmp_path / "run").glob("CASE.[AS]0*" if "UNIF" not in form else "*UNSMRY"))
    whole = last.read_bytes()
    command = ["sh", "-c", 'cp "$0"/CASE.* .', str(tmp_path / "run")]
    file = write_study(FLOW | {"kind": "eclipse", "command": command}, **sections)
    assert simulate(file, request, tmp_path / "again").outputs == {"npv": npv}
    for length in (0, len(whole) // 2, *(len(whole) - lost for lost in (1, 2, 3, 4, 6, 9))):
        last.write_bytes(whole[:length])
        error = simulate(file, request, tmp_path / "again").error
        assert re.search("cut short|stopped at day|no time step", error), length


def forecast(parts, base, steps):
    runspec = parts["RUNSPEC"].replace("\nUNIFOUT", "\nUNIFOUT\nUNIFIN")
    solution = f"SOLUTION\nRESTART\n{base} 2 /\n"
    return "".join((parts | {"RUNSPEC": runspec, "SOLUTION": solution}).values()) + steps


@pytest.fixture(scope="module")
def matches(parts, tmp_path_factory):
    """Two history matches of 60 days, which produced at different rates."""
    folder = tmp_path_factory.mktemp("history matches")
    for number in (1, 2):
        deck = "".join(parts.values()).replace("20000", f"{number}000") + "TSTEP\n2*30 /\n"
        save(
            folder,
            {f"r{number}/match.data": deck.replace("\nSCHEDULE", "\nSUMMARY\nFOPT\nSCHEDULE")},
        )
        run_flow(folder / f"r{number}/match.data")
    return folder


def test_each_realization_restarts_from_its_own_match(write_study, parts, matches, tmp_path):
    deck = forecast(parts, "../r{{ realization }}/match", "TSTEP\n2*30 /\n")
    files = {FLOW["template"]: deck.replace("20000", "{{ controls.x }}")}
    shutil.copytree(matches, tmp_path / "my study")
    file = write_study(FLOW, files, **OIL, realizations="1-2")
    check_study(file)
    for number in (1, 2):
        simulation = simulate(file, Request({"x": 500.0}, number, "m"), tmp_path / "run")
        assert simulation.outputs["npv"] == pytest.approx(500 * 60, rel=1e-5)
        assert simulation.series["FOPT"][-1] == pytest.approx((1000 * number + 500) * 60, rel=1e-5)
    assert "r2/MATCH.UNRST" in input_digests(file)["m"]["2"]

    prices = {"price_table": {"2 March 2015": {"oil_price": 1}}}
    check_study(write_study(FLOW, **OIL | {"economics": prices}, realizations="1-2"))
    economics = {"oil_price": 1, "cash_from": "2015-02-01"}
    with pytest.raises(InputError, match="the deck restarts on 2015-03-02"):
        check_study(write_study(FLOW, **OIL | {"economics": economics}, realizations="1-2"))
    with pytest.raises(InputError, match=r"no restart file of \.\./r3/match"):
        check_study(write_study(FLOW, **OIL, realizations="1-3"))
    files = {FLOW["template"]: files[FLOW["template"]].replace("match 2", "match 7")}
    with pytest.raises(InputError, match="holds report step 7"):
        check_study(write_study(FLOW, files, **OIL, realizations="1-2"))


def test_a_restart_that_stops_early_fails_without_its_base_summary(
    write_study, parts, matches, tmp_path
):
    deck = forecast(parts, "MATCH", "TSTEP\n2*30 / {{ controls.x }}\n")
    files = [str(matches / "r1/MATCH.UNRST")]
    file = write_study(FLOW | {"files": files}, {FLOW["template"]: deck}, **OIL)
    assert simulate(file, Request({"x": 1}, None, "m"), tmp_path / "run").succeeded
    data = tmp_path / "run/CASE.UNSMRY"
    resfo.write(data, resfo.read(data)[:3])
    command = ["sh", "-c", 'cp "$0"/CASE.* .', str(tmp_path / "run")]
    file = write_study(FLOW | {"files": files, "kind": "eclipse", "command": command}, **OIL)
    error = simulate(file, Request({"x": 1}, None, "m"), tmp_path / "again").error
    assert re.fullmatch(r"stopped at day \d+ of 120", error)


def test_a_restart_file_alone_prices_the_first_step_of_a_thinned_summary(
    write_study, parts, matches, tmp_path
):
    deck = forecast(parts, "MATCH", "TSTEP\n200 / {{ controls.x }}\n").replace("20000", "9e4")
    deck = deck.replace("\nSCHEDULE", "\nSUMMARY\nRPTONLY\nSUMTHIN\n500\n/\nSCHEDULE")
    files = [str(matches / "r1/MATCH.UNRST")]
    file = write_study(FLOW | {"files": files}, {FLOW["template"]: deck}, **OIL)
    assert check_study(file) == []
    simulation = simulate(file, Request({"x": 1}, None, "m"), tmp_path / "run")
    oil = simulation.series["FOPT"][-1] - 1000 * 60
    assert simulation.outputs["npv"] == pytest.approx(oil, rel=1e-5)


@pytest.mark.parametrize("steps", [STEPS, DATES])
def test_a_study_from_a_restart_controls_the_forecast(parts, matches, tmp_path, steps):
    """The rate was last set in the history, and only the restart file was handed over."""
    deck = forecast(parts, "'old/MATCH'", steps).replace("\nSCHEDULE", "\nSCHEDULE\nSKIPREST")
    state = (matches / "r1/MATCH.UNRST").read_bytes()
    save(tmp_path, {"NEXT.DATA": deck, "old/MATCH.UNRST": state})
    sbo_templates.write_from_deck(tmp_path / "NEXT.DATA", tmp_path / "study")
    file = load_study(tmp_path / "study/study.yaml")
    check_study(file)
    assert steps != DATES or prove(file) == []
    simulation = simulate(file, Request({"INJ": 4000.0}, None, "full"), tmp_path / "run")
    series = simulation.series
    np.testing.assert_allclose(series["FGIR"], 4000)
    days = series["TIME"] - 60
    cash = (50 * 1000 + 2 * series["FGPR"] - 3 * 4000) * np.diff(days, prepend=0)
    assert days[-1] == 60
    assert simulation.outputs["npv"] == pytest.approx(sum(cash / 1.08 ** (days / 365)), rel=1e-4)


def test_a_grid_file_and_a_restart_file_of_one_step_come_along(parts, tmp_path):
    separate = "".join(parts.values()).replace("\nUNIFOUT", "")
    save(tmp_path, {"old/BASE.DATA": separate + "TSTEP\n2*30 /\n"})
    run_flow(tmp_path / "old/BASE.DATA")
    (tmp_path / "old/BASE.X0000").touch()  # Flow 2022.10 writes none
    deck = forecast(parts, "'../old/BASE'", "TSTEP\n30 /\n").replace("\nUNIFIN", "")
    deck = re.sub(r"(?s)\nDX.*?\nPORO", "\nGDFILE\n'../old/BASE.EGRID' /\nPORO", deck)
    save(tmp_path, {"new/NEXT.DATA": deck})
    sbo_templates.write_from_deck(tmp_path / "new/NEXT.DATA", tmp_path / "study")
    shutil.rmtree(tmp_path / "old")
    file = load_study(tmp_path / "study/study.yaml")
    series = simulate(file, Request({"INJ": 10.0}, None, "full"), tmp_path / "run").series
    assert (series["RESTART"][0], series["TIME"][-1]) == (60, 90)
    assert series["FOPT"][-1] == pytest.approx(20_000 * 90)
    assert (tmp_path / "run/included/BASE.X0000").exists()  # Flow 2026.04 aborts without it


def test_polymer_is_priced_by_its_mass(parts, tmp_path):
    polymer = "PLYVISC\n0 1\n2 5 /\nPLYROCK\n0.05 1 100 1 1E-5 /\nPLYADS\n0 0\n2 1E-6 /\n"
    polymer += "PLMIXPAR\n1 /\nPLYMAX\n2 0 /\n"
    schedule = re.sub(r"'GAS'\s+'OPEN'\s+'RATE'\s+100000", "WATER OPEN RATE 10", parts["SCHEDULE"])
    schedule = schedule.replace("'ORAT' 20000", "BHP 1*")  # Flow fails on a rate with polymer
    mobile_water = "\nSWOF\n0.12 0 1 0\n1 1 0 0 /\nSGOF"
    changed = {
        "RUNSPEC": parts["RUNSPEC"] + "POLYMER\nREGDIMS\n/\n",
        "PROPS": re.sub(r"(?s)\nSWOF.*?\nSGOF", mobile_water, parts["PROPS"]) + polymer,
        "SCHEDULE": schedule + "WPOLYMER\nINJ 0.5 0 /\n/\nTSTEP\n10 /\n",
    }
    save(tmp_path, {"P.DATA": "".join((parts | changed).values())})
    sbo_templates.write_from_deck(tmp_path / "P.DATA", tmp_path / "study")
    file = load_study(tmp_path / "study/study.yaml")
    simulation = simulate(file, Request({"INJ": 4.0}, None, "full"), tmp_path / "run")
    assert simulation.series["FCIT"][-1] == pytest.approx(4 * 10 * 0.5, rel=1e-4)
    free = file.study.economics.model_copy(update={"vector_costs": None})
    without = net_present_value(free, Vectors(simulation.series, simulation.units))
    assert without - simulation.outputs["npv"] == pytest.approx(2 * 20, rel=3e-3)
