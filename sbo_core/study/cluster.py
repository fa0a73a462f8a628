"""Where a study runs, and what it leaves behind. None of it bears on a decision."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from sbo_core.study.section import Count, Fault, Name, Section, refuse

Keep = Literal["always", "failed", "best"]

MAX_JOBS = 10_000
MAX_CORES = 4096

_MEBIBYTES = {"M": 1, "G": 1024, "T": 1024**2}
_JOB_KEYS = {"jobs", "cores", "memory", "walltime", "queue", "account", "setup", "directives"}
_ALLOWED = {"local": set(), "dask": {"address"}}
_ALLOWED_IN_A_QUEUE = _JOB_KEYS | {"python", "host", "interface"}


def mebibytes(memory: str) -> int:
    """A gigabyte is 1024 megabytes here, as it is to the queueing systems."""
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([MGT])(?:I?B)?", memory.upper())
    if not match or not float(match[1]):
        raise ValueError(f"expected an amount with its unit, such as 500MB or 16GB, not {memory!r}")
    return math.ceil(float(match[1]) * _MEBIBYTES[match[2]])


def seconds(walltime: str) -> int:
    """All three parts are needed: Slurm reads 12:00 as twelve minutes, and LSF as twelve hours."""
    match = re.fullmatch(r"(?:([0-9]{1,3})-)?([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])", walltime)
    days, hours, minutes, rest = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    if not (total := ((days * 24 + hours) * 60 + minutes) * 60 + rest):
        raise ValueError(f"expected hours:minutes:seconds, such as 12:00:00, not {walltime!r}")
    return total


def _memory(text: str) -> str:
    mebibytes(text)
    return text


def _walltime(text: str) -> str:
    seconds(text)
    return text


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w@.,:+*/\[\]-]+", text):
        raise ValueError(f"expected one word, without spaces or quotes, not {text!r}")
    return text


def _directive(text: str) -> str:
    if not re.fullmatch(r"-[^\x00-\x1f]+", text):
        raise ValueError(
            f"expected one option of the submit command, such as -q long, not {text!r}"
        )
    return text


_Word = Annotated[Name, AfterValidator(_word)]


class Cluster(Section):
    model_config = ConfigDict(use_attribute_docstrings=True)

    kind: Literal["local", "dask", "slurm", "pbs", "lsf", "sge"]
    """This machine, a Dask scheduler that is already running, or a queueing system."""
    address: _Word | None = None
    """Of the Dask scheduler, such as tcp://head:8786. If it has no workers, give `--workers`."""
    jobs: Annotated[Count, Field(le=MAX_JOBS)] | None = None
    """The most jobs to have in the queue or running at once."""
    cores: Annotated[Count, Field(le=MAX_CORES)] | None = None
    """Of one job, on one node. A job runs as many simulations at once as fit. By default one."""
    memory: Annotated[Name, AfterValidator(_memory)] | None = None
    """Of one job, such as 16GB. By default the queue's own. LSF is given it as `-M`, in the unit
    that `lsf.conf` sets, and SGE as `mem_free` for each core."""
    walltime: Annotated[Name, AfterValidator(_walltime)] | None = None
    """Of one job, such as 12:00:00. A job that reaches it is replaced."""
    queue: _Word | None = None
    """The queue, or Slurm's partition."""
    account: _Word | None = None
    """The account or project to charge."""
    setup: tuple[str, ...] = ()
    """Shell lines that each job runs first, such as `module load opm`. It is no login shell."""
    directives: tuple[Annotated[str, AfterValidator(_directive)], ...] = ()
    """More options of the submit command, such as `--qos=long`."""
    python: Name | None = None
    """The nodes' command for a Python that has prefect-sbo. By default the one that runs sbo."""
    host: _Word | None = None
    """The name or address by which the nodes reach this machine. By default its host name."""
    interface: _Word | None = None
    """In place of `host`: the network interface that faces the nodes, such as ib0."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        given = {key for key, value in self if value and key != "kind"}
        faults: list[Fault] = [
            ((key,), f"does not apply to the kind {self.kind}")
            for key in sorted(given - _ALLOWED.get(self.kind, _ALLOWED_IN_A_QUEUE))
        ]
        if self.kind == "dask" and not self.address:
            faults.append(((), "the kind dask needs `address`"))
        if self.host and self.interface:
            faults.append((("interface",), "give `host` or `interface`, not both"))
        refuse(faults)
        return self


def remote(cluster: Cluster | str | None) -> Cluster | None:
    """A study's cluster, if its simulations run elsewhere than on this machine."""
    return cluster if isinstance(cluster, Cluster) and cluster.kind != "local" else None
