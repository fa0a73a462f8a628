import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from prefect_sbo import read_results
from prefect_sbo.results.report.ensemble import exceeded
from prefect_sbo.results.report.wording import prices
from prefect_sbo.results.status import description, facts, summary
from sbo_core import Study
from sbo_core.data.records import Request
from sbo_core.store.folder import Store, read

PLAN = {"a": 5, "b": 5}
WHOLE = {"method": "expected_improvement"}


def number(text):
    return float(text.replace(",", "").replace("−", "-").rstrip("%"))


def test_it_opens_with_the_answer_its_spread_and_its_gain(stored, report):
    folder = stored(
        realizations="1-5",
        simulators=[{"name": "model", "cost": 2}],
        objective={"maximize": "npv", "unit": "USD"},
        design={"points": [PLAN]},
        validation={"realizations": "8-9"},
        stop={"max_simulations": 34},
    )
    page, status = report(folder), summary(read(folder))
    answer, plan = (
        np.array([stored.bowl(Request(controls, r, "model")) for r in range(1, 10)])
        for controls in (status["best"]["controls"], PLAN)
    )
    text, gain = page.text("answer"), (answer - plan)[:5].mean()
    assert next(iter(page.sections)) == "answer"
    assert f"expected NPV to {answer[:5].mean():.4g} USD" in text
    assert f"{gain:.3g} USD ({gain / plan[:5].mean():.1%}) better than your plan" in text
    for name, below in {"P90": 10, "P50": 50, "P10": 90}.items():
        assert f"{name} {np.percentile(answer[:5], below):.4g} USD" in text
    assert f"is {answer[7:].mean():.4g} USD, against {plan[7:].mean():.4g} USD" in text
    assert "Why it stopped. The budget of 34 simulations" in text
    assert f"Cost of the study {status['cost']:g} USD" in text
    shown = {row[0]: number(row[1]) for row in page.rows("answer")}
    assert shown == pytest.approx(status["best"]["controls"], rel=1e-5)
    assert "5 of the 5 realizations" in page.text("ensemble")


def test_a_lower_value_is_a_gain_in_a_study_that_minimizes(stored, report):
    folder = stored(
        lambda request: 110 - stored.bowl(request),
        objective={"minimize": "rmse"},
        design={"points": [PLAN], "size": 10},
        stop={"max_simulations": 18},
    )
    page, best = report(folder), summary(read(folder))["best"]["value"]
    assert f"Gain over your plan +{16 - best:.3g} your plan gives 16" in page.text("answer")
    assert "P90" not in page.text("answer")
    prospects = page.text("prospects")
    estimate, low, high = re.search(
        r"optimum (\S+) 90% interval: (\S+) to (\S+)", prospects
    ).groups()
    assert number(low) <= number(estimate) <= number(high)
    assert re.search(r"Possible gain reached [\d.>]+%", prospects)
    assert re.search(r"Track record. \d of 7 cycles beat their target", prospects)
    assert {"Gaussian process", "quadratic", "MARS"} <= {row[0] for row in page.rows("accuracy")}


@pytest.mark.parametrize("repeats", [[1], [1, 1], [1] * 10, [9, 1], [1, 2, 1], [1, 18, 1, 4]])
def test_the_percentiles_are_numpys_with_each_value_repeated_by_its_weight(repeats):
    values = np.random.default_rng(1).normal(size=len(repeats))
    expected = np.percentile(np.repeat(values, repeats), [10, 50, 90])
    assert exceeded(values, np.array(repeats) / 7) == pytest.approx(expected)


def test_the_percentiles_of_uneven_weights_are_those_of_their_density():
    # A density of 2x between 0 and 1 has the quantiles √p.
    grid = np.linspace(1e-30, 1, 1001)
    assert exceeded(grid, grid) == pytest.approx(np.sqrt([0.1, 0.5, 0.9]), abs=0.002)


STUDIES = {
    "not begun": ({"simulations": 0}, "The study has not begun"),
    "no success yet": ({"model": lambda _: None, "simulations": 2}, "no answer yet"),
    "failed": ({"model": lambda _: None}, "ended without an answer"),
    "killed in its design": ({"simulations": 2}, "The best controls so far"),
    "killed while estimating": (
        {"realizations": "1-4", "simulations": 9, "stop": {"max_simulations": 30}},
        "partly predicted",
    ),
    "flat": ({"model": lambda _: 0.0, "design": {"points": [PLAN]}}, "the same as your plan"),
    "infeasible": (
        {"constraints": [{"output": "value", "min": 200}], "stop": {"max_cycles": 1}},
        "meet the constraints",
    ),
    "with risk": (
        {"realizations": {1: 1, 2: 3}, "objective": {"maximize": "value", "risk": {"cvar": 0.5}}},
        "mean value of the worst 50%",
    ),
    "two simulators": (
        {"realizations": "1-2", "simulators": [{"name": "m", "cost": 3}, {"name": "n", "cost": 1}]},
        "simulated on 2 realizations",
    ),
    "100 realizations": (
        {
            "realizations": "1-100",
            "design": {"points": [PLAN], "size": 8},
            "stop": {"max_cycles": 1},
        },
        "simulated on 100 realizations",
    ),
    "periods, whole numbers and constraints": (
        {
            "model": lambda run: {"value": run.controls["n"] - np.var(run.controls["q"]), "w": 1.0},
            "controls": [
                {"name": "q", "min": 1, "max": 100, "scale": "log", "periods": 3},
                {"name": "n", "min": 1, "max": 9, "integer": True},
            ],
            "constraints": [{"linear": {"q": 1, "n": 1}, "max": 50}, {"output": "w", "max": 2}],
            "design": {"size": 12},
            "stop": {"max_cycles": 1},
        },
        "q period 3",
    ),
    "a fixed control and another surrogate": (
        {
            "controls": [
                {"name": "a", "min": 0, "max": 9},
                {"name": "b", "fixed": 2},
            ],
            "surrogate": {"model": "auto"},
            "stop": {"max_simulations": 9},
        },
        "b fixed 2",
    ),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_any_study_has_a_whole_page(stored, report, kind):
    settings, expected = STUDIES[kind]
    page = report(stored(**settings))
    assert expected in page.text("answer")
    assert ("Not finished" in page.source) == ("simulations" in settings)
    assert not re.search(r"\b(nan|inf|None)\b", page.source)
    assert not re.search(r"src=|url\(|href=\"(?!#|data:,)", page.source)
    for picture in re.findall("<svg.*?</svg>", page.source, re.DOTALL):
        ElementTree.fromstring(picture)


def test_it_tells_which_parameters_a_calibration_identifies(stored, report):
    def error(request):
        sharp, gain, loss, _ = request.controls.values()
        return 4 * (sharp - 0.3) ** 2 + 4 * (gain - loss) ** 2

    names = ["sharp", "gain", "loss", "idle"]
    folder = stored(
        error,
        controls=[{"name": name, "min": 0, "max": 1} for name in names],
        objective={"minimize": "value"},
        design={"size": 50},
        stop={"max_cycles": 4},
    )
    page = report(folder)
    rows = {row[0]: row for row in page.rows("effects")}
    assert {name: row[-1] for name, row in rows.items()} == dict.fromkeys(names, "not") | {
        "sharp": "tightly"
    }
    assert "idle hardly matters" in page.text("effects")
    assert "give it fixed" in page.text("effects")
    tolerance = number(re.search(r"is within (\S+),", page.text("effects"))[1])
    reach = np.sqrt(tolerance / 4)
    low, high = map(number, rows["sharp"][6].split(" to "))
    assert (low, high) == pytest.approx((0.3 - reach, 0.3 + reach), abs=0.02)
    low, high = map(number, rows["gain"][5].split(" to "))
    assert high - low < 2.5 * reach, "moved alone, it would seem to be identified"
    # The variances of the two terms are 16 × 0.0189 and 16 × 7/180.
    assert number(rows["sharp"][2]) == pytest.approx(100 * 0.0189 / (0.0189 + 7 / 180), abs=3)


def test_a_value_that_lacks_a_realization_is_marked_everywhere(stored, report):
    folder = stored(
        lambda request: None if request.realization == 2 else stored.bowl(request),
        realizations="1-3",
        objective={"maximize": "value", "min_realizations": 2},
        search=WHOLE,
        stop={"max_simulations": 18},
    )
    page, contents, mark = report(folder), read(folder), "without realization 2, which failed"
    assert mark in page.text("answer")
    assert "simulated on 2 of 3 realizations" in page.text("answer")
    assert mark in description(contents, folder)
    assert summary(contents)["best"]["left_out"] == [2]
    tables = read_results(folder)
    assert {*tables["best"]["left_out"], *tables["candidates"]["left_out"]} == {"2"}

    failed = len(contents.failures)
    assert f"{failed} × stopped at day" in page.text("failures"), "one cause, whatever the day"
    assert "on realization 2." in page.text("failures")
    crashed = [run.request.controls["a"] for run in contents.failures]
    assert f"a {min(crashed):.6g} to {max(crashed):.6g}" in page.text("failures")
    assert "<b>no licence</b>" in page.text("failures")


def test_a_crash_on_its_worst_realization_gains_the_answer_nothing(stored, report):
    def model(request):
        crashes = request.realization in (1, 5) and request.controls != PLAN
        return None if crashes else 10 * request.realization + 50 * (request.controls != PLAN)

    folder = stored(
        model,
        realizations="1-3",
        objective={"maximize": "value", "min_realizations": 2},
        design={"size": 0, "points": [PLAN, {"a": 1, "b": 1}]},
        validation={"realizations": "4-6"},
        search=WHOLE,
        stop={"max_cycles": 0},
    )
    text, status = report(folder).text("answer"), description(read(folder), folder)
    assert "Gain over your plan +50 " in text, "not the 55 between the two means"
    assert "is 100 (without realization 5, which failed), against 50 for your plan" in text
    assert re.search(r"of the answer +100 \(without realization 5.*\n.*of the plan +50\n", status)


def test_imported_simulations_are_counted_apart(stored, report, tmp_path):
    rows = [f"{a},{b},{-((a - 3) ** 2) - b}" for a in (1, 4, 8) for b in (2, 7)]
    (tmp_path / "past.csv").write_text("\n".join(["a,b,value", *rows, "9,9,"]))
    folder = stored(
        simulators=[{"name": "model", "cost": 5}],
        design={"table": str(tmp_path / "past.csv"), "size": 0},
        stop={"max_simulations": 2},
    )
    status = summary(read(folder))
    assert (status["imported"], status["simulations"]["succeeded"]) == (7, 2)
    page = report(folder)
    assert "Cost of the study 10 2 simulations · 7 more imported" in page.text("answer")
    assert "No simulation failed. The starting table has 1 run without" in page.text("failures")
    assert read_results(folder)["simulations"]["imported"].sum() == 7


TWO_POINTS = {
    "design": {"size": 0, "points": [PLAN, {"a": 3, "b": 6}]},
    "search": WHOLE,
    "stop": {"max_cycles": 0},
}


def test_a_warning_of_a_run_behind_the_answer_stands_beside_it(stored, report):
    folder = stored(realizations="1-2", **TWO_POINTS)
    contents = read(folder)
    warnings = {1: "shut P1 on day 30", 2: "2 bugs", 4: "shut P1 on day 90"}
    for number, text in warnings.items():
        contents.simulations[number] = replace(contents.simulations[number], log_tail=text)
    Store(folder, contents).fold()
    page = report(folder)
    assert "the answer and your plan came with a warning: shut P1 on day 90" in page.text("answer")
    assert "of your plan came with a warning: 2 bugs" in page.text("answer")
    assert "2 × shut P1 on day 90 Simulations 1, 4." in page.text("failures")
    assert read_results(folder)["simulations"]["warnings"][1] == "2 bugs"


def test_a_result_that_is_set_aside_is_marked_and_has_no_value_on_the_page(stored, report):
    folder = stored(lambda run: [3, 1, 50, 4][run.number - 1], simulations=4, design={"size": 9})
    contents = read(folder)
    contents.simulations[3] = replace(contents.simulations[3], set_aside="digest")
    Store(folder, contents).fold()
    page = report(folder)
    columns = {each.get("role"): each["values"] for each in page.data["columns"]}
    assert (columns["objective"], columns["status"][2]) == ([3, 1, None, 4], "set aside")
    assert "bring the value to 4." in page.text("answer")
    assert "the 1 simulation set aside" in page.text("answer")
    assert read_results(folder)["simulations"]["status"][2] == "set_aside"


def test_no_figure_outlives_a_change_of_the_study_file(stored, report):
    folder = stored(realizations="1-2", **TWO_POINTS)
    contents = read(folder)
    settings = {**contents.setup.settings, "realizations": {"1": 9, "2": 1}}
    contents.setup = replace(contents.setup, settings=settings)
    Store(folder, contents).fold()  # as a run does that is interrupted before its first decision
    page, value = report(folder), 0.9 * 100.99 + 0.1 * 101.96
    assert f"{value:g}, simulated on 2 realizations" in page.text("answer")
    assert "The study file has changed since" in page.text("answer")
    assert "changed after 4 simulations" in page.text("convergence")
    assert read_results(folder)["best"]["objective"][0] == pytest.approx(value)


def test_an_estimate_is_compared_with_the_plan_where_that_did_not_fail(stored, report):
    def model(request):
        if request.controls == PLAN and request.realization == 1:
            return None
        return stored.bowl(request) + 100 * request.realization

    folder = stored(
        model,
        simulations=14,
        realizations="1-3",
        objective={"maximize": "value", "min_realizations": 2},
        design={"points": [PLAN]},
        stop={"max_simulations": 40},
    )
    best = read_results(folder)["best"].iloc[0]
    gain = np.mean(
        [model(Request(dict(best), r, "")) - model(Request(PLAN, r, "")) for r in (2, 3)]
    )
    stated = re.search(r"Gain over your plan (\S+)", report(folder).text("answer"))[1]
    assert best["estimated"]
    assert number(stated) == pytest.approx(gain, abs=3), "the two means differ by about −45"


def test_it_tells_what_went_wrong_with_the_plan_and_on_unseen_geology(stored, report):
    def model(request):
        if request.controls == PLAN and request.realization == 2:
            return None
        return {"value": stored.bowl(request), "water": 10.0 * request.realization}

    folder = stored(
        model,
        realizations="1-2",
        validation={"realizations": "3-4"},
        constraints=[{"output": "water", "max": 35}],
        **TWO_POINTS,
    )
    text = report(folder).text("answer")
    assert "unknown your plan failed on realization 2" in text
    assert "breaks the constraint on water (at most 35): it gives 30 to 40." in text
    assert "(at most 35): the answer gives 10 to 20." in text


def test_values_that_lie_close_together_are_told_apart(stored, report):
    text = report(stored(lambda run: 2e5 + stored.bowl(run), **TWO_POINTS)).text("answer")
    assert "value to 200,100, which" in text
    assert "your plan gives 200,094" in text


def test_a_design_in_progress_shows_each_result_and_the_best_so_far(stored, report):
    folder = stored(lambda run: [3, 1, 5, 4][run.number - 1], simulations=4, design={"size": 9})
    page = report(folder)
    chart = ElementTree.fromstring(re.search("<svg.*</svg>", page.sections["convergence"], re.S)[0])
    dots, line = (
        re.findall(r"([\d.]+)[ ,]([\d.]+)", chart.find(f"*[@class='{shape}']").get("d"))
        for shape in ("specks", "line")
    )
    assert len(dots) == 4
    assert (line[0], line[-2], line[-1]) == (dots[0], dots[2], (dots[3][0], dots[2][1]))
    assert "4 minutes of run time" in page.text("answer")


def test_the_prices_behind_an_npv_are_stated():
    study = Study(
        controls=[{"name": "a", "min": 0, "max": 1}],
        simulators=[{"name": "model"}],
        objective={"maximize": "npv"},
        economics={
            "liquid_unit": "stb",
            "water_injection_cost": 2,
            "price_table": {"2030-01-01": {"oil_price": 70}, "2031-01-01": {"oil_price": 55.5}},
            "discount_rate": 0.075,
            "reference_date": "2029-07-01",
        },
    )
    assert prices(study) == [
        "water injection cost 2 per stb",
        "oil price 55.5 to 70 per stb by date",
        "discounting at 7.5% a year to 2029-07-01",
    ]


@pytest.mark.parametrize(("search", "is_checked"), [({}, True), (WHOLE, False)])
def test_an_outlook_that_the_final_check_has_overtaken_says_so(stored, report, search, is_checked):
    def model(request):
        return stored.bowl(request) + 50 * (request.number > 14)

    folder = stored(model, realizations="1-3", search=search, stop={"max_simulations": 20})
    chance = facts(read(folder))["Probability of improvement"]
    assert ("before the final check" in chance) == is_checked
    assert ("out of date" in report(folder).source) == is_checked
