"""The pause before each cycle of search, answered through the server as the UI does."""

import re
import time

from sbo_core.io.amounts import amount
from sbo_core.store.folder import read

WAIT = 8
"""Seconds before the answer: longer than a cycle's own time on a busy machine."""


def test_cycles_wait_for_approval_and_a_declined_one_keeps(served, toy, api, until):
    toy.write(name="<b>toy", design={"size": 4}, search={"batch": 1})
    process = served.start("run", toy.path, "--approval")
    run = "/flow_runs/" + re.search(r"flow-run/(\S+)", process.stdout.readline())[1]

    def question(cycle):
        response = api.get(f"{run}/input/paused-{cycle}-description")
        return response.is_success and re.sub(r"\\(.)", r"\1", response.json())

    def answer(approve):
        response = api.post(f"{run}/resume", json={"run_input": {"approve": approve}})
        assert response.json()["status"] == "ACCEPT"

    asked = until(lambda: question(1), process)
    outlook = read(toy.output).cycles[1].outlook
    assert len(toy.calls()) == 4
    assert "Cycle 1 of <b>toy" in asked
    assert f"a gain of {amount(outlook.expected_improvement)}" in asked
    assert "<b>" not in api.get(f"{run}/input/paused-1-description").json()
    pages = {"artifacts": {"flow_run_id": {"any_": [run.rpartition("/")[2]]}}}
    shown = [page["description"] for page in api.post("/artifacts/filter", json=pages).json()]
    assert "Progress at cycle 1" in shown, "for whoever has to approve it"
    time.sleep(WAIT)
    approved_at = time.monotonic()
    answer(True)

    assert "Cycle 2" in until(lambda: question(2), process)
    first, second = read(toy.output).cycles[1:]
    counted = 3600 * (second.hours - first.hours)
    assert counted < time.monotonic() - approved_at + WAIT / 2, "the wait is free"
    answer(False)
    assert "Paused (not approved)" in process.communicate()[0]
    assert (process.returncode, len(toy.calls())) == (0, 5)
    assert api.get(run).json()["state_type"] == "COMPLETED"
    declined = read(toy.output).cycles

    # Nobody answers this run before its hours are over.
    assert "Paused" in served("run", toy.path, "--approval", "--hours", 1e-9)
    assert (len(toy.calls()), read(toy.output).cycles) == (5, declined)
