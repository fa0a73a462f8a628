"""SIGKILL at random moments: is a finished simulation ever lost, and can study.h5 always be read?

    python -m benchmarks.kills [--kills 50] [--wait]

The simulator keeps its own log of when it starts and ends, and that is what the store is held to.
A study that reaches its end must have kept to its budget, and the next one begins. Cycles overlap;
with --wait they do not, and each study must also end as one that nothing disturbed.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import h5py

from prefect_sbo.server import local
from sbo_core import Optimizer, Study
from sbo_core.store.folder import STORE_FILE, read

SBO = Path(sys.executable).with_name("sbo")
WORKERS, BUDGET = 4, 40
WINDOW_SECONDS = 2
"""A kill comes up to so long after the run's first simulation has started: a few cycles."""
SHARE_AT_START = 0.2
"""Of the kills, these come while the study is being opened and its journal folded in."""

MODEL = """
import json, pathlib, random, time

def value(controls, realization):
    return (controls["x"] - realization / 10) ** 2 + (controls["y"] - 0.6) ** 2

def evaluate(controls, realization):
    with pathlib.Path(__file__).with_name("calls.log").open("a", buffering=1) as log:
        log.write(json.dumps(["start", [controls, realization], time.time()]) + "\\n")
        time.sleep(random.uniform(0.05, 0.4))
        log.write(json.dumps(["end", [controls, realization], time.time()]) + "\\n")
    return value(controls, realization)
"""


class Trial:
    """One study, and what is known to have finished in it."""

    def __init__(self, folder: Path, seed: int, wait: bool) -> None:
        self.settings = {
            "seed": seed,
            "controls": [{"name": name, "min": 0, "max": 1} for name in "xy"],
            "realizations": "1-3",
            "simulators": [{"name": "m", "kind": "python", "function": "model.py:evaluate"}],
            "objective": {"minimize": "value"},
            "search": {"batch": WORKERS} if wait else {},
            "stop": {"max_simulations": BUDGET},
        }
        self.path, self.output = folder / "study.yaml", folder / "results"
        self._log = folder / "calls.log"
        folder.mkdir()
        self._log.touch()
        self.path.write_text(json.dumps(self.settings))
        (folder / "model.py").write_text(MODEL)
        self.finished: dict[str, tuple[float, int]] = {}
        """The value of each, and how often it had been started by then."""

    def start(self) -> subprocess.Popen:
        command = [SBO, "run", self.path, "--workers", str(WORKERS)]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL)

    def calls(self, event: str) -> list[tuple[str, float]]:
        rows = map(json.loads, self._log.read_text().split("\n")[:-1])
        return [(json.dumps(key), moment) for kind, key, moment in rows if kind == event]

    def audit(self, tally: Counter) -> None:
        """Hold the store to all that it has ever shown as finished."""
        if not (self.output / STORE_FILE).exists():
            tally["lost"] += len(self.finished)
            return
        try:
            with h5py.File(self.output / STORE_FILE, locking=False) as file:
                file.visititems(_read_dataset)
        except OSError:
            tally["unreadable"] += 1
            return
        contents, starts = read(self.output), Counter(key for key, _ in self.calls("start"))
        tally["failed"] += len(contents.failures)
        now = {
            json.dumps([each.request.controls, each.request.realization]): each.outputs["value"]
            for each in contents.simulations.values()
            if each.outputs
        }
        for key, (value, times) in self.finished.items():
            tally["lost"] += now.get(key) != value
            tally["repeated"] += starts[key] != times
        self.finished = {key: (value, starts[key]) for key, value in now.items()}

    def ended_as_if_undisturbed(self) -> bool:
        model: dict = {}
        exec(MODEL, model)
        optimizer = Optimizer(Study.model_validate(self.settings))
        while requests := optimizer.ask():
            for each in requests:
                optimizer.tell(each, model["value"](each.controls, each.realization))
        stored = read(self.output).cycles
        return [(x.requests, x.best) for x in stored] == [
            (x.requests, x.best) for x in optimizer.cycles
        ]


def _read_dataset(_: str, item: h5py.HLObject) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]


def kill_repeatedly(
    scratch: Path, kills: int, rng: random.Random, wait: bool
) -> tuple[Counter, list[float]]:
    """The counts, and for each simulator that ended unrecorded, how long before the kill it did."""
    tally, just_missed, start_up = Counter(), [], 0.0
    while tally["kills"] < kills:
        tally["studies"] += 1
        trial = Trial(scratch / f"study-{tally['studies']}", tally["studies"], wait)
        while True:
            began, calls, process = time.time(), len(trial.calls("start")), trial.start()
            if tally["kills"] >= kills:
                process.wait()
            elif rng.random() < SHARE_AT_START:
                time.sleep(rng.uniform(0, start_up))
            else:
                while process.poll() is None and len(trial.calls("start")) == calls:
                    time.sleep(0.02)
                start_up = time.time() - began
                time.sleep(rng.uniform(0, WINDOW_SECONDS))
            process.kill()
            killed_at, status = time.time(), process.wait()
            trial.audit(tally)
            if status == 0:
                break
            if status > 0:
                sys.exit(f"sbo run could not resume {trial.path}")
            tally["kills"] += 1
            just_missed += [
                killed_at - moment
                for key, moment in trial.calls("end")
                if began < moment < killed_at and key not in trial.finished
            ]
        tally["simulations"] += len(trial.finished)
        tally["overrun"] += len({key for key, _ in trial.calls("start")}) > BUDGET
        tally["different"] += wait and not trial.ended_as_if_undisturbed()
    return tally, just_missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--wait", action="store_true", help="cycles that wait for each other")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="sbo-kills-") as scratch:
        os.environ |= local.NO_TELEMETRY | {"PREFECT_HOME": scratch}
        with local.started() as prefect:
            prefect.wait_until_ready()
            os.environ["PREFECT_API_URL"] = prefect.api_url
            rng = random.Random(arguments.seed)
            tally, just_missed = kill_repeatedly(
                Path(scratch), arguments.kills, rng, arguments.wait
            )

    latest = f", at most {max(just_missed):.2f} s before it" if just_missed else ""
    rows = {
        "Kills": tally["kills"],
        "Simulations finished": tally["simulations"],
        "Times that study.h5 could not be read": tally["unreadable"],
        "Finished simulations lost or changed": tally["lost"],
        "Finished simulations run again": tally["repeated"],
        "Simulations recorded as failed": tally["failed"],
        "Simulators that were exiting or being read at the kill, and ran again": (
            f"{len(just_missed)}{latest}"
        ),
        "Studies that overran their budget": f"{tally['overrun']} of {tally['studies']}",
    }
    if arguments.wait:
        rows["Studies that ended otherwise than an undisturbed one"] = tally["different"]
    print("| SIGKILL at random | |\n|---|---|")
    for label, value in rows.items():
        print(f"| {label} | {value} |")
    faults = sum(
        tally[key] for key in ("unreadable", "lost", "repeated", "failed", "overrun", "different")
    )
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
