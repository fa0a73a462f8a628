"""How busy `sbo run` keeps many workers, and what each simulation costs it as a study grows.

    python -m benchmarks.throughput [busy] [growth] [--workers 64 --sleep 20 --sizes 500 5000]

`busy` is a whole study over ten realizations, of stand-ins that sleep a lognormal time with sigma
0.6, and in 3% of the runs ten times as long. Only their sleep counts as work.
`growth` is a design alone, of stand-ins that take no time, so all of its time is ours.
Wall times need an idle machine; CPU times are given beside them.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from prefect_sbo.server import local
from sbo_core.store.folder import read

SBO = Path(sys.executable).with_name("sbo")
CONTROLS = [f"x{number}" for number in range(1, 9)]
ROUNDS = 10
"""The budget of `busy`, in simulations for each worker."""
STRETCH = 250
"""So many simulations, at the end of a design, show what one costs by then."""
SAMPLE_SECONDS = 0.25
UI_SECONDS = 120
"""The longest wait for task runs to reach the server's database."""

# A shell script, so that next to no time goes into starting the stand-in.
STAND_IN = """{% if SLEEP %}
date +%s.%N > times
sleep $(awk -v seed=$(basename "$PWD" | cksum | cut -c-8) 'BEGIN {
    srand(seed); normal = sqrt(-2 * log(1 - rand())) * cos(6.283185 * rand())
    print SLEEP * exp(0.6 * normal) * (rand() < 0.03 ? 10 : 1) }')
date +%s.%N >> times
{% endif %}
echo {{ SUM }} > out.json
"""


@dataclass
class Run:
    output: Path
    seconds: float
    """Of the whole command. The server was running already."""
    cpu: float
    server_cpu: float
    megabytes: float
    server_megabytes: float
    task_runs: int
    """Completed `simulate` runs in the server's database."""


def write_study(folder: Path, sleep: float, **sections: object) -> Path:
    shift = " - realization / 100" if "realizations" in sections else ""
    terms = (f"(controls.{name} - 0.{n + 2}{shift}) ** 2" for n, name in enumerate(CONTROLS))
    folder.mkdir()
    script = STAND_IN.replace("SLEEP", f"{sleep:g}").replace("SUM", " + ".join(terms))
    (folder / "model.sh.j2").write_text(script)
    simulator = {"template": "model.sh.j2", "command": ["sh", "model.sh"], "results": "out.json"}
    settings = {
        "controls": [{"name": name, "min": 0, "max": 1} for name in CONTROLS],
        "simulators": [{"name": "stand-in", "kind": "command", **simulator}],
        "objective": {"minimize": "value"},
    }
    (folder / "study.yaml").write_text(json.dumps(settings | sections))
    return folder / "study.yaml"


def measure(study: Path, workers: int, cluster: str | None) -> Run:
    """Run a study with a new server, set up as `sbo run` would set up its own."""
    os.environ |= local.NO_TELEMETRY | {"PREFECT_HOME": str(study.parent / "prefect")}
    command = [SBO, "run", study, "--workers", str(workers), "--cluster", cluster or "local"]
    log = study.with_name("printed.txt")
    with local.started() as prefect, log.open("w") as printed:
        prefect.wait_until_ready()
        (serving,) = (each for each in psutil.Process().children() if _is_server(each))
        environment = os.environ | {"PREFECT_API_URL": prefect.api_url}
        start, server_cpu = time.monotonic(), _cpu(serving)
        cpu, memory, server_memory = 0.0, 0.0, 0.0
        with psutil.Popen(command, env=environment, stdout=printed) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    cpu, memory = _cpu(process), max(memory, _megabytes(process))
                server_memory = max(server_memory, _megabytes(serving))
                time.sleep(SAMPLE_SECONDS)
        seconds = time.monotonic() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output, flow_run = study.with_name("results"), re.search(r"flow-run/(\S+)", log.read_text())
        task_runs = _task_runs(prefect, flow_run[1], len(read(output).simulations))
        server_memory = max(server_memory, _megabytes(serving))
        return Run(
            output, seconds, cpu, _cpu(serving) - server_cpu, memory, server_memory, task_runs
        )


def _is_server(process: psutil.Process) -> bool:
    return "prefect_sbo.server.process" in process.cmdline()


def _cpu(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def _megabytes(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def _task_runs(prefect: local.Server, flow_run: str, expected: int) -> int:
    done = {"name": {"like_": "simulate"}, "state": {"type": {"any_": ["COMPLETED"]}}}
    query = {"flow_runs": {"id": {"any_": [flow_run]}}, "task_runs": done}
    deadline = time.monotonic() + UI_SECONDS
    options = {"headers": prefect.headers, "trust_env": False, "timeout": UI_SECONDS}
    with httpx.Client(base_url=prefect.api_url, **options) as client:
        while (count := client.post("/task_runs/count", json=query).json()) < expected:
            if time.monotonic() > deadline:
                break
            time.sleep(1)
    return count


def busy(folder: Path, workers: int, median: float, cluster: str | None) -> dict[str, list[str]]:
    sections = {"realizations": "1-10", "stop": {"max_simulations": max(ROUNDS * workers, 60)}}
    run = measure(write_study(folder / "busy", median, **sections), workers, cluster)
    logs = (path.read_text().split() for path in run.output.glob("runs/*/times"))
    spans = [(float(times[0]), float(times[1]) if times[1:] else math.inf) for times in logs]
    first, last = min(spans)[0], max(spans)[0]
    worked = sum(min(end, last) - start for start, end in spans)
    return {
        f"{workers} workers, a median of {median:g} s": [""],
        "Simulations": [f"{len(spans)}"],
        "From the first start to the last": [f"{last - first:.0f} s"],
        "Workers are busy": [f"{worked / (workers * (last - first)):.1%}"],
        "The whole command": [f"{run.seconds:.0f} s"],
        "CPU time of `sbo run`, the search included": [f"{run.cpu:.0f} s"],
    }


def growth(
    folder: Path, workers: int, sizes: list[int], cluster: str | None
) -> dict[str, list[str]]:
    table: dict[str, list[str]] = {}
    for size in sizes:
        study = write_study(folder / f"{size}", 0, design={"size": size}, stop={"max_cycles": 0})
        run = measure(study, workers, cluster)
        ends = sorted(path.stat().st_mtime for path in run.output.glob("runs/*/out.json"))
        last = ends[-STRETCH:]
        column = {
            "Simulations": f"{len(ends):,}",
            "Wall time for each, start-up included": _ms(run.seconds / size),
            f"Wall time for each of the last {STRETCH}": _ms(
                (last[-1] - last[0]) / (len(last) - 1)
            ),
            "CPU time for each, `sbo run`": _ms(run.cpu / size),
            "CPU time for each, the server": _ms(run.server_cpu / size),
            "Simulations that the UI has": f"{run.task_runs:,}",
            "Most memory, `sbo run`": f"{run.megabytes:.0f} MB",
            "Most memory, the server": f"{run.server_megabytes:.0f} MB",
        }
        for label, value in column.items():
            table.setdefault(label, []).append(value)
    return table


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms"


def show(table: dict[str, list[str]]) -> None:
    lines = [f"| {' | '.join([label, *values])} |" for label, values in table.items()]
    print(lines[0], "|---" * (lines[0].count("|") - 1) + "|", *lines[1:], "", sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["busy", "growth"], help="busy, growth or both")
    parser.add_argument("--workers", type=int, default=64)
    parser.add_argument("--sleep", type=float, default=20, help="the median seconds, of `busy`")
    parser.add_argument("--sizes", type=int, nargs="+", default=[500, 5000], help="of `growth`")
    parser.add_argument("--cluster", help="a profile; the nodes must share the temporary folder")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="sbo-throughput-") as scratch:
        if "busy" in arguments.parts:
            show(busy(Path(scratch), arguments.workers, arguments.sleep, arguments.cluster))
        if "growth" in arguments.parts:
            show(growth(Path(scratch), arguments.workers, arguments.sizes, arguments.cluster))


if __name__ == "__main__":
    main()
