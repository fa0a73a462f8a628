import base64
import html
import re
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from prefect_sbo.artifact import artifact_key, progress_page
from prefect_sbo.plot import progress_plot
from sbo_core.records import Best, Cycle, Outlook, Phase, Request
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


def test_the_users_text_stays_text():
    text = "<script>a</script> | *b* ![c](d) `e` &amp;"
    page = MarkdownIt("commonmark").enable("table").render(progress_page(contents([1, 2], text)))
    assert f"<h2>{html.escape(text)}</h2>" in page
    assert f">{html.escape(text)}</td>" in page
    plot = base64.b64decode(re.search(r"base64,([\w+/=]+)", page)[1])
    assert "<script>a</script>" in "".join(ElementTree.fromstring(plot).itertext())
    assert artifact_key(text) == "script-a-script-b-c-d-e-amp-progress"


def test_the_line_meets_the_ticks_that_name_its_values():
    panel = ElementTree.fromstring(progress_plot(contents([2e6, 3e6, 6e6]))).find(f"{SVG}g")
    labels = [text.text for text in panel.findall(f"{SVG}text[@text-anchor='end']")]
    rules = [re.search(" (.*)H", path.get("d"))[1] for path in panel.findall(f"{SVG}path")]
    heights = dict(zip(labels, rules, strict=True))
    points = panel.find(f"{SVG}polyline").get("points").split()
    assert [point.split(",")[1] for point in points] == [heights[f"{n}M"] for n in (2, 3, 6)]


@pytest.mark.parametrize(
    ("values", "gain"),
    [([0.0], 0.0), ([1e9, 1e9 + 1e-6], 1e-300), ([-1e-12, 3e-12], 1e20), (range(5000), 1.0)],
)
def test_any_study_has_a_small_plot(values, gain):
    plot = progress_plot(contents(values, gain=gain))
    assert ElementTree.fromstring(plot).findall(f".//{SVG}circle")
    assert not re.search(rb"nan|inf\b", plot)
    assert len(plot) < 25_000
