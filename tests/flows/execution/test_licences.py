"""Limits on how many simulations run at once, on a real Prefect server."""

import itertools
import json
import time

from sbo_core.store.folder import read

TIMED = """
import json, pathlib, time

def evaluate(controls, realization):
    start = time.time()
    time.sleep(0.3)
    with pathlib.Path(__file__).with_name("times.log").open("a") as log:
        print(json.dumps([start, time.time()]), file=log)
    return controls["x"]
"""
DESIGN = {"realizations": "1", "design": {"size": 4}, "stop": {"max_cycles": 0}}


def licensed(function, **keys):
    return [{"name": "m", "kind": "python", "function": function, **keys}]


def test_studies_and_evaluations_share_a_seat_and_waiting_is_not_run_time(served, toy, api):
    (toy.folder / "timed.py").write_text(TIMED)
    toy.write(simulators=licensed("timed.py:evaluate", licence="one seat"), **DESIGN)
    assert "no concurrency limit 'one seat'" in served("run", toy.path, status=2)

    limit = "/v2/concurrency_limits/one seat"
    api.post("/v2/concurrency_limits/", json={"name": "one seat", "limit": 0}).raise_for_status()
    studies = [
        served.start("run", toy.path, "--workers", 3, "--output", toy.folder / x) for x in "ab"
    ]
    evaluation = served.start("evaluate", toy.path, "x=0.25", "y=0", "--json")
    for lines in (*(study.stdout for study in studies), evaluation.stderr):
        assert any("Waiting for a slot of the licence one seat" in line for line in lines)
    api.patch(limit, json={"limit": 1}).raise_for_status()
    assert [study.communicate()[1] for study in studies] == ["", ""]
    assert json.loads(evaluation.communicate()[0])["value"] == 0.25

    times = sorted(map(json.loads, (toy.folder / "times.log").read_text().splitlines()))
    assert len(times) == 9
    assert all(end <= start for (_, end), (start, _) in itertools.pairwise(times))
    assert api.get(limit).json()["active_slots"] == 0
    # One after another, their run times cannot add up to much more than the time that has passed.
    runs = [each for name in "ab" for each in read(toy.folder / name).simulations.values()]
    seconds = sorted(each.seconds for each in runs)
    assert sum(seconds[:-2]) < times[-1][1] - times[0][0]


def test_a_killed_study_and_its_server_do_not_keep_their_seat(sbo, api, toy, until):
    toy.write(simulators=licensed("model.py:evaluate", licence="kept", seats=1))
    toy.hold()
    process = sbo.start("run", toy.path, "--workers", 2)
    until(toy.held, process)
    process.kill()
    until(lambda: not toy.running())
    assert len(toy.calls()) == 1

    def taken():
        """As the next server sees it."""
        return api.get("/v2/concurrency_limits/kept").json()["active_slots"]

    assert taken() == 1
    until(lambda: time.sleep(1) or not taken())  # the lease lasts a minute
