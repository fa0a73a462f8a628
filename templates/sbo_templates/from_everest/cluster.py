"""Everest's section `simulator`: the queue, and the limits on each run."""

import math
import re
import shlex

from sbo_templates.from_everest.config import Simulator
from sbo_templates.from_everest.documents import Place, Settings

SUBMIT_COMMANDS = {"lsf": "bsub", "slurm": "sbatch", "pbs": "qsub"}

_MEMORY = re.compile(r"(\d+(?:\.\d+)?) *(?:([bkmgtp])\w*)?", re.IGNORECASE)


def cluster_of(simulator: Simulator, place: Place) -> Settings | None:
    queue = simulator.queue_system
    if queue.name == "local":
        return None
    resource = queue.name == "lsf" and (queue.lsf_resource or simulator.options)
    cluster = {
        "kind": "pbs" if queue.name == "torque" else queue.name,
        "jobs": most_running(simulator),
        "memory": _memory(simulator.max_memory or "0", place.at("max_memory")),
        "queue": queue.lsf_queue or queue.partition or queue.queue or simulator.name,
        "account": queue.project_code,
        "directives": resource and [f"-R {shlex.quote(resource)}"],
    }
    return {key: value for key, value in cluster.items() if value}


def most_running(simulator: Simulator) -> int | None:
    return simulator.queue_system.max_running or simulator.cores


def limits_of(simulator: Simulator, kind: str) -> Settings:
    """Keys of the study's simulator."""
    limits = {"timeout": simulator.max_runtime, "retries": simulator.resubmit_limit}
    if "cores_per_node" not in unused_keys(simulator, kind):
        limits["threads"] = simulator.cores_per_node
    return {key: value for key, value in limits.items() if value}


def unused_keys(simulator: Simulator, kind: str) -> list[str]:
    """Eclipse gets its cores by the deck's PARALLEL."""
    queue = simulator.queue_system.name
    keys = {"cores_per_node": queue == "local" or kind == "eclipse", "options": queue != "lsf"}
    keys |= dict.fromkeys(("name", "max_memory"), queue == "local")
    unused = [key for key, is_unused in keys.items() if is_unused and getattr(simulator, key)]
    has_resource = queue != "lsf" and simulator.queue_system.lsf_resource
    return unused + ["queue_system.lsf_resource"] * bool(has_resource)


def _memory(text: str, place: Place) -> str | None:
    """A number without a unit counts bytes."""
    if not (match := _MEMORY.fullmatch(text)):
        raise place.error(f"expected an amount such as 16GB, not {text!r}")
    size = float(match[1]) * 1024 ** "bkmgtp".index((match[2] or "b").lower())
    return f"{math.ceil(size / 1024**2)}MB" if size else None
