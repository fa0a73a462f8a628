"""The charts and the table that a reader explores: their data, and a real browser on them."""

import re
from itertools import product

import numpy as np
import pytest
from playwright.sync_api import expect

from prefect_sbo.results.report import explorer
from sbo_core.store.folder import read

ODD = "</script><b>&amp;<a href='x'>"


def hill(a, b, c):
    return 100 - 3 * (a - 3) ** 2 - (b - 6) ** 2 - c


@pytest.fixture
def folder(stored):
    def model(request):
        return None if request.number % 10 == 0 else hill(*request.controls.values())

    return stored(
        model,
        controls=[{"name": name, "min": 0, "max": 10} for name in ("a", "b", ODD)],
        constraints=[{"linear": {"a": 1, "b": 1}, "max": 15.01}],
        design={"size": 39, "points": [{"a": 5, "b": 5, ODD: 5}]},
        stop={"max_cycles": 1},
    )


def test_the_surrogate_over_two_controls_is_the_model_with_the_third_at_its_best(folder, report):
    data = report(folder).data
    controls = [each for each in data["columns"] if each.get("role") == "control"]
    axes, pairs = data["surrogate"]["axes"], data["surrogate"]["pairs"]
    assert [axis["title"] for axis in axes] == ["a", "b", ODD], "the weightiest first"
    assert len(pairs) == 3
    for key, pair in pairs.items():
        first, second = map(int, key.split())
        points = np.tile([each["answer"] for each in controls], (len(pair["objective"]), 1))
        points[:, [first, second]] = list(product(axes[first]["grid"], axes[second]["grid"]))
        truth = hill(*points.T)
        assert np.abs(pair["objective"] - truth).mean() < 0.02 * np.ptp(truth)
        assert {*np.flatnonzero(points[:, :2].sum(axis=1) > 15.01)} <= {*pair["infeasible"]}
        assert len(pair["infeasible"]) < len(points) / 2


def test_a_study_too_large_for_the_page_says_what_it_lacks(stored, report, monkeypatch):
    monkeypatch.setattr(explorer, "MAX_AXES", 2)
    monkeypatch.setattr(explorer, "MAX_CELLS", 6 * 20)
    folder = stored(
        lambda run: 9 * sum(run.controls["q"]) + 5 * run.controls["a"] + run.controls["b"],
        controls=[{"name": name, "min": 0, "max": 1} for name in ("idle", "b", "a")]
        + [{"name": "q", "min": 0, "max": 1, "periods": 3}],
        design={"size": 20},
        stop={"max_cycles": 0},
    )
    page = report(folder)
    names = [each["name"] for each in page.data["columns"] if each.get("role") == "control"]
    assert names == ["b", "a", "q[1]", "q[2]", "q[3]"]
    assert "it lacks 1 column," in page.text("simulations")
    assert [axis["controls"] for axis in page.data["surrogate"]["axes"]] == [[2, 3, 4], [1]]
    assert "periods move together. The choice lacks the 2 controls" in page.text("surface")


def test_a_dot_of_the_cross_validation_names_its_simulation(folder, report):
    dots = re.findall(
        r'cx="([\d.]+)".*<title>Simulation (\d+)<', report(folder).sections["accuracy"]
    )
    results = {
        n: run.outputs["value"] for n, run in read(folder).simulations.items() if run.outputs
    }
    assert len(dots) == len(results)
    pixels, values = zip(*((float(x), results[int(number)]) for x, number in dots), strict=True)
    assert np.corrcoef(pixels, values)[0, 1] == pytest.approx(1)


def test_every_control_of_the_page_works_and_the_users_text_stays_text(folder, report, page):
    runs, complaints, requests = read(folder).simulations, [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report(folder).path.as_uri())

    def rows():
        page.wait_for_selector("body[data-ready]")
        return list(map(int, page.locator("#table tbody td:first-child").all_inner_texts()))

    def traces(chart):
        return page.locator(f"#{chart}-chart").evaluate("chart => chart.data")

    def move_to(chart, x, y):
        page.locator(f"#{chart}-chart").evaluate("c => c.scrollIntoView({block: 'center'})")
        box = page.locator(f"#{chart}-chart .nsewdrag").bounding_box()
        layout = page.locator(f"#{chart}-chart").evaluate("chart => chart.layout")
        across = np.interp(x, layout["xaxis"]["range"], [0, box["width"]])
        down = np.interp(y, layout["yaxis"]["range"], [box["height"], 0])
        page.mouse.move(box["x"] + across, box["y"] + down, steps=2)

    assert rows() == list(range(1, 16))
    page.click("#next")
    assert rows() == list(range(16, 31))
    page.click("#previous")
    page.get_by_role("button", name="value").click()
    ranked = sorted((n for n in runs if runs[n].outputs), key=lambda n: -runs[n].outputs["value"])
    assert rows() == ranked[:15]
    page.get_by_role("button", name="value").click()
    assert rows() == ranked[::-1][:15]

    page.get_by_role("button", name="Simulation").click()
    page.get_by_label("Filter Status").fill("FAIL")
    assert rows() == [10, 20, 30, 40]
    assert sum(len(each["x"]) for each in traces("cycles") if each["mode"] == "markers") == 4
    for text, kept in {"> 0.02k": [30, 40], "30 to 15": [20, 30], "10": [10]}.items():
        page.get_by_label("Filter Simulation").fill(text)
        assert rows() == kept
    page.get_by_label("Filter Simulation").fill("1,0")
    expect(page.locator("#matching")).to_contain_text("4 of 41 simulations: Simulation 1,0 (not")
    page.click("#clear")
    assert rows() == list(range(1, 16))

    lowest = min(runs, key=lambda number: runs[number].request.controls[ODD] + 99 * (number > 40))
    a, _, odd = runs[lowest].request.controls.values()
    page.select_option("#cycles-column", label=ODD)
    page.select_option("#surface-y", label=ODD)
    page.select_option("#surface-x", label=ODD)
    assert (
        page.locator("#surface-chart .xtitle, #cycles-chart .ytitle").all_text_contents()
        == [ODD] * 2
    )
    surface, answer = traces("surface")[0], traces("surface")[-1]
    assert surface["z"][-1][0] == pytest.approx(hill(10, 6, 0), abs=10), "a is up, as they swapped"
    assert answer["y"] == pytest.approx([runs[ranked[0]].request.controls["a"]], rel=1e-5)
    for chart, x, y in (("cycles", 0, odd), ("surface", odd, a), ("parallel", 2, odd / 10)):
        move_to(chart, x, y)
        label = page.locator(f"#{chart}-chart .hovertext")
        expect(label).to_contain_text(re.compile(f"^Simulation {lowest}\\D"))
        expect(label).to_contain_text(ODD)

    move_to("parallel", 0.8, 0.7)
    page.mouse.down()
    move_to("parallel", 1.2, 0.9)
    page.mouse.up()
    expect(page.locator("#matching")).to_contain_text(": b ")
    low, high = map(float, page.get_by_label("Filter b", exact=True).input_value().split(" to "))
    assert (low, high) == pytest.approx((7, 9), abs=0.1)
    assert rows() == [n for n in runs if low <= runs[n].request.controls["b"] <= high]

    with page.expect_download() as saving:
        page.locator("#parallel-chart .modebar-btn").first.click()
    assert saving.value.path().read_bytes().startswith(b"\x89PNG")

    page.set_viewport_size({"width": 400, "height": 800})
    page.reload()
    rows()
    assert page.evaluate("document.documentElement.scrollWidth") == 400, "it fits a telephone"
    assert {url for url in requests if not url.startswith("blob:")} == {page.url}
    assert complaints == []
