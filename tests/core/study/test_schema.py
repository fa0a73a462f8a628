"""The JSON Schema against the study file's reader, by way of another YAML parser and validator."""

import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from sbo_core.errors import InputError
from sbo_core.study.loading import load_study
from sbo_core.study.schema import SCHEMA_FILE, study_schema, write_schema

ROOT = Path(__file__).parents[3]
VALIDATOR = Draft202012Validator(study_schema())
LEAST = {
    "controls": "[{name: x, min: 0, max: 1}]",
    "simulators": "[{name: m}]",
    "objective": "{maximize: npv}",
}


def marks(text):
    """What an editor would mark. It knows no dates, and all keys are text to it."""
    yaml = YAML(typ="safe", pure=True)
    yaml.constructor.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
    settings = json.loads(json.dumps(yaml.load(text)))
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(settings)]


def completed(text):
    missing = [key for key in LEAST if not re.search(f"^{key}:", text, re.I | re.M)]
    return "".join(f"{key}: {LEAST[key]}\n" for key in missing) + text


def test_it_is_a_schema_and_replaces_no_file(tmp_path):
    write_schema(tmp_path)
    Draft202012Validator.check_schema(json.loads((tmp_path / SCHEMA_FILE).read_text()))
    (tmp_path / SCHEMA_FILE).write_text("mine")
    write_schema(tmp_path)
    assert (tmp_path / SCHEMA_FILE).read_text() == "mine"


@pytest.mark.parametrize(
    "text",
    [
        "realizations: 1-10",
        "realizations: 5",
        "realizations: 1, 2,5 – 7",
        "realizations: [1, 3-4]\nvalidation: {realizations: 11-20}",
        "realizations: {1: 0.5, 2: 1e-1}",
        "realizations: 1-5\nobjective: {maximize: npv, risk: Worst Case, min_realizations: 80%}",
        "Controls: [{Name: 12, MIN: 0, max: 1 200, scale: Linear, integer: yes, unit: true}]",
        "controls: [&x {name: x, min: 0, max: 1}, {<<: *x, name: y}, {name: z, fixed: 2}]",
        "simulators: [{name: m, kind: OPM-Flow, launcher: mpirun -np 4, environment: {N: 1}}]",
        "simulators: [{name: m, kind: eclipse, command: [eclrun, 2024.1], timeout: }]",
        "stop: {Max-Simulations: 1e3, probability of improvement: {target: Optimum}}",
        "economics:\n  oil_price: 70,5\n  discount_rate: 8%\n  reference_date: 1 JAN 2030",
        "economics: {price_table: prices.csv, capital_costs: {2030-01-01: 2e6}}",
        "economics: {price_table: {2030-01-01: {oil_price: 70}}}",
        "design: {table: runs.csv, points: [{x: 1}]}",
        "surrogate: {model: AUTO}\nsearch: {method: }\ndesign: {method: Maximin LHS}",
        "surrogate: {model: gp}\nsearch: {method: thompson_sampling}",
        "cluster: local",
        "cluster: {kind: Slurm, walltime: 12:00:00, account: 1234}",
    ],
)
def test_it_accepts_short_forms_and_other_spellings(text, tmp_path):
    (tmp_path / "prices.csv").write_text("date,oil_price\n2030-01-01,70\n")
    (tmp_path / "runs.csv").write_text("x,npv\n0.5,1\n0.7,2\n")
    (tmp_path / "study.yaml").write_text(completed(text), encoding="utf-8")
    load_study(tmp_path / "study.yaml")
    assert marks(completed(text)) == []


@pytest.mark.parametrize(
    "text",
    [
        "realisations: 1-10",
        "realizations: ten",
        "controls: []",
        "controls: [{min: 0, max: 1}]",
        "controls: [{name: x, min: low, max: 1}]",
        "controls: [{name: x, min: 0, max: 1, integer: perhaps}]",
        "controls: [{name: x, min: 0, max: 1, Scale: square}]",
        "stop: {max_simulation: 10}",
        "stop: {max_simulations: 0}",
        "stop: {max_simulations: 2.5}",
        "simulators: [{name: m, retries: 101}]",
        "simulators: [{name: m, kind: flow}]",
        "search: {method: gradient}",
    ],
)
def test_it_marks_what_the_reader_refuses(text, tmp_path):
    (tmp_path / "study.yaml").write_text(completed(text))
    with pytest.raises(InputError):
        load_study(tmp_path / "study.yaml")
    assert marks(completed(text))


def test_it_accepts_every_study_of_the_templates_and_the_manual():
    texts = [path.read_text(encoding="utf-8") for path in ROOT.glob("templates/*/*/*.yaml")]
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        texts += re.findall(r"```yaml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert len(texts) > 10
    assert [mark for text in texts for mark in marks(completed(text))] == []
