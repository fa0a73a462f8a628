"""One cycle's decision at 2,000 simulations, 40 controls and 100 realizations, from cold.

python -m benchmarks.scale
"""

import resource
import time

import numpy as np

from benchmarks import figures
from benchmarks.ours import box_study, vector
from sbo_core import Optimizer

SIMULATIONS, CONTROLS, REALIZATIONS = 2000, 40, 100


def decision(batch: int) -> tuple[float, float]:
    """Seconds on the clock, and of CPU."""
    rng = np.random.default_rng(0)
    tops = rng.uniform(0.2, 0.8, CONTROLS) + rng.normal(0, 0.1, (REALIZATIONS + 1, CONTROLS))
    study = box_study(
        CONTROLS,
        realizations=f"1-{REALIZATIONS}",
        design={"size": SIMULATIONS},
        search={"batch": batch},
        stop={"max_cycles": 1},
    )
    optimizer = Optimizer(study)
    for request in optimizer.ask():
        distance = np.linalg.norm(vector(request.controls) - tops[request.realization])
        optimizer.tell(request, 1 / (1 + distance**2 / 4))
    clock, cpu = time.perf_counter(), time.process_time()
    assert len(optimizer.ask()) == batch
    return time.perf_counter() - clock, time.process_time() - cpu


def main() -> None:
    rows = []
    for batch in (1, 10, 32):
        seconds, cpu = decision(batch)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([batch, f"{seconds:.1f}", f"{cpu:.1f}", f"{megabytes:.0f}"])
    figures.table(["Batch", "Seconds", "CPU seconds", "Peak memory, MB"], rows)


if __name__ == "__main__":
    main()
