"""The scripts for each queueing system, against the options that its manual gives."""

import shlex
import subprocess
from pathlib import Path

import pytest
from pydantic import ValidationError
from ruamel.yaml import YAML

from prefect_sbo.execution.clusters.job_script import job_script
from prefect_sbo.execution.workers import check_cluster, count_workers
from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.cluster import Cluster

PROFILES = Path(__file__).parents[4] / "deployments/clusters"
SCRATCH = Path("/shared/a study/cluster/run")
LOG = '-o "/shared/a study/cluster/job-1.log"'
SETTINGS = {
    "cores": 8,
    "memory": "16GB",
    "walltime": "1-02:30:30",
    "queue": "long",
    "account": "oil",
}
HEADERS = {
    "slurm": "#SBATCH | -J sbo | -p long | -A oil | --cpus-per-task=2 | --mem=16384M | -t 26:30:30 "
    "| -N 1 | -n 4 | --no-requeue",
    "pbs": "#PBS | -N sbo | -q long | -A oil | -l select=1:ncpus=8:mpiprocs=4:mem=16384mb "
    "| -l walltime=26:30:30 | -r n | -j oe",
    "lsf": '#BSUB | -J sbo | -q long | -P "oil" | -n 8 | -R "span[hosts=1]" | -M 17180 | -W 26:31',
    "sge": "#$ | -N sbo | -q long | -P oil | -l mem_free=2048M | -l h_rt=26:30:30 | -cwd | -j y "
    "| -S /bin/bash | -pe smp 8",
}


def study_on(cluster, **simulator):
    return Study.model_validate(
        {
            "controls": [{"name": "x", "min": 0, "max": 1}],
            "simulators": [{"name": "m", **simulator}],
            "objective": {"maximize": "value"},
            "cluster": cluster,
        }
    )


def script_of(study):
    return job_script(study.cluster, study, "job-1", "tls://10.0.0.1:5000", SCRATCH)


@pytest.mark.parametrize("kind", HEADERS)
def test_a_script_asks_for_what_the_settings_say(kind, tmp_path, monkeypatch):
    (tmp_path / "lsf.conf").write_text("LSF_UNIT_FOR_LIMITS=MB\n")
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    more = {"setup": ["export DECK=egg"], "directives": ["-x y"], "python": 'printf "%s\\n" $DECK'}
    script = script_of(
        study_on({"kind": kind} | SETTINGS | more, launcher="mpirun -np 2", threads=2)
    )

    mark, *options = HEADERS[kind].split(" | ")
    header = [line for line in script.splitlines() if line.startswith("#")]
    assert header == ["#!/usr/bin/env bash", *(f"{mark} {x}" for x in [*options, LOG, "-x y"])]
    words = subprocess.check_output(["bash", "-c", script], text=True).splitlines()
    assert words[:5] == ["egg", "-P", "-m", "distributed.cli.dask_worker", "tls://10.0.0.1:5000"]
    assert words[words.index("--nthreads") + 1] == "2"
    assert words[words.index("--tls-key") + 1] == str(SCRATCH / "key.pem")


@pytest.mark.parametrize("kind", HEADERS)
def test_what_is_left_out_is_left_to_the_queue(kind):
    header = script_of(study_on({"kind": kind})).partition("exec")[0]
    assert not any(
        each in header for each in ("mem", "-M", "-t ", "-W", "walltime", "h_rt", "-pe ")
    )


@pytest.mark.parametrize(
    ("kind", "directive", "ours"),
    [("sge", "-pe mpi 8", "smp"), ("pbs", "-l nodes=1:ppn=8", "select")],
)
def test_a_sites_own_way_to_ask_for_cores_replaces_ours(kind, directive, ours):
    script = script_of(study_on({"kind": kind, "cores": 8, "directives": [directive]}))
    assert directive in script
    assert ours not in script


@pytest.mark.parametrize("kind", [*HEADERS, "dask"])
def test_the_profiles_are_valid(kind):
    study = study_on(YAML(typ="safe").load(PROFILES / f"{kind}.yaml"))
    assert study.cluster.kind == kind
    if kind != "dask":
        assert count_workers(study, None) == 40
        assert "--nthreads" in shlex.split(script_of(study).splitlines()[-1])


@pytest.mark.parametrize(
    ("simulator", "workers"),
    [
        ({}, 24),
        ({"threads": 3}, 6),
        ({"launcher": "mpiexec -n 4"}, 6),
        ({"launcher": ["srun", "--ntasks=2"], "threads": 4}, 3),
        ({"launcher": "apptainer exec 'my image.sif'"}, 24),
        ({"licence": "eclipse", "seats": 5}, 5),
    ],
)
def test_workers_are_as_many_as_fit_the_jobs(simulator, workers):
    study = study_on({"kind": "pbs", "jobs": 3, "cores": 8}, **simulator)
    assert count_workers(study, None) == workers


def test_a_cluster_that_cannot_be_used_is_refused(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="cores is 2, and one simulation on m takes 4"):
        check_cluster(study_on({"kind": "lsf", "cores": 2}, launcher="mpirun -np 4"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="bsub is not on the PATH"):
        check_cluster(study_on({"kind": "lsf"}))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"walltime": "12:00"}, "hours:minutes:seconds"),
        ({"walltime": "0:00:00"}, "hours:minutes:seconds"),
        ({"memory": 16}, "with its unit"),
        ({"queue": "a b"}, "one word"),
        ({"directives": ["#SBATCH --qos=long"]}, "one option"),
        ({"directives": ["-q a\nb"]}, "one option"),
        ({"address": "tcp://head:8786"}, "does not apply to the kind slurm"),
        ({"host": "login", "interface": "ib0"}, "not both"),
        ({"kind": "dask"}, "needs `address`"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Cluster.model_validate({"kind": "slurm"} | settings)
