import re

import pytest

from sbo_core.errors import InputError
from sbo_simulators.validation.checking import check_study

DECK = {"kind": "waterflood", "template": "A.DATA.j2"}
SCHEDULE = "TSTEP\n{{ 1 + controls.x }} /\n"
OIL = {"maximize": "FOPT"}


def faults(file):
    with pytest.raises(InputError) as caught:
        check_study(file)
    text = str(caught.value).replace(f"{file.directory}/", "")
    return [line.removeprefix("study.yaml:") for line in text.splitlines()]


def test_all_faults_come_at_once(write_study):
    file = write_study(
        DECK | {"kind": "opm_flow", "command": ["no-such-flow"], "files": ["r{{realization}}.inc"]},
        {"A.DATA.j2": "\n{{ controls.xx }}", "r1.inc": "", "R2.INC": ""},
        objective={"maximize": "npv"},
        realizations="1-2",
        validation={"realizations": "3-4"},
        constraints=[{"output": "peak water", "max": 1}],
    )
    patterns = [
        r"2: simulators\[0\].template \(m\): A.DATA.j2:2: there is no control 'xx'",
        r"2: .*files\[0\].*r2.inc does not exist; did you mean R2.INC\? \(and 2 more",
        r"2: .*command.*'no-such-flow' is not on the PATH",
        r"3: objective.maximize: .*needs the section `economics`",
        r"6: constraints\[0\].output: 'peak water' is no output of a deck",
    ]
    for pattern, fault in zip(patterns, faults(file), strict=True):
        assert re.match(pattern, fault)


@pytest.mark.parametrize(
    ("template", "files", "cause"),
    [
        ("INCLUDE\n'grid/Q.INC' /\n" + SCHEDULE, [], "A.DATA:1: INCLUDE: cannot read"),
        ("RESTART\nold/BASE 3 /\n" + SCHEDULE, [], "no restart file of old/BASE"),
        ("GDFILE\n'GRID' /\n" + SCHEDULE, [], "GDFILE: there is no file GRID"),
        ("-- x\nTSTEP\n1 /\n", [], "controls[0] (x): no template uses it"),
        ("TSTEP\n{{ 1 / controls.x }} /\n", [], "A.DATA.j2:2: float division by zero"),
        (SCHEDULE, ["grid/P.INC", "P.INC"], "would both become P.INC"),
        (SCHEDULE, ["."], "holds the study itself"),
        (SCHEDULE, ["{{ controls.x }}"], "'controls' is undefined"),
    ],
)
def test_a_fault_of_a_deck(write_study, template, files, cause):
    texts = {"A.DATA.j2": template, "grid/P.INC": "", "P.INC": ""}
    [fault] = faults(write_study(DECK | {"files": files}, texts, objective=OIL))
    assert cause in fault


def test_the_base_case_does_not_stand_in_for_the_file_of_a_realization(write_study):
    def study(included, files):
        texts = {"A.DATA.j2": f"INCLUDE\n'{included}' /\n{SCHEDULE}", "base/P": "", "r1/P": ""}
        return write_study(DECK | {"files": files}, texts, objective=OIL, realizations="1")

    [fault] = faults(study("base/P", ["r{{ realization }}/P"]))
    assert "base/P is read, and not r1/P of `files`; for that one write 'P'" in fault
    check_study(study("r{{ realization }}/P", ["base"]))


@pytest.mark.parametrize(
    "use", ["{% for v in controls.values() %}{{ v }}{% endfor %}", "{{ 1 if 3 < controls.x < 4 }}"]
)
def test_a_control_may_be_used_indirectly(write_study, use):
    texts = {"A.DATA.j2": f"-- {use}\nTSTEP\n1 /\n"}
    assert check_study(write_study(DECK, texts, objective=OIL)) == []


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("def f(:", "model.py:1: invalid syntax"),
        ("\nimport no_such_module", "model.py:2: ModuleNotFoundError"),
        ("g = 1", "no function 'f'"),
        ("def f(controls): pass", "must take two arguments"),
    ],
)
def test_a_function_must_load(write_study, model, cause):
    [fault] = faults(write_study({"kind": "python", "function": "model.py:f"}, {"model.py": model}))
    assert cause in fault


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"command": ["./model.py"]}, "chmod"),
        ({"command": ["./model.py"], "files": ["model.py"]}, "chmod"),
        ({"command": ["model.py"]}, "write ./model.py"),
        ({"command": ["sh", "absent.sh"]}, "absent.sh does not exist"),
        ({"results": "../out.json"}, "must lie in the run folder"),
    ],
)
def test_a_fault_of_a_command(script_study, keys, cause):
    [fault] = faults(script_study("", **keys))
    assert cause in fault


def test_nothing_is_simulated_or_left_behind(write_study, tmp_path):
    model = f"def f(controls, realization): open({str(tmp_path / 'ran')!r}, 'w')"
    file = write_study({"kind": "python", "function": "model.py:f"}, {"model.py": model})
    check_study(file)
    assert {path.name for path in tmp_path.rglob("*")} == {"my study", "study.yaml", "model.py"}


def test_a_restart_that_nothing_dates_is_warned_of(write_study):
    deck = "START\n1 JAN 2020 /\nRESTART\nBASE 2 SAVE /\nSCHEDULE\nTSTEP\n3*9 / {{ controls.x }}\n"

    def check(deck, **economics):
        sections = {"objective": {"maximize": "npv"}, "economics": {"oil_price": 1} | economics}
        files = {"A.DATA.j2": deck, "BASE.SAVE": b""}
        return check_study(write_study({"template": "A.DATA.j2"}, files, **sections))

    [warning] = check(deck)
    assert "first time step will earn nothing" in warning
    assert check(deck, cash_from="2020-01-19") == []
    with_history = deck.replace("SCHEDULE", "SCHEDULE\nSKIPREST")
    assert check(with_history) == []
    with pytest.raises(InputError, match="the deck restarts on 2020-01-19"):
        check(with_history, cash_from="2020-01-18")


@pytest.mark.parametrize(
    ("text", "files", "count"),
    [("", ["1.INC"], 1), ("{{ realization }}", [], 0), ("", ["{{ realization }}.INC"], 0)],
)
def test_an_ensemble_of_one_and_the_same_deck_is_warned_of(write_study, text, files, count):
    texts = {"A.DATA.j2": "TSTEP\n9 / {{ controls.x }}" + text, "1.INC": "", "2.INC": ""}
    simulator = {"template": "A.DATA.j2", "files": files}
    file = write_study(simulator, texts, objective={"maximize": "FOPT"}, realizations="1-2")
    assert ["same input on every realization" in each for each in check_study(file)] == [
        True
    ] * count
