import hashlib

from sbo_simulators.validation.inputs import input_digests, templates


def test_a_deck_depends_on_all_that_it_includes(write_study, tmp_path):
    (tmp_path / "PVT.INC").write_text("PVTW\n1 /\n")
    texts = {
        "A.j2": f"INCLUDE\n'{tmp_path}/PVT.INC' /\n{{% include realization ~ '.j2' %}}",
        "1.j2": "TSTEP\n1 /\n{% if controls.x == 3 %}{% include 'rare.j2' %}{% endif %}",
        "2.j2": "TSTEP\n2 /\n",
        "rare.j2": "",
    }
    data = {"r1/grid/PERM.INC": "1", "r2/grid/PERM.INC": "2"}
    simulator = {"template": "A.j2", "files": ["r{{ realization }}/grid"]}
    sections = {"realizations": [1], "validation": {"realizations": [2]}}
    file = write_study(simulator, texts | data | {"notes.txt": ""}, **sections)
    digests = input_digests(file)["m"]
    assert set(digests["all"]) == {*texts, "../PVT.INC"}
    assert digests["2"] == {"r2/grid/PERM.INC": hashlib.sha256(b"2").hexdigest()}
    assert templates(file) == texts


def test_a_template_changes_with_its_text_and_not_with_its_saving(script_study):
    def digest(data):
        return input_digests(script_study("", {"in.txt.j2": data}))["m"]["all"]["in.txt.j2"]

    assert digest(b"a\nb\n") == digest("a\r\nb\r\n".encode("utf-16")) != digest(b"a\nc\n")


def test_a_function_depends_on_the_siblings_that_it_imports(write_study):
    modules = {
        "code/model.py": "import numpy, helper\nfrom physics import flow",
        "code/helper.py": "import model",
        "code/physics/__init__.py": "",
        "code/physics/flow.py": "from .tables import oil",
        "code/physics/tables.py": "",
    }
    simulator = {"kind": "python", "function": "code/model.py:f"}
    file = write_study(simulator, modules | {"code/plot.py": ""})
    assert set(input_digests(file)["m"]["all"]) == set(modules)


def test_a_command_depends_on_its_script_and_not_on_its_interpreter(script_study):
    assert set(input_digests(script_study(""))["m"]["all"]) == {"in.txt.j2", "model.py"}
