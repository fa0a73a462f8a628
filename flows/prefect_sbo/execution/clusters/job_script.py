"""The job that a queueing system runs: the user's set-up lines, and then a Dask worker."""

# Much of Dask has no type hints.
# mypy: allow-untyped-calls

import shlex
import sys
from importlib import import_module
from pathlib import Path

from dask_jobqueue.core import Job

from prefect_sbo.execution.clusters.scheduler import KEY_FILE
from prefect_sbo.execution.clusters.systems import SYSTEMS, job_options, places_in_a_job
from sbo_core.study import Study
from sbo_core.study.cluster import Cluster

CONNECT_SECONDS = 120
"""A worker that cannot reach its scheduler for so long gives its job up."""


def log_of(name: str, scratch: Path) -> Path:
    return scratch.parent / f"{name}.log"


def job_script(cluster: Cluster, study: Study, name: str, address: str, scratch: Path) -> str:
    """The script of a job whose worker will join the scheduler at `address`."""
    job_class: type[Job] = getattr(
        import_module(f"dask_jobqueue.{cluster.kind}"), SYSTEMS[cluster.kind].job_class
    )
    key = shlex.quote(str(scratch / KEY_FILE))
    # -P: a file in the job's folder must not stand in for a library.
    python = f"exec {cluster.python or shlex.quote(sys.executable)} -P"
    job = job_class(
        address,
        name=name,
        job_name="sbo",
        job_script_prologue=list(cluster.setup),
        python=python,
        # The worker only starts simulators and waits for them: one process, a thread for each.
        # The cores and the memory that the job asks for are theirs, and go into its header alone.
        processes=1,
        cores=places_in_a_job(cluster, study),
        memory="0",
        nanny=False,
        death_timeout=CONNECT_SECONDS,
        worker_extra_args=[
            *("--protocol", "tls", "--tls-ca-file", key, "--tls-cert", key, "--tls-key", key),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *("--preload", "prefect_sbo.execution.clusters.on_node"),
        ],
        **job_options(cluster, study, log_of(name, scratch)),
    )
    return str(job.job_script())
