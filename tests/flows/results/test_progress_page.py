import base64
import html
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from prefect_sbo.results.progress import Progress, State
from prefect_sbo.results.progress_page import artifact_key, progress_page
from sbo_core.data.records import Best, Cycle, Outlook, Phase, Request, Simulation
from sbo_core.store.contents import Contents, Setup
from sbo_core.study import Study

SVG = "{http://www.w3.org/2000/svg}"


def contents(values, text="x", gain=1.0):
    study = Study(
        name=text,
        controls=[{"name": text, "min": 0, "max": 1, "unit": text}],
        simulators=[{"name": "m"}],
        objective={"maximize": text, "unit": text},
    )
    requests, outlook = (Request({text: 0.5}, None, "m"),), Outlook(gain, gain / 2, 0.5, 1.0)
    cycles = [
        Cycle(number, Phase.SEARCH, requests, "", best=Best({text: 0.5}, value), outlook=outlook)
        for number, value in enumerate(values)
    ]
    return Contents(Setup("", {}, study.model_dump(mode="json")), cycles)


def page_of(contents):
    return progress_page(Progress(contents, Path(), None, State.RUNNING))


def plot_of(page):
    return base64.b64decode(re.search(r"base64,([\w+/=]+)", page)[1])


def rendered(page):
    return MarkdownIt("commonmark").enable("table").render(page)


def test_the_users_text_stays_text():
    text = "<script>a</script> | *b* ![c](d) `e` &amp;"
    page = rendered(page_of(contents([1, 2], text)))
    assert f"<h2>{html.escape(text)}</h2>" in page
    assert f">{html.escape(text)}</td>" in page
    assert "<script>a</script>" in "".join(ElementTree.fromstring(plot_of(page)).itertext())
    assert artifact_key(text) == "script-a-script-b-c-d-e-amp-progress"


def test_the_line_meets_the_ticks_that_name_its_values():
    panel = ElementTree.fromstring(plot_of(page_of(contents([2e6, 3e6, 6e6]))))
    heights = {text.text: text.get("y") for text in panel.find(f"{SVG}g").findall(f"{SVG}text")}
    points = panel.find(f"{SVG}path[@class='line']").get("d").split()
    assert [point.split(",")[1] for point in points] == [heights[f"{n}M"] for n in (2, 3, 6)]


@pytest.mark.parametrize(
    ("values", "gain"),
    [([0.0], 0.0), ([1e9, 1e9 + 1e-6], 1e-300), ([-1e-12, 3e-12], 1e20), (range(5000), 1.0)],
)
def test_any_study_has_a_small_plot(values, gain):
    page = page_of(contents(values, gain=gain))
    plots = [base64.b64decode(each) for each in re.findall(r"base64,([\w+/=]+)", page)]
    assert len(plots) == 2
    for plot in plots:
        assert ElementTree.fromstring(plot).findall(f"{SVG}path[@class='line']")
        assert not re.search(rb"nan|inf\b", plot)
    assert len(page) < 20_000


def test_the_latest_failures_show_the_end_of_their_logs_as_text():
    study = contents([1.0])
    log = "early\n" * 1000 + "```\n<b>last</b>\r# words \x1b[31m"
    for number in range(1, 5001):
        request = Request({"x": 0.5}, None, "m", number)
        study.simulations[number] = Simulation(request, None, error="*it* died", log_tail=log)
    page = page_of(study)
    assert len(page) < 20_000
    assert "Simulation 5000 (m) failed: *it* died" in rendered(page)
    blocks = re.findall("<pre><code>(.*?)</code></pre>", rendered(page), re.DOTALL)
    assert len(blocks) == 3
    assert all(re.search(r"```\n&lt;b&gt;last&lt;/b&gt;.# words", block) for block in blocks)
