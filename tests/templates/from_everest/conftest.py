"""A small field in the layout of an Everest project."""

from types import SimpleNamespace

import pytest

import sbo_templates
from benchmarks.schedules import RESERVOIR
from sbo_core.study.loading import load_study
from sbo_simulators.validation.checking import check_study

PERMEABILITY = "PERMY|20*180 /|"
DECK = RESERVOIR.replace(PERMEABILITY, "INCLUDE|'../rock/PERM.INC' /|") + "INCLUDE|WELLS.SCH /|"
STEPS = "".join(
    f"DATES|1 {month} /|/|" for month in ("JLY 2030", "JAN 2031", "JLY 2031", "JAN 2032")
)

COMMON = """\
definitions:
  user: r{{ os.NOBODY_SETS_THIS }}
  eclbase: r{{ folder }}/FIELD
  folder: sim/model
  most: 150
environment:
  output_folder: /scratch/r{{ user }}
  random_seed: 7
objective_functions:
  - {name: npv}
optimization:
  max_batch_num: 10
  min_realizations_success: 1
model:
  realizations: r{{ range(3, 5) | list() }}
install_data:
  - source: r{{ configpath }}/../geology/case-r{{ realization }}
    target: sim/rock
    link: True
  - {source: ../model, target: sim/model}
  - {source: ../input, target: input, link: true}
"""
MERGE_AND_RUN = """\
  - add_templates -i wells.json -c input/templates.yml -o wells.json
  - schmerge -i wells.json -s sim/model/BASE.SCH -o sim/model/WELLS.SCH
  - job: flow r{{ eclbase }} --enable-tuning=true
    results: {file_name: "r{{ eclbase }}", type: summary}
  - npv -s r{{ eclbase }}.UNSMRY -o npv -c input/prices.yml -i wells.json -sd 2030-01-15
"""
RATES = """\
controls:
  - name: rate
    type: well_control
    min: 0
    max: r{{ most * 2 }}
    perturbation_magnitude: 10
    variables:
      - {name: I1, initial_guess: [90, 40]}
      - {name: I2, initial_guess: [20, 120]}
forward_model:
  - well_constraints -i input/ready.json -c input/periods.yml -rc rate.json -o wells.json
"""
ORDER = """\
wells:
  - {name: P1, drill_time: 40}
  - {name: P2, drill_time: 60}
  - {name: I1, drill_time: 30}
controls:
  - name: priority
    type: well_control
    min: 0
    max: 1
    variables:
      - {name: P1, initial_guess: 0.2}
      - {name: P2, initial_guess: 0.9}
      - {name: I1, initial_guess: 0.5}
forward_model:
  - drill_planner -i wells.json -c input/rigs.yml -opt priority.json -o wells.json
"""
COUNT = (
    "  - {name: count, min: 1, max: 3, variables: [{name: number_of_wells, initial_guess: 2}]}\n"
)
SELECTION = ORDER.replace("forward_model:", COUNT + "forward_model:")
SELECTION += "  - select_wells -i wells.json -o wells.json file count.json\n"

PRICES = """\
prices:
  FOPT:
    - {date: 2029-01-01, value: 40, currency: USD}
    - {date: 2031-03-01, value: 55, currency: USD}
  FWPT: [{date: 2029-01-01, value: -30}]
  FWIT: [{date: 2030-06-01, value: -12}]
exchange_rates:
  USD: [{date: 2020-01-01, value: 10}]
discount_rates: [{date: 2030-05-01, value: 0.08}]
costs: [{date: 2029-07-01, value: 1e5, currency: USD}]
well_costs: [{well: I1, value: 2e5}, {well: I2, value: 3e5}, {well: P1, value: 4e5}]
"""
FILES = {
    "geology/case-3/PERM.INC": PERMEABILITY,
    "geology/case-4/PERM.INC": "PERMY|20*25 /|",
    "model/FIELD.DATA": DECK,
    "input/prices.yml": PRICES,
    "input/ready.json": '[{"name": "I1", "readydate": "2030-02-10"},|'
    ' {"name": "I2", "readydate": "2030-07-01"}]',
    "input/periods.yml": "I1: &periods|  1: {phase: {value: water}, duration: {value: 200}}|"
    "  2: {phase: {value: water}, duration: {value: 200}}|I2: *periods|",
    "input/templates.yml": "templates:|  - {file: input/open.jinja, keys: {opname: open}}|"
    "  - {file: ./input/inject.jinja, keys: {opname: rate, phase: WATER}}|",
    "input/inject.jinja": "WCONINJE|'{{ name }}' {{ phase }} OPEN RATE {{ rate }} 1* 400 /|/",
    "input/open.jinja": "WELOPEN|'{{ name }}' OPEN /|/",
    "input/rigs.yml": "start_date: 2030-01-01|end_date: 2032-01-01|"
    "rigs:|  - {name: A, wells: [P1, P2, I1]}|",
}
OPEN = "WCONPROD|'P*' OPEN BHP 5* 180 /|/|"
SHUT = "WCONPROD|'P*' SHUT BHP 5* 180 /|/|WCONINJE|'I1' WATER SHUT RATE 90 1* 400 /|"
SHUT += "'INJ-3' WATER OPEN RATE 5 1* 400 /|/|"  # Flow fails on a field that is wholly at rest
SHAPES = {
    "rates": (RATES, OPEN + STEPS),
    "order": (ORDER, SHUT + STEPS + "END|"),
    "selection": (SELECTION, SHUT + STEPS + "END|"),
}


@pytest.fixture
def field():
    """The parts of the deck, for a test that writes one by hand."""
    return SimpleNamespace(reservoir=RESERVOIR, open=OPEN, shut=SHUT, steps=STEPS)


@pytest.fixture
def imported(tmp_path):
    """Imports a project of one of the SHAPES, with `more` in its configuration.

    Each edit is a text to replace in whichever file has it, and what to put there. In all but the
    configuration, a bar stands for a new line.
    """

    def run(shape, *edits, more="", files=None):
        own, schedule = SHAPES[shape]
        config = {"everest/config.yml": COMMON + own + MERGE_AND_RUN + more}
        texts = FILES | {"model/BASE.SCH": schedule} | (files or {}) | config
        for old, new in edits:
            assert any(old in text for text in texts.values()), old
            texts = {name: text.replace(old, new) for name, text in texts.items()}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text if name in config else text.replace("|", "\n"))
        notes = sbo_templates.write_from_everest(
            tmp_path / "everest/config.yml", tmp_path / "study"
        )
        file = load_study(tmp_path / "study/study.yaml")
        assert check_study(file) == []
        return file, "\n".join(notes)

    return run
