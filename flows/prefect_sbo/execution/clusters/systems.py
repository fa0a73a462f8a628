"""The queueing systems: what to ask each for, in the words of dask-jobqueue's job classes."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.cluster import Cluster, mebibytes, seconds


@dataclass(frozen=True)
class Needs:
    """What one job asks for. None leaves it to the queue."""

    cores: int
    ranks: int
    """MPI takes as many processes as the job has tasks, however many cores it has."""
    mebibytes: int | None
    seconds: int | None
    account: str | None
    directives: tuple[str, ...]
    log: Path

    @property
    def walltime(self) -> str | None:
        if self.seconds is None:
            return None
        return f"{self.seconds // 3600:02d}:{self.seconds // 60 % 60:02d}:{self.seconds % 60:02d}"


@dataclass(frozen=True)
class System:
    name: str
    job_class: str
    options: Callable[[Needs], dict[str, Any]]
    defaults: dict[str, str]
    """The header line by which dask-jobqueue would put its own value for a need left open."""


def _output(path: str) -> str:
    return f"-o {path}" if re.fullmatch(r"[\w./-]+", path) else f'-o "{path}"'


def _slurm(needs: Needs) -> dict[str, Any]:
    log = str(needs.log).replace("%", "%%")
    return {
        "account": needs.account,
        "walltime": needs.walltime,
        "job_cpu": needs.cores // needs.ranks,
        "job_mem": f"{needs.mebibytes or 0}M",
        "job_directives_skip": ["#SBATCH -n 1"],
        # Slurm must not start a job again by itself: its place has been filled by then.
        "job_extra_directives": ["-N 1", f"-n {needs.ranks}", "--no-requeue", _output(log)],
    }


def _pbs(needs: Needs) -> dict[str, Any]:
    resources = f"select=1:ncpus={needs.cores}"
    resources += f":mpiprocs={needs.ranks}" if needs.ranks > 1 else ""
    resources += f":mem={needs.mebibytes}mb" if needs.mebibytes else ""
    is_given = any("select=" in each or "nodes=" in each for each in needs.directives)
    return {
        "account": needs.account,
        "walltime": needs.walltime,
        "resource_spec": resources,
        "job_directives_skip": ["#PBS -l select="] if is_given else [],
        "job_extra_directives": ["-r n", "-j oe", _output(str(needs.log))],
    }


def _lsf(needs: Needs) -> dict[str, Any]:
    minutes = math.ceil((needs.seconds or 0) / 60)
    return {
        "project": needs.account,
        "walltime": f"{minutes // 60:02d}:{minutes % 60:02d}" if minutes else None,
        "ncpus": needs.cores,
        "mem": needs.mebibytes and needs.mebibytes * 2**20,
        "job_extra_directives": [_output(str(needs.log))],
    }


def _sge(needs: Needs) -> dict[str, Any]:
    # Each site names its own parallel environments, and memory is counted by the core.
    is_given = any(each.startswith("-pe ") for each in needs.directives)
    cores = [f"-pe smp {needs.cores}"] if needs.cores > 1 and not is_given else []
    memory = needs.mebibytes and f"mem_free={math.ceil(needs.mebibytes / needs.cores)}M"
    return {
        "project": needs.account,
        "walltime": needs.walltime,
        "resource_spec": memory,
        "job_extra_directives": ["-S /bin/bash", *cores, _output(str(needs.log))],
    }


SYSTEMS = {
    "slurm": System(
        "Slurm", "SLURMJob", _slurm, {"mebibytes": "#SBATCH --mem=", "seconds": "#SBATCH -t "}
    ),
    "pbs": System("PBS", "PBSJob", _pbs, {"seconds": "#PBS -l walltime="}),
    "lsf": System("LSF", "LSFJob", _lsf, {"mebibytes": "#BSUB -M ", "seconds": "#BSUB -W "}),
    "sge": System("SGE", "SGEJob", _sge, {"seconds": "#$ -l h_rt="}),
}


def job_options(cluster: Cluster, study: Study, log: Path) -> dict[str, Any]:
    """The arguments of a job class that make the header of its script."""
    system, largest = SYSTEMS[cluster.kind], max(study.simulators, key=lambda each: each.cores)
    cores = cluster.cores or largest.cores
    threads = [each.threads for each in study.simulators if each.ranks > 1]
    needs = Needs(
        cores=cores,
        ranks=cores // math.gcd(cores, *threads),
        mebibytes=mebibytes(cluster.memory) if cluster.memory else None,
        seconds=seconds(cluster.walltime) if cluster.walltime else None,
        account=cluster.account,
        directives=cluster.directives,
        log=log,
    )
    options = system.options(needs)
    left_open = [line for need, line in system.defaults.items() if getattr(needs, need) is None]
    return options | {
        "queue": cluster.queue,
        "job_directives_skip": [*options.get("job_directives_skip", ()), *left_open],
        "job_extra_directives": [*options["job_extra_directives"], *cluster.directives],
    }


def places_in_a_job(cluster: Cluster, study: Study) -> int:
    """How many simulations one job runs at once."""
    largest = max(study.simulators, key=lambda each: each.cores)
    if not (places := (cluster.cores or largest.cores) // largest.cores):
        raise InputError(
            f"cluster.cores is {cluster.cores}, and one simulation on {largest.name} "
            f"takes {largest.cores}"
        )
    return places
