import shutil
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import Literal

import pytest
from pydantic import BaseModel

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.simulators import KINDS
from sbo_simulators.runners.kind import Kind
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.testing import KindContract

DECK = (
    (Path(__file__).parent / "STRIP.DATA").read_text().replace("RATE 40", "RATE {{ controls.x }}")
)


def files(simulator, texts, output="value"):
    study = f"""
controls: [{{name: x, min: 10, max: 50}}]
simulators: [{{name: m, {simulator}}}]
objective: {{maximize: {output}}}
"""
    return {"study.yaml": study, **texts}


class TestWaterflood(KindContract):
    files = files("template: A.DATA.j2", {"A.DATA.j2": DECK}, "FOPT")


@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
class TestOpmFlow(KindContract):
    files = files("kind: OPM-Flow, template: A.DATA.j2", {"A.DATA.j2": DECK}, "FOPT")


class TestEclipse(KindContract):
    files = files("kind: eclipse, template: A.DATA.j2", {"A.DATA.j2": DECK}, "FOPT")

    @pytest.fixture(autouse=True)
    def _stand_in(self, tmp_path, monkeypatch):
        run = f'exec "{sys.executable}" -m sbo_simulators.waterflood "$2"'
        (tmp_path / "eclrun").write_text(f'#!/bin/sh\ntest "$1" = eclipse && {run}')
        (tmp_path / "eclrun").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=":")


class TestCommand(KindContract):
    files = files(
        "kind: command, template: in.j2, command: [cp, in, out], results: out",
        {"in.j2": "{{ controls.x }}"},
    )


class TestPython(KindContract):
    files = files("kind: python, function: 'm.py:f'", {"m.py": "f = lambda c, r: c['x']"})


class Sorter(Kind):
    """As a third party would write it."""

    class Options(BaseModel):
        pick: Literal["least", "most"] = "least"

    needs = ("template",)
    program = ("sort", "-g", "-o", "sorted")

    def arguments(self, file, rendered):
        return ["-r", rendered] if self.options.pick == "most" else [rendered]

    def outputs(self, folder):
        return {"value": float((folder / "sorted").read_text().split()[0])}


@pytest.fixture
def _sorter(monkeypatch):
    entry = EntryPoint("sorter", f"{__name__}:Sorter", KINDS.group)
    monkeypatch.setitem(KINDS._entries, "sorter", [entry])
    monkeypatch.setitem(KINDS._loaded, "sorter", Sorter)


@pytest.mark.usefixtures("_sorter")
class TestAThirdPartys(KindContract):
    files = files(
        "kind: sorter, template: in.j2, options: {pick: most}", {"in.j2": "1\n{{ controls.x }}"}
    )

    def test_faults_in_its_keys_are_told_with_their_places(self, write_study):
        with pytest.raises(InputError) as raised:
            write_study({"kind": "sorter", "results": "r", "options": {"pick": "all", "pik": 1}})
        assert {line.partition("simulators[0]")[2] for line in str(raised.value).splitlines()} == {
            " (m): the kind sorter needs `template`",
            ".results (m): does not apply to the kind sorter",
            ".options.pik (m): the kind sorter has no such option; did you mean 'pick'?",
            ".options.pick (m): Input should be 'least' or 'most'",
        }

    def test_an_error_in_its_reader_is_a_failure(self, write_study, tmp_path):
        file = write_study({"kind": "sorter", "template": "in.j2"}, {"in.j2": ""})
        assert "IndexError" in simulate(file, Request({"x": 1}, None, "m"), tmp_path / "run").error


def test_a_stored_simulator_is_read_without_its_kind_or_any_other():
    script = """
import sys
from sbo_core.study.simulators import Simulator
for kind in ("opm_flow", "absent"):
    simulator = Simulator(name="m", kind=kind, options={"any": 1}, cost=3)
assert "sbo_simulators" not in sys.modules
assert simulator.charge(0) == 3 and not simulator.writes_summary
"""
    subprocess.run([sys.executable, "-c", script], check=True)
