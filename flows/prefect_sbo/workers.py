"""How many simulations run at once."""

import os

from sbo_core.errors import InputError
from sbo_core.study import Study


def count_workers(study: Study, requested: int | None) -> int:
    """What the user asked for, or as many simulations as fit the cores that we may use."""
    if requested is not None:
        if requested < 1:
            raise InputError(f"workers must be 1 or more, not {requested}")
        return requested
    # A scheduler's job may use fewer cores than its machine has.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) // max(simulator.threads for simulator in study.simulators))
