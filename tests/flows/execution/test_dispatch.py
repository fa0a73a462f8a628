"""Interrupted studies."""

import random
import signal
import time
from collections import Counter

import psutil
import pytest

from sbo_core.store.folder import read


def is_running(process_id):
    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("overlap", [False, True])
def test_killed_at_random_it_loses_and_repeats_nothing(served, toy, api, until, overlap):
    name = f"killed, overlap {overlap}"
    toy.write(name=name, search={"overlap": overlap, "batch": 2}, stop={"max_simulations": 20})

    def times_run():
        return Counter(str(call[1:]) for call in toy.calls())

    rng, at_its_end = random.Random(1), {}
    toy.hold(after=15)  # so that it cannot end before it is killed
    for workers in (2, 1, 3):
        process = served.start("run", toy.path, "--workers", workers)
        calls = len(toy.calls()) + rng.randint(1, 5)
        until(lambda calls=calls: len(toy.calls()) >= calls or toy.held(), process)
        time.sleep(rng.uniform(0, 0.1))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        for simulation in read(toy.output).simulations.values():
            key = str([simulation.request.controls, simulation.request.realization])
            at_its_end.setdefault(key, times_run()[key])
        until(lambda: not toy.running())
    toy.release()
    served("run", toy.path, "--workers", 4)

    assert min(at_its_end.values()) >= 1
    assert {key: times_run()[key] for key in at_its_end} == at_its_end
    resumed = read(toy.output)
    assert len(resumed.simulations) <= 20
    assert not resumed.cycles[-1].best.estimated
    if not overlap:
        assert toy.decisions(resumed) == toy.decisions(toy.undisturbed())
    runs = api.post("/flow_runs/filter", json={"flow_runs": {"name": {"any_": [name]}}}).json()
    assert Counter(run["state_type"] for run in runs) == {"COMPLETED": 1, "CRASHED": 3}


def test_ctrl_c_ends_the_simulators_and_records_no_failure(served, toy, until):
    toy.write(design={"size": 4})
    toy.hold(after=2)
    process = served.start("run", toy.path, "--workers", 2)
    until(lambda: len(toy.held()) == 2, process)
    assert "in use by another run" in served("run", toy.path, status=1)
    assert len(toy.held()) == 2

    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].startswith("Interrupted")
    assert process.returncode == 1
    assert not any(is_running(call[0]) for call in toy.calls())
    status = served.status(toy.output)
    assert (status["simulations"], status["stop_reason"]) == ({"succeeded": 2, "failed": 0}, None)
    assert not list(toy.output.glob("runs/*.json")), "study.h5 is whole"


def test_a_realization_that_can_be_spared_is_not_taken_for_a_broken_deck(served, toy):
    objective = {"minimize": "value", "min_realizations": "50%"}
    search = {"method": "expected_improvement"}
    toy.write(objective=objective, search=search, design={"size": 4}, stop={"max_cycles": 0})
    (toy.folder / "broken-1").touch()
    assert "without realization 1, which failed" in served("run", toy.path, "--workers", 2)
    assert served.status(toy.output)["best"]["left_out"] == [1]


def test_past_runs_do_not_hide_a_broken_simulator(served, toy):
    (toy.folder / "runs.csv").write_text("x,y,realization,value\n0,0,1,3\n1,1,1,1\n1,0,1,\n")
    design = {"table": "runs.csv", "size": 5}
    toy.write(realizations="1", design=design, stop={"max_cycles": 0})
    model = toy.folder / "model.py"
    sound = model.read_text()
    model.write_text(sound.replace('(HERE / "broken").exists()', "True"))
    assert "no licence" in served("run", toy.path, "--workers", 2, status=1)
    model.write_text(sound)
    served("run", toy.path, "--workers", 2)
    status = served.status(toy.output)
    assert (status["imported"], status["simulations"]) == (3, {"succeeded": 5, "failed": 0})
