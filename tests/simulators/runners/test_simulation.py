import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import resfo

from sbo_core.data.records import Request
from sbo_simulators.runners.simulation import TAIL_BYTES, simulate
from sbo_simulators.validation.checking import check_study

REQUEST = Request({"x": 1.5}, None, "m")
PYTHON = {"kind": "python", "function": "model.py:evaluate"}

needs_flow = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")


def test_a_function_runs_in_its_folder_with_its_siblings_and_no_heavy_import(write_study, tmp_path):
    model = """
import os, sys, numpy, helper
def evaluate(controls, realization):
    assert not {"pydantic", "prefect"} & set(sys.modules)
    value = helper.twice(controls["x"]) + realization + float(open("table").read())
    threads = numpy.int32(os.environ["OMP_NUM_THREADS"])
    return {"value": value, "threads": threads, "note": "text", "profile": numpy.ones(3)}
"""
    texts = {"model.py": model, "helper.py": "twice = lambda x: 2 * x", "data/table": "100"}
    file = write_study(PYTHON | {"files": ["data/table"], "threads": 3}, texts)

    def outputs(number):
        return simulate(file, Request({"x": 1.5}, number, "m"), tmp_path / str(number)).outputs

    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(outputs, range(3)))
    assert results == [{"value": 103 + number, "threads": 3} for number in range(3)]


@pytest.mark.parametrize(
    ("body", "error", "tail"),
    [
        ("raise ValueError('no convergence')", "status 1", "ValueError: no convergence"),
        ("return float('nan')", "nan, not a finite number", ""),
        ("return -1e300", "-1e+300, not a finite number up to 1e+100", ""),
        ("return {'value': True}", "True, not a finite number", ""),
        ("return {'Value': 1}", "no output 'value'; did you mean 'Value'", ""),
        ("return None", "gave None", ""),
        ("os._exit(0)", "wrote no", ""),
        ("print('last words'); os.kill(os.getpid(), 9)", "signal 9", "last words"),
        ("print('x' * 10**6, '\\x1b[31mend'); os._exit(3)", "status 3", "x end"),
    ],
)
def test_a_failure_is_returned_with_its_cause(write_study, tmp_path, body, error, tail):
    file = write_study(PYTHON, {"model.py": f"import os\ndef evaluate(c, r):\n    {body}"})
    simulation = simulate(file, REQUEST, tmp_path / "run")
    assert simulation.outputs is None
    assert error in simulation.error
    assert simulation.log_tail.endswith(tail)
    assert len(simulation.log_tail) <= TAIL_BYTES
    assert simulation.folder == str(tmp_path / "run")


def test_a_retry_never_reads_the_results_of_the_attempt_before(script_study, tmp_path):
    script = """
import os, sys
with open("../attempts", "a") as attempts:
    attempt = attempts.tell() + attempts.write("x")
if attempt == 1:
    open("out.json", "w").write('{"value": -1}')
    sys.exit(1)
if attempt == 3:
    open("out.json", "w", encoding="utf-16").write('{"value": %s}' % open("in.txt").read())
"""
    simulation = simulate(script_study(script, retries=5), REQUEST, tmp_path / "run")
    assert (simulation.outputs, simulation.attempts, simulation.error) == ({"value": 1.5}, 3, "")


@pytest.mark.parametrize("files", [[], ["model"]])
def test_a_program_beside_the_study_gets_its_arguments_as_typed(script_study, tmp_path, files):
    texts = {"model": "#!/bin/sh\ntest \"$1\" = '$HOME; *' && cp in.txt out.json\n"}
    file = script_study("", texts, command=["./model", "$HOME; *"], files=files)
    (file.directory / "model").chmod(0o755)
    assert simulate(file, REQUEST, tmp_path / "run").outputs == {"value": 1.5}


def test_a_folder_that_is_rendered_is_taken_as_it_is(script_study, tmp_path):
    file = script_study("import shutil; shutil.copy('in.txt', 'out.json')")
    (tmp_path / "in.txt").write_text("7")
    assert simulate(file, REQUEST, tmp_path, rendered=True).outputs == {"value": 7}


def test_an_input_that_has_gone_is_a_failure(script_study, tmp_path):
    file = script_study("", files=["gone.txt"])
    assert "gone.txt does not exist" in simulate(file, REQUEST, tmp_path / "run").error


@pytest.fixture
def spe1(write_study, shared):
    """Odeh's benchmark, with the producer's rate as its control and a lower-case name."""

    def write(simulator, *edits, **sections):
        deck = (shared / "decks/SPE1CASE1.DATA").read_text()
        for old, new in [("'ORAT' 20000", "'ORAT' {{ controls.x }}"), *edits]:
            assert old in deck
            deck = deck.replace(old, new)
        sections = {"objective": {"maximize": "npv"}, "economics": {"oil_price": 1}} | sections
        simulator = {"template": "spe1case1.data.j2"} | simulator
        return write_study(simulator, {"spe1case1.data.j2": deck}, **sections)

    return write


@needs_flow
def test_flow_produces_the_rate_that_it_is_given(spe1, tmp_path):
    economics = {"oil_price": 50, "liquid_unit": "stb"}
    constraints = [{"output": "min(BPR:10,10,3)", "min": 0}]
    edit = ("\nUNIFOUT", "\nFMTOUT")
    file = spe1({"kind": "opm_flow"}, edit, economics=economics, constraints=constraints)
    check_study(file)
    simulation = simulate(file, Request({"x": 1234.5}, None, "m"), tmp_path / "a run")
    assert simulation.outputs["npv"] == pytest.approx(50 * 1234.5 * 3650, rel=1e-5)
    assert 1000 < simulation.outputs["min(BPR:10,10,3)"] < 4900  # it starts at 4800 psi
    assert simulation.units["WBHP:PROD"] == "PSIA"
    assert (tmp_path / "a run/SPE1CASE1.A0120").exists()


@needs_flow
def test_a_deck_that_flow_rejects_shows_its_complaint(spe1, tmp_path):
    file = spe1({"kind": "opm_flow"}, ("'ORAT'", "'BOGUS'"))
    simulation = simulate(file, REQUEST, tmp_path / "run")
    assert "exited with status" in simulation.error
    assert "BOGUS" in simulation.log_tail


@pytest.mark.parametrize(
    ("arrays", "bytes_lost", "error"),
    [(None, 0, ""), (9, 0, "stopped at day 31 of 3650"), (None, 10, "cut short")],
)
def test_a_summary_counts_only_if_it_is_whole(spe1, shared, tmp_path, arrays, bytes_lost, error):
    """Eclipse is stood in for by a script that copies a summary and exits with status 0."""
    stored = tmp_path / "stored"
    stored.mkdir()
    shutil.copy(shared / "summaries/SPE1CASE1.SMSPEC", stored)
    data = stored / "SPE1CASE1.UNSMRY"
    resfo.write(data, resfo.read(shared / "summaries/SPE1CASE1.UNSMRY")[:arrays])
    data.write_bytes(data.read_bytes()[: -bytes_lost or None])
    command = ["sh", "-c", 'test -f "$1" && cp "$0"/* .', str(stored)]
    simulation = simulate(spe1({"kind": "eclipse", "command": command}), REQUEST, tmp_path / "run")
    assert error in simulation.error
    assert simulation.succeeded == (not error)
    if not error:
        np.testing.assert_allclose(simulation.outputs["npv"], 45_899_488 * 0.158987294928)


def test_wells_are_not_summed_if_the_summary_leaves_one_out(spe1, shared, tmp_path):
    command = ["sh", "-c", 'cp "$0"/SPE1CASE1.* .', str(shared / "summaries")]
    third_well = ("\nCOMPDAT", "\nWELSPECS\n'NEW' 'G1' 5 5 1* 'OIL' /\n/\nCOMPDAT")
    file = spe1({"kind": "eclipse", "command": command}, third_well, objective={"minimize": "FWPT"})
    assert "the summary has no FWPT" in simulate(file, REQUEST, tmp_path / "run").error
