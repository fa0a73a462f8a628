import math
import shutil

import pytest

import sbo_templates
from sbo_core.data.records import Request
from sbo_core.errors import InputError, SboError
from sbo_core.study.loading import load_study
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def test_branin_is_ready_and_has_its_published_minimum(tmp_path):
    sbo_templates.write("branin", tmp_path / "a" / "b", None)
    assert listing(tmp_path / "a" / "b") == ["README.md", "model.py", "study.yaml"]
    file = load_study(tmp_path / "a" / "b" / "study.yaml")
    check_study(file)
    request = Request({"x1": math.pi, "x2": 2.275}, None, "branin")
    outputs = simulate(file, request, tmp_path / "run").outputs
    assert outputs == {"value": pytest.approx(0.397887, abs=1e-6)}


def test_the_tools_of_a_template_are_run_and_not_copied(tmp_path):
    sbo_templates.write("waterflood", tmp_path, None)
    assert not list(tmp_path.rglob("*.py*"))
    check_study(load_study(tmp_path / "study.yaml"))


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "model.py").write_text("mine")
    with pytest.raises(InputError, match=r"already holds model\.py"):
        sbo_templates.write("branin", tmp_path, None)
    assert listing(tmp_path) == ["model.py"]
    assert (tmp_path / "model.py").read_text() == "mine"


@pytest.mark.parametrize("name", ["egg", "branin", "../egg"])
def test_bad_arguments_leave_nothing(tmp_path, name):
    with pytest.raises(InputError):
        sbo_templates.write(name, tmp_path / "study", tmp_path / "no data")
    assert listing(tmp_path) == []


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    def move(source, target):
        shutil.copy(source, target)
        if target.name == "model.py":
            raise OSError("No space left on device")

    monkeypatch.setattr(shutil, "move", move)
    with pytest.raises(SboError, match="No space left"):
        sbo_templates.write("branin", tmp_path / "a" / "b", None)
    assert listing(tmp_path) == []
