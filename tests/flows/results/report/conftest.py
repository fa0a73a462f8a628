"""Stores that are made without Prefect, and the report's text."""

import html
import json
import re
from dataclasses import replace

import pytest

from prefect_sbo.results.report import write_report
from sbo_core import Optimizer, Study
from sbo_core.data.records import Simulation
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.folder import Store
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.inputs import input_digests, templates


def bowl(request):
    """Realization r peaks at a = 3 + r / 10 and b = 6, with 100 + r."""
    shift, a, b = request.realization or 0, request.controls["a"], request.controls["b"]
    return 100 + shift - (a - 3 - shift / 10) ** 2 - 2 * (b - 6) ** 2


def fill(folder, study, run, simulations=None, **setup):
    """Run a study into `folder`. One that stops after some `simulations` is as if it was killed."""
    optimizer = Optimizer(study)
    contents = Contents(Setup("", {}, optimizer.study.model_dump(mode="json"), **setup))
    store = Store(folder, contents)
    store.fold()
    while simulations != len(contents.simulations) and not optimizer.finished:
        requests = optimizer.ask()
        for cycle in optimizer.cycles[len(contents.cycles) :]:
            store.add(cycle)
        contents.simulations |= {each.request.number: each for each in optimizer.imported()}
        for request in requests[:1]:
            contents.simulations[request.number] = run(request, store.new_run_folder(request))
            optimizer.record(contents.simulations[request.number])
    store.fold()
    return folder


@pytest.fixture
def stored(tmp_path):
    """The folder of a study of `model`, which gives a number, outputs, or None for a failure."""

    def make(model=bowl, simulations=None, **settings):
        defaults = {
            "controls": [{"name": name, "min": 0, "max": 10} for name in "ab"],
            "simulators": [{"name": "model"}],
            "objective": {"maximize": "value"},
            "stop": {"max_simulations": 16},
        }
        study = Study.model_validate(defaults | settings)

        def run(request, _):
            if (result := model(request)) is None:
                error = f"stopped at day {request.number}"
                return Simulation(request, None, error=error, log_tail="<b>no licence</b>")
            outputs = result if isinstance(result, dict) else {study.objective.output: result}
            return Simulation(request, outputs, seconds=60)

        return fill(tmp_path / "results", study, run, simulations)

    make.bowl = bowl
    return make


@pytest.fixture(scope="session")
def simulated():
    """Run a study file on its real simulator."""

    def make(path, folder):
        file = load_study(path)

        def run(request, run_folder):
            simulation = simulate(file, request, run_folder)
            assert simulation.succeeded, simulation
            return replace(simulation, folder=str(run_folder.relative_to(folder)))

        return fill(folder, file.study, run, templates=templates(file), inputs=input_digests(file))

    return make


class Report:
    def __init__(self, folder):
        self.path = write_report(folder)
        self.source, _, scripts = self.path.read_text(encoding="utf-8").partition("<script")
        self.data = json.loads(re.match("[^>]*>([^<]*)", scripts)[1]) if scripts else None
        self.sections = dict(re.findall(r'<section id="(\w+)">(.*?)</section>', self.source, re.S))

    def text(self, section):
        return _plain(self.sections[section])

    def rows(self, section):
        rows = re.findall("<tr>(.*?)</tr>", self.sections[section], re.S)
        cells = ([_plain(cell) for cell in re.findall("<td.*?</td>", row, re.S)] for row in rows)
        return [row for row in cells if row]


def _plain(markup):
    spaced = re.sub(r"</(div|td|th|text)>", " ", markup)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", spaced)).split())


@pytest.fixture(scope="session")
def report():
    return Report
