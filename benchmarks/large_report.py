"""The report of 5,000 simulations in Chromium with no network: its size, and when it is ready.

    python -m benchmarks.large_report FOLDER

The simulations are made up: 16 controls that close in on an optimum, on 10 realizations. A report
that is already in FOLDER is measured again, not written again.
"""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from prefect_sbo.results.report import REPORT_FILE, write_report
from sbo_core import Optimizer, Study
from sbo_core.data.records import Best, Cycle, Phase, Request, Simulation
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.folder import Store

CYCLES, BATCH, CONTROLS, REALIZATIONS = 250, 20, 16, 10
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


def store(folder: Path) -> None:
    names = [f"INJ{number + 1}" for number in range(CONTROLS)]
    settings = {
        "controls": [{"name": name, "min": 0, "max": 300, "unit": "m3/day"} for name in names],
        "realizations": f"1-{REALIZATIONS}",
        "simulators": [{"name": "full", "cost": 100}],
        "objective": {"maximize": "npv", "unit": "USD"},
    }
    study = Optimizer(Study.model_validate(settings)).study
    contents = Contents(Setup("", {}, study.model_dump(mode="json")))
    rng = np.random.default_rng(0)
    optimum = rng.uniform(60, 240, CONTROLS)
    for cycle in range(CYCLES):
        points = rng.normal(optimum, 120 / (1 + cycle / 40), (BATCH, CONTROLS)).clip(0, 300)
        requests = []
        for number, point in enumerate(points, cycle * BATCH + 1):
            controls, realization = dict(zip(names, point, strict=True)), 1 + number % REALIZATIONS
            requests.append(Request(controls, realization, "full", number, cycle))
            npv = 9e7 + 1e6 * realization - 300 * np.sum((point - optimum) ** 2)
            outputs, error = ({"npv": npv}, "") if point[0] > 0 else (None, "exited with status 1")
            contents.simulations[number] = Simulation(
                requests[-1], outputs, rng.lognormal(6), folder=f"runs/{number:04d}", error=error
            )
        best = Best(requests[0].controls, 9.5e7, estimated=True) if cycle else None
        phase = Phase.SEARCH if cycle else Phase.DESIGN
        contents.cycles.append(Cycle(cycle, phase, tuple(requests), study.digest(), best=best))
    Store(folder, contents).fold()


def use_every_control(page: Page) -> None:
    for choice in page.locator("select:visible").all():
        choice.select_option(index=1)
    page.get_by_role("button", name="NPV (USD)").click()
    page.click("#next")
    page.get_by_label("Filter Realization").fill("3")
    page.wait_for_selector("body[data-ready]")
    assert page.inner_text("#matching").startswith("500 of 5,000")
    page.click("#clear")
    page.wait_for_selector("body[data-ready]")


def measure(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--no-first-run", *(f"--disable-{each}" for each in QUIET)],
        )
        page, complaints = browser.new_page(offline=True), []
        page.set_default_timeout(120_000)
        page.goto(report.absolute().parent.as_uri())  # a reader's browser is running
        page.wait_for_timeout(5000)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.goto(report.absolute().as_uri())
        page.wait_for_selector("body[data-ready]")
        ready = page.evaluate("performance.now()") / 1000
        painted = page.evaluate("performance.getEntriesByType('paint').at(-1).startTime") / 1000
        work = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
        use_every_control(page)
    print(f"{report.stat().st_size / 1e6:.1f} MB, at a load of {os.getloadavg()[0]:.1f}")
    print(f"the answer shows after {painted:.1f} s, and every chart after {ready:.1f} s")
    print(f"that is {work['TaskDuration']:.1f} s of CPU on the page's thread")
    print(f"console: {complaints or 'nothing'}")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if not (folder / REPORT_FILE).exists():
        store(folder)
        write_report(folder)
    measure(folder / REPORT_FILE)
