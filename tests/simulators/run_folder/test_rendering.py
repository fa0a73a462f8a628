import re

import pytest

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_simulators.deck.keywords import read_keywords
from sbo_simulators.deck.schedule import last_day
from sbo_simulators.run_folder.rendering import LARGEST_COPY, render
from sbo_simulators.validation.inputs import input_digests

DECK = {"kind": "opm_flow", "template": "deck/CASE.DATA.j2"}


@pytest.fixture
def rendered(write_study, tmp_path):
    def rendered(template, controls, realization=None, texts=None, files=()):
        texts = {"deck/CASE.DATA.j2": template} | (texts or {})
        file = write_study(DECK | {"files": files}, texts, objective={"maximize": "FOPT"})
        render(file, Request(controls, realization, "m"), tmp_path / "run")
        return (tmp_path / "run" / "CASE.DATA").read_bytes().decode()

    return rendered


@pytest.mark.parametrize("value", [0.1 + 0.2, 1 / 3e9, 1e22 / 7, 50.0])
def test_numbers_keep_every_digit(rendered, value):
    assert float(rendered("{{ controls.x }}", {"x": value})) == value


def test_controls_may_have_the_names_of_methods(rendered):
    controls = {"values": 1, "items": [2.0, 3.5], "copy": 4, "I-1": 5}
    template = "{{controls.values}} {{controls.items[1]}} {{controls.copy}} {{controls['I-1']}}\n"
    assert rendered(template, controls) == "1 3.5 4 5\n"


def test_a_template_can_extend_and_include_its_siblings(rendered):
    texts = {
        "deck/base.j2": "-- é\r\n{% block wells %}{% endblock %}".encode("latin-1"),
        "wells.j2": "{% for name, rate in controls.items() %}{{ name }} {{ rate }}{% endfor %}",
    }
    template = "{% extends 'base.j2' %}{% block wells %}{% include '../wells.j2' %}{% endblock %}"
    assert rendered(template.encode("utf-16"), {"x": 2.5}, texts=texts) == "-- é\nx 2.5"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{{ controls.X }}", "there is no control 'X'; did you mean 'x'"),
        ("{{ x }}", "'x' is undefined"),
        ("{{ realization }}", "needs a study with `realizations`"),
        ("{{ controls.rates }}", "take one period"),
        ("{{ controls.rates[2] }}", "no element 2"),
        ("{{ 1 / controls.x }}", "division by zero"),
        ("{{ controls.x }", "unexpected"),
        ("{% include 'absent.j2' %}", "no template absent.j2"),
    ],
)
def test_an_error_names_the_line_of_the_template(rendered, text, cause):
    with pytest.raises(InputError, match=rf"CASE\.DATA\.j2:3: .*{cause}"):
        rendered(f"a\nb\n{text}\n", {"x": 0.0, "rates": [1.0, 2.0]})


def test_files_appear_in_a_clean_folder_and_only_large_ones_are_links(rendered, tmp_path):
    run = tmp_path / "run"
    texts = {"r7/PERM.INC": "7" * (LARGEST_COPY + 1), "include/pvt/OIL.INC": "oil"}
    for _ in range(2):
        rendered("", {}, 7, texts, ["r{{ realization }}/PERM.INC", "include/"])
        assert not (run / "CASE.UNSMRY").exists()
        assert (run / "include/pvt/OIL.INC").read_text() == "oil"
        for name in ("CASE.UNSMRY", "include/pvt/OIL.INC", "include/new"):
            (run / name).write_text("written by the simulator")
    assert (run / "PERM.INC").readlink() == tmp_path / "my study/r7/PERM.INC"
    assert (tmp_path / "my study/include/pvt/OIL.INC").read_text() == "oil"
    assert not (tmp_path / "my study/include/new").exists()


@pytest.mark.parametrize("name", ["CASE.DATA", "CASE.UNSMRY", "case.egrid", "CASE.S0001"])
def test_a_file_that_the_simulation_would_write_is_refused(rendered, name):
    with pytest.raises(InputError, match="that the simulation writes"):
        rendered("", {}, texts={name: "the original"}, files=[name])


def test_the_study_folder_is_never_emptied(write_study):
    file = write_study(DECK, {"deck/CASE.DATA.j2": ""})
    for folder in (file.directory, file.directory / "deck"):
        with pytest.raises(InputError, match="overlaps"):
            render(file, Request({}, None, "m"), folder)
    assert (file.directory / "deck/CASE.DATA.j2").exists()


def summary_of(text):
    return text.partition("SUMMARY\n")[2].partition("SCHEDULE")[0].split()


def test_a_deck_is_made_to_ask_for_the_vectors_of_its_phases(rendered):
    deck = "OIL\nGAS\nSUMMARY\nFOPT\nWOPR\n/\nWBHP\n 'P' /\nALL of them\nSCHEDULE\n"
    assert summary_of(rendered(deck, {})) == [
        *("FOPT", "WOPR", "/", "WBHP", "'P'", "/", "ALL", "of", "them"),
        *("--", "Added", "by", "sbo"),
        *("FOPR", "FGPR", "FGPT", "FGIR", "FGIT", "WGPR", "/", "WGIR", "/", "WBHP", "/"),
    ]


def test_an_included_file_is_changed_only_in_the_run_folder(rendered, tmp_path):
    large = "SUMMARY\nSCHEDULE\n" + "-- remark\n" * LARGEST_COPY
    rendered("OIL\nINCLUDE\n'../a/b.inc' /\n", {}, texts={"a/b.inc": large})
    assert "FOPT" in summary_of((tmp_path / "run/sbo-files/b.inc").read_text())
    assert (tmp_path / "my study/a/b.inc").read_text() == large


def test_a_file_named_by_its_whole_path_finds_its_own_includes(rendered, tmp_path):
    outer = tmp_path / "my study/far/outer.inc"
    texts = {"far/outer.inc": "INCLUDE\n'inner.inc' /\n", "far/inner.inc": "GAS\n"}
    rendered(f"INCLUDE\n'{outer}' /\n", {}, texts=texts)
    assert [each.name for each in read_keywords(tmp_path / "run/CASE.DATA")] == ["GAS"]
    assert outer.read_text() == texts["far/outer.inc"]


def test_a_name_that_fits_two_files_is_not_guessed(rendered):
    with pytest.raises(InputError, match=r"cannot read .*Perm\.inc"):
        rendered("INCLUDE\n'Perm.inc' /\n", {}, texts={"deck/PERM.INC": "", "deck/perm.inc": ""})


def test_a_summary_is_never_thinned_wherever_the_deck_says_so(rendered, tmp_path):
    far = tmp_path / "my study/far.inc"
    deck = f"SUMMARY\nRPTONLY\nINCLUDE\n'{far}' /\nSCHEDULE\nRPTONLY\n"
    rendered(deck, {}, texts={"far.inc": "SUMTHIN\n30 /\n"})
    names = {each.name for each in read_keywords(tmp_path / "run/CASE.DATA")}
    assert names == {"SUMMARY", "FOPT", "SCHEDULE"}
    assert far.read_text() == "SUMTHIN\n30 /\n"


def days_of_each(file, folder):
    """The decks below tell by their last day which files they have read."""
    days = []
    for number in file.study.weights:
        render(file, Request({"x": 1}, number, "m"), folder / "run")
        days.append(last_day(read_keywords(folder / "run/CASE.DATA")))
    return days


def ensemble(write_study, simulator, texts):
    """In each realization, one file includes a common one, which includes the own time step."""
    files = {"common.inc": "INCLUDE\n'../inc/step.inc' /", "base/inc/step.inc": "TSTEP\n9 /"}
    for number in (1, 2):
        files[f"r{number}/inc/outer.inc"] = "INCLUDE\n'../../common.inc' /"
        files[f"r{number}/inc/step.inc"] = f"TSTEP\n{number} /"
        files[f"r{number}/model/README"] = ""
    return write_study(DECK | simulator, files | texts, realizations="1-2")


OUTER = "INCLUDE\n'../../r{{ realization }}/inc/outer.inc' /"
LISTED = {"files": ["r{{ realization }}/inc/outer.inc"]}


@pytest.mark.parametrize(
    ("folder", "text", "keys"),
    [
        ("r1/model", OUTER, {}),
        ("r1/model", "INCLUDE\n'outer.inc' /", LISTED),
        ("base/model", "INCLUDE\n'../inc/outer.inc' /", {"paths_from": "r{{ realization }}/model"}),
    ],
)
def test_a_nested_path_leads_from_each_realizations_deck(write_study, tmp_path, folder, text, keys):
    template = f"{folder}/CASE.DATA.j2"
    file = ensemble(write_study, {"template": template} | keys, {template: text})
    assert days_of_each(file, tmp_path) == [1, 2]
    assert "r2/inc/step.inc" in input_digests(file)["m"]["2"]


def test_a_nested_file_is_shared_only_if_no_realization_has_its_own(write_study, tmp_path):
    template = "base/model/CASE.DATA.j2"
    file = ensemble(write_study, {"template": template}, {template: OUTER})
    with pytest.raises(InputError, match=r"base/inc/step\.inc, which all realizations would share"):
        days_of_each(file, tmp_path)
    for number in (1, 2):
        (file.directory / f"r{number}/inc/step.inc").unlink()
    assert days_of_each(file, tmp_path) == [9, 9]


@pytest.mark.parametrize(
    "name", ["CASE-{{ realization }}", "{{realization}}_CASE", "{{ realization }}"]
)
def test_each_realization_may_have_a_template_of_its_own(write_study, tmp_path, name):
    template = f"r{{{{ realization }}}}/model/{name}.DATA.j2"
    own = {re.sub(r"\{\{.*?\}\}", n, template): "INCLUDE\n'../inc/outer.inc' /" for n in "12"}
    assert days_of_each(ensemble(write_study, {"template": template}, own), tmp_path) == [1, 2]
