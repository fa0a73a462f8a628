import json
import sys
from pathlib import Path

import pytest

from sbo_core.study.loading import load_study


@pytest.fixture
def write_study(tmp_path):
    """Writes and loads a study of one simulator, `m`, with its files. Sections take a line each."""

    def write(simulator, files=None, **sections):
        folder = tmp_path / "my study"
        folder.mkdir(exist_ok=True)
        for name, content in (files or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        study = {
            "controls": [{"name": "x", "min": 0, "max": 10}],
            "simulators": [{"name": "m", **simulator}],
            "objective": {"maximize": "value"},
        }
        lines = [f"{key}: {json.dumps(value)}\n" for key, value in (study | sections).items()]
        (folder / "study.yaml").write_text("".join(lines))
        return load_study(folder / "study.yaml")

    return write


@pytest.fixture
def script_study(write_study):
    """A study whose simulator is a Python script, run as a command."""

    def write(script, texts=None, **keys):
        simulator = {"kind": "command", "template": "in.txt.j2", "results": "out.json"}
        return write_study(
            simulator | {"command": [sys.executable, "model.py"]} | keys,
            {"in.txt.j2": "{{ controls.x }}", "model.py": script} | (texts or {}),
        )

    return write


@pytest.fixture
def strip():
    """The text of a deck of ten cells, after replacing each old text by a new one."""

    def edited(*edits):
        deck = (Path(__file__).parent / "runners/STRIP.DATA").read_text()
        for old, new in edits:
            assert old in deck
            deck = deck.replace(old, new)
        return deck

    return edited
