"""Kor's protocol on the coarse Egg through `sbo run`: its NPV, its time, and our share of that.

    python benchmarks/overhead.py EGG_DATA [--design 40 --simulations 500]

All that is not simulation counts against us: loading, checking, rendering, deciding, storing,
Prefect, and workers that wait for a cycle's last simulation. Only the wait for the server is left
out. Run it on an idle machine.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
from ruamel.yaml import YAML

SBO = Path(sys.executable).with_name("sbo")
STATUS_REPEATS = 5


def write_study(folder: Path, data: Path, design: int | None, simulations: int | None) -> Path:
    subprocess.run([SBO, "init", "egg", folder, "--data", data], check=True, stdout=sys.stderr)
    study, yaml = folder / "kor.yaml", YAML()
    settings = yaml.load(study)
    settings["design"]["size"] = design or settings["design"]["size"]
    settings["stop"]["max_simulations"] = simulations or settings["stop"]["max_simulations"]
    yaml.dump(settings, study)
    return study


def timed_run(study: Path, workers: int) -> tuple[float, float]:
    """Seconds for the whole command, and of those, seconds waiting for its server."""
    environment = os.environ | {"PREFECT_HOME": str(study.parent / "prefect")}
    environment.pop("PREFECT_API_URL", None)
    command, seen = [SBO, "run", study, "--workers", str(workers)], {}
    start = time.monotonic()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            seen.setdefault(line.partition(" ")[0], time.monotonic())
            print(line, end="", file=sys.stderr)
    if process.returncode:
        sys.exit(process.returncode)
    return time.monotonic() - start, seen["Watch"] - seen["Starting"]


def timed_status(output: Path) -> tuple[dict, float]:
    seconds = []
    for _ in range(STATUS_REPEATS):
        start = time.monotonic()
        printed = subprocess.check_output([SBO, "status", output, "--json"])
        seconds.append(time.monotonic() - start)
    return json.loads(printed), statistics.median(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of the Egg model's files")
    parser.add_argument("--design", type=int, help="starting points, for a shorter trial")
    parser.add_argument("--simulations", type=int, help="the budget, for a shorter trial")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="sbo-overhead-") as scratch:
        study = write_study(Path(scratch), arguments.data, arguments.design, arguments.simulations)
        whole, server = timed_run(study, arguments.workers)
        status, status_seconds = timed_status(study.parent / "results")
        with h5py.File(study.parent / "results/study.h5") as file:
            seconds = file["simulations/seconds"][:]

    share = 1 - seconds.sum() / (arguments.workers * (whole - server))
    rows = {
        "Expected NPV": f"{status['best']['value']:,.0f}",
        "Simulations": f"{len(seconds)}, {status['simulations']['failed']} failed",
        "Workers": arguments.workers,
        "One simulation, mean": f"{seconds.mean():.2f} s",
        "The whole command": f"{whole:.0f} s",
        "Waiting for the server's first start": f"{server:.0f} s",
        "Not simulation, as a share of the rest": f"{share:.1%}",
        f"`sbo status`, median of {STATUS_REPEATS}": f"{status_seconds:.2f} s",
    }
    print("| Kor's protocol | |\n|---|---|")
    for label, value in rows.items():
        print(f"| {label} | {value} |")


if __name__ == "__main__":
    main()
