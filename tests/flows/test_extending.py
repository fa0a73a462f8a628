"""The manual's example of another package, built, installed and used."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sbo_core.store.folder import read

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text()
MODULE, PROJECT, TEST = re.findall(r"```(?:python|toml)\n(.*?)```", PAGE, re.DOTALL)
STUDY = {
    "controls": [{"name": "x", "min": 0, "max": 4}],
    "simulators": [{"name": "m", "kind": "awk", "template": "m.awk.j2", "options": {"scale": 3}}],
    "objective": {"maximize": "value"},
    "search": {"method": "explorer", "options": {"greed": 1}},
    "stop": {"max_simulations": 10},
}


def test_it_adds_a_rule_and_a_kind_and_a_study_runs_with_both(served, tmp_path):
    assert (MODULE + PROJECT).count("\n") < 60
    (tmp_path / "explorer").mkdir()
    (tmp_path / "explorer/explorer.py").write_text(MODULE)
    (tmp_path / "explorer/pyproject.toml").write_text(PROJECT)
    (tmp_path / "m.awk.j2").write_text(
        'BEGIN { print scale * sin({{ controls.x }}) > "value.txt" }'
    )
    (study := tmp_path / "study.yaml").write_text(json.dumps(STUDY))
    assert "there is no search rule 'explorer'" in served("check", study, status=2)

    offline = ["--no-index", "--no-build-isolation", "--disable-pip-version-check", "--quiet"]
    install = ["install", *offline, "--target", tmp_path / "site", tmp_path / "explorer"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    served.environment["PYTHONPATH"] = str(tmp_path / "site")
    served("run", study, "--workers", 2)
    stored = read(tmp_path / "results")
    assert stored.setup.settings["search"]["method"] == "explorer"
    assert stored.cycles[-1].best.value == pytest.approx(3, abs=0.01)

    (tmp_path / "test_explorer.py").write_text(TEST)
    contract = [sys.executable, "-m", "pytest", "-q", "test_explorer.py"]
    environment = served.environment | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    assert b"3 passed" in subprocess.check_output(contract, cwd=tmp_path, env=environment)

    study.write_text(json.dumps(STUDY | {"search": {"method": "explorer", "options": {"gred": 1}}}))
    assert "search.options.gred: unknown key; it takes greed" in served("check", study, status=2)
