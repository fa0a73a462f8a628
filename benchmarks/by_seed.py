"""One figure for each method and seed, stored as it comes, so that a run can resume."""

import json
import time
from collections.abc import Callable, Mapping

import numpy as np

from benchmarks.peers.traces import RESULTS
from benchmarks.provenance import commit

OURS = "ours"
SEEDS = range(1, 11)


def tabulate(file: str, runs: Mapping[str, Callable[[int], float]], seeds: range = SEEDS) -> None:
    """Run the seeds that `file` in the results lacks, and print the medians and quartiles.

    Ours are stored with their commit, and run again for another.
    """
    for name, run in runs.items():
        label, start = f"{name} at {commit()}" if OURS in name else name, time.process_time()
        while len(values := _read(file).get(label, [])) < len(seeds):
            values.append(float(f"{run(seeds[len(values)]):.4g}"))
            others = {k: v for k, v in _read(file).items() if not k.startswith(f"{name} at ")}
            rows = (f"{json.dumps(k)}: {v}" for k, v in sorted((others | {label: values}).items()))
            (RESULTS / file).write_text("{\n" + ",\n".join(rows) + "\n}\n")
        low, median, high = np.percentile(values, [25, 50, 75])
        seconds = time.process_time() - start
        print(f"{name}: {median:.4g} ({low:.4g} to {high:.4g}); {seconds:.0f} CPU s", flush=True)


def _read(file: str) -> dict[str, list[float]]:
    path = RESULTS / file
    return json.loads(path.read_text()) if path.exists() else {}
