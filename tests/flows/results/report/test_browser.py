"""A real browser, on a real Prefect UI and on the report."""

import csv
import re

from playwright.sync_api import expect

PATIENCE = 120_000
"""Milliseconds. The UI is a large program, and the machine may be busy."""

SCRIPT, FORMULA = "<script>window.obeyed = 1</script>", "=1+1"
IMAGE = "<img src=x onerror=window.obeyed=1>"
MODEL = f"""
def evaluate(controls, realization):
    if controls[{FORMULA!r}] == 1:
        raise RuntimeError({IMAGE!r})
    return sum((value - 0.4) ** 2 for value in controls.values())
"""


def test_the_printed_link_has_the_essentials_of_a_running_study_on_its_first_screen(
    served, toy, api, until, page
):
    objective = {"minimize": "value", "min_realizations": 2}
    toy.write(realizations="1-3", objective=objective, design={"size": 6}, search={"batch": 2})
    (toy.folder / "broken-3").touch()
    toy.hold(after=6)
    process = served.start("run", toy.path, "--workers", 2)
    process.stdout.readline()
    link = re.search(r"Watch it at (\S+)", process.stdout.readline())[1]
    artifact = f"/artifacts/{link.rpartition('/')[2]}"
    until(lambda: "Best value" in api.get(artifact).json()["data"] and toy.held(), process)
    page.goto(link)
    for essential in (r"Best value: -?\d", r"Time left: .*\d", "RuntimeError: no licence"):
        row = page.get_by_role("listitem").filter(has_text=re.compile(essential))
        expect(row).to_be_in_viewport(ratio=1, timeout=PATIENCE)
    toy.release()
    process.communicate()


def test_the_plots_show_and_the_users_text_stays_text(served, toy, page):
    (toy.folder / "model.py").write_text(MODEL)
    toy.write(
        name=SCRIPT,
        controls=[{"name": name, "min": 0, "max": 1} for name in (SCRIPT, FORMULA)],
        realizations=None,
        objective={"minimize": "value", "unit": "$ <b> $"},
        design={"size": 5, "points": [{SCRIPT: 0, FORMULA: 1}]},
        search={"batch": 2},
        stop={"max_cycles": 1},
    )
    page.goto(re.search(r"Watch it at (\S+)", served("run", toy.path))[1])
    for essential in ("Best value:", f"RuntimeError: {IMAGE}"):
        row = page.get_by_role("listitem").filter(has_text=essential)
        expect(row).to_be_in_viewport(ratio=1, timeout=PATIENCE)
    plot = page.get_by_alt_text("Progress").last
    expect(plot).to_be_visible(timeout=PATIENCE)
    assert plot.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    for name in (SCRIPT, FORMULA):
        expect(page.get_by_role("cell", name=name, exact=True).first).to_be_attached()
    expect(page.locator("pre", has_text=IMAGE).first).to_be_attached()
    assert page.evaluate("window.obeyed") is None

    requests = []
    page.goto("about:blank")
    page.on("request", lambda request: requests.append(request.url))
    served("report", toy.output)
    page.goto((toy.output / "report.html").as_uri())
    assert requests == [page.url]
    assert page.locator("h1").inner_text() == SCRIPT
    names = page.locator("#controls td:first-child").all_inner_texts()
    assert [name.partition(" at its")[0] for name in names] == [SCRIPT, FORMULA]
    assert IMAGE in page.locator("#failures").inner_text()
    expect(page.locator("#convergence svg").first).to_contain_text("($ <b> $)")
    assert page.locator("#effects svg").first.bounding_box()["height"] > 100
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("window.obeyed") is None

    served("export", toy.output)
    with (toy.output / "export/best.csv").open() as table:
        assert next(csv.reader(table))[-2:] == [SCRIPT, f"'{FORMULA}"]
