"""The dispatcher by itself, on this machine's workers and with no Prefect."""

import json
from contextlib import contextmanager
from itertools import count
from threading import Event

import pytest

from prefect_sbo.execution import dispatch, run_limits, stragglers
from prefect_sbo.execution.dispatch import Dispatcher, Pool
from prefect_sbo.execution.evaluation import evaluate
from prefect_sbo.execution.workers import started
from sbo_core import SboError
from sbo_core.data.records import Request, Simulation
from sbo_core.study.loading import load_study
from sbo_simulators.run_folder.rendering import render
from sbo_simulators.validation.inputs import InputChangedError, Inputs, input_digests, templates

SCRIPT = """
while [ {{ controls.x }} = 9 ] && [ ! -e ../../release ]; do touch ../../held; sleep 0.02; done
if [ -e ../../outage ]; then echo "FlexLM error -15: Cannot connect to license server"; exit 1; fi
echo $(( {{ controls.x }} * $(cat price.txt) + {{ realization }} )) > out.json
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(dispatch, "FIRST_BACK_OFF", 0.05)
    monkeypatch.setattr(stragglers, "SHORTEST_SECONDS", 0)
    (tmp_path / "model.sh.j2").write_text(SCRIPT)
    (tmp_path / "price.txt").write_text("10")
    command = {"template": "model.sh.j2", "command": ["sh", "model.sh"], "results": "out.json"}

    def write(**more):
        settings = {
            "controls": [{"name": "x", "min": 0, "max": 9, "integer": True}],
            "realizations": {1: 1, 2: 1, 3: 3},
            "simulators": [{"name": "m", "kind": "command", "files": ["price.txt"], **command}],
            "objective": {"maximize": "value"},
        }
        (tmp_path / "study.yaml").write_text(json.dumps(settings | more))
        return load_study(tmp_path / "study.yaml")

    return write


def run(job):
    render(job.file, job.request, job.folder)
    job.rendered = True
    job.simulate()


@contextmanager
def dispatching(file, told, earlier=(), limits=None):
    names, stop, runs = count(1), Event(), file.directory / "runs"
    inputs = Inputs(file, input_digests(file), templates(file))
    with started(file, runs, told.append) as workers:
        pool = Pool(workers, 2, None, stop, told.append)
        folders = lambda _: runs / str(next(names))  # noqa: E731
        with Dispatcher(file, inputs, pool, folders, run, limits, earlier) as dispatcher:
            yield dispatcher


def requests(*values):
    return [Request({"x": x}, 1, "m", number) for number, x in enumerate(values, start=1)]


def results(dispatcher, wanted, found=None):
    found = [] if found is None else found
    while len(found) < wanted:
        found.extend(job.result for job in dispatcher.results(1))
    return found


QUICK = [Simulation(each, {"value": 0}, seconds=0.01) for each in requests(*range(9))]


def test_a_straggler_is_named_and_holds_up_no_other(study, until):
    file, told = study(), []
    with dispatching(file, told, QUICK) as dispatcher:
        dispatcher.submit(requests(9, 1, 2, 3))
        assert [each.outputs["value"] for each in results(dispatcher, 3)] == [11, 21, 31]
        until(lambda: 1 in dispatcher.stragglers)
    assert sum("Simulation 1 (m, realization 1) is a straggler" in each for each in told) == 1
    assert not list(dispatcher.results()), "ending it on leaving is no failure"


def test_the_limit_ends_a_straggler_as_a_failure(study):
    with dispatching(study(straggler_limit=5), [], QUICK) as dispatcher:
        dispatcher.submit(requests(9))
        assert "ended as a straggler, at 5 times" in results(dispatcher, 1)[0].error


def test_what_is_usual_allows_for_slow_realizations_and_for_what_still_runs():
    times = stragglers.RunTimes(Simulation(each, {}, seconds=10) for each in requests(1, 2, 3, 4))
    slow = Request({}, 2, "m")
    assert (times.usual(slow, running=2), times.usual(slow, running=4)) == (10, float("inf"))
    times.add(Simulation(slow, {}, seconds=200, attempts=2))
    assert (times.usual(slow, running=1), times.usual(QUICK[0].request, running=1)) == (100, 10)


def test_a_refused_licence_is_waited_for_and_counts_for_nothing(study, until):
    file, told = study(), []
    (file.directory / "outage").touch()
    with dispatching(file, told) as dispatcher:
        dispatcher.submit(requests(1, 2))
        until(lambda: sum("for a licence for m" in each for each in told) > 1)
        (file.directory / "outage").unlink()
        found = results(dispatcher, 2)
    assert sorted((each.outputs["value"], each.attempts) for each in found) == [(11, 1), (21, 1)]


def test_a_run_that_only_waits_for_a_licence_pauses_when_its_hours_are_up(
    study, until, monkeypatch
):
    monkeypatch.setattr(run_limits, "GRACE_SECONDS", 0.2)
    file = study()
    (file.directory / "outage").touch()
    with dispatching(file, [], limits=run_limits.RunLimits(hours=1e-9)) as dispatcher:
        dispatcher.submit(requests(1))
        until(lambda: dispatcher.is_at_rest)
    assert not list(dispatcher.results())


@pytest.mark.parametrize(("name", "kept"), [("price.txt", []), ("model.sh.j2", [91])])
def test_an_edit_stops_the_run_and_only_what_cannot_have_seen_it_is_kept(name, kept, study, until):
    file, told, found = study(), [], []
    with dispatching(file, told) as dispatcher:
        dispatcher.submit(requests(9))
        until((file.directory / "held").exists)
        (file.directory / name).write_text((file.directory / name).read_text() + "0")
        dispatcher.submit([Request({"x": 1}, 1, "m", 2)])
        until(lambda: told)
        (file.directory / "release").touch()
        with pytest.raises(InputChangedError, match=f"{name} has changed during this run"):
            results(dispatcher, 3, found)
    assert [each.outputs["value"] for each in found] == kept
    assert len(list(file.directory.glob("runs/*.result.json"))) == len(kept)


def test_evaluate_fills_in_the_plan_and_takes_some_realizations(study):
    file = study(design={"points": [{"x": 4}]})
    found = evaluate(file, {}, realizations="1,3")
    assert (found.value, found.realizations) == (42.5, {1: 41, 3: 43})
    for chosen, cause in (("7", "no realization 7"), ("one", "neither a number nor a range")):
        with pytest.raises(SboError, match=cause):
            evaluate(file, {}, realizations=chosen)
