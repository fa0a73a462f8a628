"""A study's cluster, from the study file, a profile or a flag."""

import codecs

import pytest

from prefect_sbo.execution.open_study import open_study
from prefect_sbo.execution.placement import place
from sbo_core.data.records import Simulation
from sbo_core.errors import InputError
from sbo_core.store.journal import write_result
from sbo_core.study.cluster import Cluster
from sbo_core.study.loading import load_study

PROFILE = "# Our queue\nkind: slurm\njobs: 3\ncores: 2\nmemory: 4GB\n"
SLURM = Cluster(kind="slurm", jobs=3, cores=2, memory="4GB")


def no_server():
    pytest.fail("only a block needs a server")


@pytest.mark.parametrize(
    "saved",
    [
        PROFILE.encode(),
        codecs.BOM_UTF8 + PROFILE.replace("\n", "\r\n").encode(),
        PROFILE.encode("utf-16"),
        PROFILE.replace("kind: slurm", "Kind: SLURM").encode(),
    ],
)
def test_a_profile_is_found_beside_the_study_however_it_was_saved(toy, saved):
    (toy.folder / "hpc.YML").write_bytes(saved)
    toy.write(cluster="hpc.YML")
    assert place(load_study(toy.path), connect=no_server).study.cluster == SLURM


def test_the_flag_wins_and_its_path_is_from_the_working_directory(toy, tmp_path, monkeypatch):
    (tmp_path / "hpc.yaml").write_text(PROFILE)
    monkeypatch.chdir(tmp_path)
    toy.write(cluster="some-block")
    file = load_study(toy.path)
    assert place(file, "hpc.yaml", no_server).study.cluster == SLURM
    assert place(file, "local", no_server).study.cluster is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PROFILE + "qeue: long", r"hpc.yaml:6: qeue: unknown key; did you mean 'queue'"),
        (PROFILE.replace("3", "many"), r"hpc.yaml:3: jobs: expected a whole number"),
        (PROFILE + "jobs: 4", r"hpc.yaml:6: jobs: is given twice"),
        (PROFILE + "setup: [a", r"hpc.yaml:6: is not valid YAML"),
        ("", r"hpc.yaml:1: has no value; expected keys"),
        (None, r"study.yaml:\d+: cluster: .*hpc.yaml does not exist"),
    ],
)
def test_a_fault_in_a_profile_has_its_file_and_line(toy, text, message):
    if text is not None:
        (toy.folder / "hpc.yaml").write_text(text)
    toy.write(cluster="hpc.yaml")
    with pytest.raises(InputError, match=message):
        place(load_study(toy.path))


def test_no_run_inherits_where_an_earlier_one_ran(toy):
    profile = toy.folder / "hpc.yaml"
    profile.write_text(PROFILE + "queue: long")
    with open_study(toy.path, None, 1, str(profile)) as opened:
        assert opened.file.study.cluster.queue == "long"
        opened.add(opened.optimizer.draw_design())
        request = opened.optimizer.pending()[0]
        write_result(
            folder := opened.store.new_run_folder(request), Simulation(request, {"value": 1})
        )
        opened.collect(folder)
        digest = opened.optimizer.study.digest()

    inline = SLURM.model_dump(exclude_defaults=True)
    for stated, queue in [
        ({}, None),
        ({"cluster": "hpc.yaml"}, "long"),
        ({"cluster": inline}, None),
    ]:
        toy.write(**stated)
        with open_study(toy.path, None, 1) as opened:
            cluster = opened.file.study.cluster
            assert (bool(cluster), cluster and cluster.queue) == (bool(stated), queue)
            assert opened.optimizer.study.digest() == digest
            assert len(opened.optimizer.simulations) == 1
