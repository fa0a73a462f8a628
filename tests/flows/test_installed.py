"""The product as a new user meets it: from a wheel, and by the commands in its manual."""

import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_wheel_runs_a_study_outside_the_checkout(served, tmp_path):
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
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert str(ROOT) not in run(python, "-c", "import sys; print(sys.path)").replace(sys.prefix, "")

    served.program = tmp_path / "venv/bin/sbo"
    served("init", "waterflood", tmp_path / "demo")
    study = tmp_path / "demo/study.yaml"
    study.write_text(re.sub(r"max_simulations: \d+", "max_simulations: 14", study.read_text()))
    served("run", study, cwd=tmp_path)
    status = served.status(tmp_path / "demo/results")
    assert status["best"]["value"] > 0
    assert status["simulations"]["failed"] == 0


@pytest.mark.parametrize("page", ["quick-start.md", "commands.md"])
def test_the_commands_in_the_manual_run(served, tmp_path, page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    lines = [line for block in blocks for line in block.splitlines() if line.startswith("sbo ")]
    assert lines
    for line in lines:
        arguments = shlex.split(line, comments=True)[1:]
        if arguments[0] == "run":  # on a small budget, to keep the tests short
            study = tmp_path / arguments[1]
            study.write_text(re.sub(r"(max_simulations:) \d+", r"\1 14", study.read_text()))
        if arguments[0] != "ui":  # it runs until stopped, and has its own test
            assert served(*arguments, cwd=tmp_path)
