import copy
import json
import pickle
import re
from contextlib import chdir
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.document import parse
from sbo_core.study.loading import load_study

STUDY = """\
name: test
controls:
  - {name: A, min: 5, max: 100}
  - name: B
    min: 0
    max: 1
realizations: 1-3
simulators:
  - {name: model, kind: command, command: [run, in.txt], results: out.json}
objective: {maximize: npv}
economics: {oil_price: 315, discount_rate: 8%}
constraints:
  - {output: water, max: 7}
design:
  points: [{A: 6, B: 1}]
stop:
  max_simulations: 50
  probability_of_improvement: {below: 0.05}
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loading")

    def load(text):
        (folder / "study.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        with chdir(folder):
            return load_study(Path("study.yaml"))

    return load


def errors(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    return str(caught.value).splitlines()


def test_a_study_file_survives_pickling_and_still_locates_faults(load):
    file = pickle.loads(pickle.dumps(load(STUDY)))
    assert file.study.economics.discount_rate == 0.08
    assert file.path == file.directory.absolute() / "study.yaml"
    error = file.error([(("controls", 1, "max"), "too low")])
    assert str(error) == f"{file.path}:6: controls[1].max (B): too low"


def test_all_faults_come_at_once_in_the_order_of_the_file(load):
    text = STUDY.replace("min: 5, max: 100", "min: 100, max: 5").replace("min: 0", "mni: 0")
    text = text.replace("below:", "bellow:").replace("1-3", "3-1") + "name: again\n"
    assert errors(load, text) == [
        "study.yaml:3: controls[0] (A): min 100 is above max 5",
        "study.yaml:5: controls[1].mni (B): unknown key; did you mean 'min'?",
        "study.yaml:7: realizations: the range 3-1 runs backwards",
        "study.yaml:18: stop.probability_of_improvement.bellow: unknown key; did you mean 'below'?",
        "study.yaml:19: name: is given twice, here and on line 1",
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("    max: 1\n", "", 4, "controls[1] (B): `max` is missing"),
        ("max: 1\n", "max: yes\n", 6, "expected a number, not 'yes'"),
        ("max: 1\n", "max: 1,500\n", 6, "decimal point"),
        ("max: 100", "max: 99,5", 3, "a comma ends a value"),
        ("max: 1\n", "max: 50%\n", 6, "expected a number, not '50%'"),
        ("[{A: 6, B: 1}]", "\n    - B: 1\n      A: 10,20", 17, "not '10,20'"),
        ("name: test", "name: test\nName: again", 2, "name: is given twice, here and on line 1"),
        ("A: 6,", "A: 6, a: 6,", 15, "no control 'a'"),
        ("max: 1\n", "max: nan\n", 6, "a finite number"),
        ("max: 1\n", "max:\n", 6, "has no value"),
        ("    max: 1\n", "\tmax: 1\n", 6, "tab"),
        ("    max: 1\n", "      max: 1\n", 6, "indentation"),
        ("ions: 50", "ions: 2.5", 17, "a whole number"),
        ("ions: 50", "ions: 0", 17, "at least 1"),
        ("kind: command", "kind: flow", 9, "'opm_flow'"),
        ("[run, in.txt]", "run in.txt", 9, "expected a list"),
        ("in.txt]", "r-{{ realization }}]", 9, "quote"),
        ("A: 6", "A: six", 15, "design.points[0].A: expected a number"),
        ("A: 6", "A: [six]", 15, "design.points[0].A: expected a number, not 'six'"),
        ("1-3", "{1: 1, x: 2}", 7, "realizations.x: expected a whole number"),
        ("objective:", "Objectives:", 10, "did you mean 'objective'"),
        ("    max: 1\n", "    MAX: one\n", 6, "controls[1].max (B): expected a number"),
        ("name: test", "name: !!python/object:os.system x", 1, "tag"),
        ("name: test", "name: &a [*a]", 1, "anchor"),
        ("name: test", "name: \x07", 1, "control character"),
        ("name: test", "name: " + "[" * 500, 1, "nested 21 levels deep"),
        ("design:", "---\ndesign:", 15, "second document"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_one_mistake_gives_one_message(load, old, new, line, words):
    [message] = errors(load, STUDY.replace(old, new))
    assert message.startswith(f"study.yaml:{line}: ")
    assert words in message


@pytest.mark.parametrize(
    "text",
    [
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        f"# Åsgard\n{STUDY}".encode("latin-1"),
        STUDY.replace(": ", ":\t").replace("\n", "\t\n"),
        STUDY.replace("  ", "\xa0\xa0"),
        STUDY.replace("max: 100", "max: 1e2").replace("ions: 50", "ions: 5e1"),
        f"---\n{STUDY}---\n",
        re.sub(r"[a-z_]+:", lambda key: key[0].upper(), STUDY),
        STUDY.replace("max_simulations", "Max-Simulations").replace("oil_price", "Oil Price"),
        STUDY.replace("kind: command", "kind: Command"),
        STUDY.replace("max: 1\n", "max: 1,0\n").replace("8%", "'8,0 %'"),
    ],
    ids=[
        "utf-16",
        "latin-1",
        "tabs",
        "no-break spaces",
        "exponents",
        "markers",
        "capitals",
        "words",
        "choices",
        "decimal commas",
    ],
)
def test_other_spellings_give_the_same_study(load, text):
    assert load(text).study == load(STUDY).study


@pytest.mark.parametrize(
    ("typed", "value"), [("−2,5", -2.5), ("-1 200", -1200), ("-1,200.5", -1200.5), ("-1.200", -1.2)]
)
def test_a_number_with_one_meaning_is_read(load, typed, value):
    assert load(STUDY.replace("min: 0", f"min: {typed}")).study.controls[1].min == value


@pytest.mark.parametrize(("word", "encoding"), [("Самотлор", "cp1251"), ("テスト", "cp932")])
def test_an_unknown_code_page_may_be_in_comments_but_not_in_names(load, word, encoding):
    assert load(f"# {word}\n{STUDY}".encode(encoding)).study == load(STUDY).study
    [message] = errors(load, STUDY.replace("name: B", f"name: {word}").encode(encoding))
    assert re.fullmatch(r"study\.yaml:4: is in a code page .* save the file as UTF-8", message)


def test_text_keeps_its_spelling(load):
    study = load(STUDY.replace("test", "007").replace("in.txt", "1.10, true, 2030-01-01")).study
    assert study.name == "007"
    assert study.reference.command == ("run", "1.10", "true", "2030-01-01")


def test_merged_keys_yield_to_those_spelt_out(load):
    text = STUDY.replace("- {name: A,", "- &rate {name: A, unit: m3,")
    second = load(text.replace("    min: 0", "    <<: *rate\n    min: 0")).study.controls[1]
    assert (second.name, second.min, second.unit) == ("B", 0, "m3")


def test_aliases_cannot_multiply_without_limit(load):
    lines = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 10)}]" for n in range(1, 10)]
    assert "limit of 200000 values" in errors(load, "\n".join(["k0: &k0 x", *lines]))[0]


@pytest.mark.parametrize(
    ("start", "item", "count", "limit"),
    [
        ("design:\n points:\n", " - {x: 1, y: 2}\n", 40_000, "200000 values"),
        ("files: [", "1, ", 200_000, "200000 values"),
        ("Controls:\n", "- a\n", 501, "500 controls"),
        ("realizations: [", "1, ", 1001, "1000 realizations"),
    ],
)
def test_a_long_list_is_refused_before_its_end_is_parsed(load, start, item, count, limit):
    assert f"limit of {limit}" in errors(load, start + item * count + "\n@ no YAML")[0]


@pytest.mark.parametrize("text", ["", "# nothing\n", "RUNSPEC\n", "- a\n"])
def test_a_file_that_is_no_study_says_what_one_needs(load, text):
    assert "`controls`" in errors(load, text)[0]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: cannot be read: No such file"):
        load_study(tmp_path / "absent.yaml")


PIECES = [*"[]{}:,-&*!|>'\"#%?\\\t\n ", "<<: ", "~", "1e999", "-1", "name", "9" * 30]


@given(st.lists(st.tuples(st.integers(0, len(STUDY)), st.integers(0, 9), st.sampled_from(PIECES))))
def test_any_edit_gives_a_study_or_a_located_error(load, edits):
    text = STUDY
    for start, length, piece in edits[:3]:
        text = text[:start] + piece + text[start + length :]
    assert outcome(load, text).startswith("study.yaml:")


@given(st.binary() | st.text().map(lambda text: f"name: {text}".encode("utf-16")))
def test_any_bytes_give_a_study_or_an_error(load, data):
    assert outcome(load, data).startswith("study.yaml:")


def places(annotation, place=()):
    """Every key of the study file, so that a new one is tried without a change here."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield (*place, key)
            yield from places(field.annotation, (*place, key))
    for argument in get_args(annotation):
        yield from places(argument, place)


SETTINGS = parse(STUDY)[0].plain()
WORDS = st.sampled_from(
    [
        "0",
        "1",
        "-1",
        "1e308",
        "1e-320",
        "9" * 400,
        "9" * 5000,
        "nan",
        "1,5",
        "5%",
        "true",
        "A",
        "",
        ".",
        "~/\0",
        "2025-01-01",
        "9999",
        "1-999999999",
        "²",
        None,
    ]
)
VALUES = st.recursive(
    WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS.map(str), inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=200)
@given(st.sampled_from(list(places(Study))), VALUES)
def test_any_value_of_any_key_gives_a_study_or_a_located_error(load, place, value):
    section = study = copy.deepcopy(SETTINGS)
    for key in place[:-1]:
        section = section.setdefault(key, {})
        section = section[0] if isinstance(section, list) else section
    section[place[-1]] = value
    assert outcome(load, json.dumps(study)).startswith("study.yaml:")


@pytest.mark.parametrize("name", ["absent.csv", ".", "x" * 300])
def test_a_table_that_is_missing_is_refused_at_its_place_in_the_study(load, name):
    message = outcome(load, json.dumps(SETTINGS | {"design": {"table": name}}))
    assert message.startswith("study.yaml:1: design")
    assert "there is no such file" in message


def outcome(load, text):
    try:
        return f"study.yaml:{load(text).study.name}"
    except InputError as error:
        return str(error)
