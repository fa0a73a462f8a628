"""The product as a new user meets it: from a wheel."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from ruamel.yaml import YAML

import sbo_templates
from sbo_core.study.document import parse

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The command, from a wheel in an environment of its own."""
    tmp_path = tmp_path_factory.mktemp("wheel")

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    python, wheel = tmp_path / "venv/bin/python", next(tmp_path.glob("*.whl"))
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    # It borrows our dependencies. A folder that a .pth file names has its own .pth files ignored,
    # so the editable install of the checkout stays out of sight.
    packages = next(tmp_path.glob("venv/lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(str(Path(h5py.__file__).parents[1]))
    assert str(ROOT) not in run(python, "-c", "import sys; print(sys.path)").replace(sys.prefix, "")
    assert "resume" in run("venv/bin/sbo", "--help")
    return tmp_path / "venv/bin/sbo"


@pytest.mark.parametrize("template", sorted({*sbo_templates.names()} - {"egg", "drogon"}))
def test_the_wheel_runs_each_template_outside_the_checkout(template, installed, served, tmp_path):
    served.program, study = installed, tmp_path / "study.yaml"
    served("init", template, tmp_path)
    settings = parse(study.read_text())[0].plain()
    small = {"design": {"size": 3}, "search": {"batch": 1}, "stop": {"max_cycles": 1}}
    if "realizations" in settings:
        small |= {"realizations": "1-2", "validation": None}
    study.write_text(json.dumps(settings | small))
    served("run", study, cwd=tmp_path)
    status = served.status(tmp_path / "results")
    assert status["best"]["estimated"] is False
    assert (status["cycles"], status["simulations"]["failed"]) == (1, 0)
    if template == "waterflood":  # the wheel holds the report's templates too
        assert "report.html" in served("report", tmp_path / "results")


def test_the_wheel_runs_a_short_egg_study_on_real_flow(served, egg):
    """The study's value must be what its controls give when they are simulated afresh."""
    served("run", egg)
    best = served.status(egg.parent / "results")["best"]
    controls = [f"{name}={value!r}" for name, value in best["controls"].items()]
    assert json.loads(served("evaluate", egg, *controls, "--json"))["value"] == best["value"]
    with h5py.File(egg.parent / "results/study.h5") as file:
        assert set(file["simulations/status"].asstr()) == {"succeeded"}
        assert file["simulations/series/TIME/values"][-1] == 3600
        assert "search" in list(file["cycles/phase"].asstr())


@pytest.fixture
def egg(sbo, installed, shared, tmp_path):
    if not shutil.which("flow"):
        pytest.skip("needs OPM Flow")
    sbo.program = installed
    sbo("init", "egg", tmp_path, "--data", shared / "egg")
    settings = YAML(typ="safe").load(tmp_path / "kor.yaml")
    settings |= {"realizations": "1-2", "design": {"size": 3}, "stop": {"max_simulations": 10}}
    (tmp_path / "short.yaml").write_text(json.dumps(settings))
    return tmp_path / "short.yaml"
