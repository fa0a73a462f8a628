"""Jobs in queues that are not installed here. Scripts print what their manuals and users show."""

import os
from types import SimpleNamespace

import pytest

from prefect_sbo.execution.clusters import queued_jobs
from prefect_sbo.execution.clusters.queued_jobs import QueuedJobs
from sbo_core.errors import SboError
from sbo_core.study import Study

SGE_TABLE = """\
job-ID  prior   name       user         state submit/start at     queue
-----------------------------------------------------------------------------------------
     11 0.55500 other      kari         r     07/05/2025 14:30:48 all.q@node1 1
     12 0.00000 sbo        kari         {}   07/05/2025 14:30:48             1"""
PBS_TABLE = """Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
12.head           sbo              kari                     0 {} workq"""
LSF_TABLE = """JOBID   USER    STAT  QUEUE      FROM_HOST   EXEC_HOST   JOB_NAME   SUBMIT_TIME
12      kari    PEND  normal     login1                  sbo        Jul  5 14:30"""
SGE = {"qsub": 'Your job 12 ("sbo") has been submitted'}
PBS = {"qsub": "12.head"}
LSF = {"bsub": "3 checks passed\nJob <12> is submitted to queue <normal>.", "bjobs": LSF_TABLE}
SLURM = {"sbatch": "Submitted batch job 12"}
SQUEUE = "squeue --me --all --noheader --format=%i|%T|%r"
COMMAND = """#!/bin/sh
set -- "${{0##*/}}" "$@"
echo "$*" >>{log}
case "$*" in
{cases}esac
"""


@pytest.fixture
def queue(tmp_path, monkeypatch, until):
    """Asks for one job. Gives the first news after its submission, and the commands that ran."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(queued_jobs, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(queued_jobs, "LISTING_SECONDS", (0, 0))
    scheduler = SimpleNamespace(workers={}, address="tls://127.0.0.1:1")
    client = SimpleNamespace(cluster=SimpleNamespace(scheduler=scheduler))

    def ask(kind, answers, ending=""):
        cases = "".join(
            f"'{line}') cat <<'END'{ending}\n{text}\nEND\n;;\n" for line, text in answers.items()
        )
        script = COMMAND.format(log=tmp_path / "ran", cases=cases)
        for program in {"scancel", "qdel", "bkill", *(line.split()[0] for line in answers)}:
            (tmp_path / program).write_text(script)
            (tmp_path / program).chmod(0o755)
        study = Study.model_validate(
            {
                "controls": [{"name": "x", "min": 0, "max": 1}],
                "simulators": [{"name": "m"}],
                "objective": {"maximize": "value"},
                "cluster": {"kind": kind},
            }
        )
        told = []

        def news():
            jobs.places(1)
            return next((each for each in told if not each.startswith("Waiting for")), None)

        try:
            with QueuedJobs(study.cluster, study, client, tmp_path / "run", told.append) as jobs:
                said = until(news)
        except SboError as error:
            said = f"Stopped. {error}"
        return said, (tmp_path / "ran").read_text().splitlines()

    return ask


@pytest.mark.parametrize(
    ("kind", "answers", "news", "cancelling"),
    [
        (
            "sge",
            SGE
            | {"qstat": SGE_TABLE.format("Eqw"), "qstat -j 12": "error reason    1:    no /data"},
            "Stopped. SGE would never start job 12: no /data.",
            "qdel 12",
        ),
        (
            "sge",
            SGE | {"qstat": SGE_TABLE.format("hqw")},
            "SGE job 12 is waiting: its state is hqw",
            "qdel 12",
        ),
        (
            "pbs",
            PBS
            | {
                "qstat": PBS_TABLE.format("Q"),
                "qstat -f 12.head": "    comment = Can Never Run: too few nc\n\tpus",
            },
            "Stopped. PBS would never start job 12.head: Can Never Run: too few ncpus.",
            "qdel 12.head",
        ),
        (
            "pbs",
            PBS | {"qstat": PBS_TABLE.format("C")},
            "Stopped. 3 PBS jobs in a row ended",
            "qdel 12.head",
        ),
        (
            "lsf",
            LSF | {"bjobs -p 12": f"{LSF_TABLE}\n The queue is inactivated by the administrator;"},
            "LSF job 12 is waiting: The queue is inactivated by the administrator",
            "bkill 12",
        ),
        (
            "slurm",
            SLURM | {SQUEUE: "12|PENDING|QOSMaxWallDurationPerJobLimit"},
            "Stopped. Slurm would never start job 12: QOSMaxWallDurationPerJobLimit.",
            "scancel 12",
        ),
        (
            "slurm",
            {
                "sbatch": "Submitted batch job 12 on cluster north",
                f"{SQUEUE} --clusters=north": "CLUSTER: north\n12|PENDING|QOSMaxJobsPerUserLimit",
            },
            "Slurm job 12 on north is waiting: QOSMaxJobsPerUserLimit",
            "scancel --clusters=north 12",
        ),
    ],
)
def test_a_job_that_does_not_start_is_explained(queue, kind, answers, news, cancelling):
    said, ran = queue(kind, answers)
    assert said.startswith(news)
    assert ran.count(cancelling) == ran.count(ran[0]), "no job is left behind"


def test_a_refusal_has_the_queues_own_reason(queue):
    reason = "night: No such queue. Job not submitted."
    said, _ = queue("lsf", {"bsub": reason}, ending=" >&2; exit 255")
    assert said == f"Stopped. LSF refused a job: {reason}"
