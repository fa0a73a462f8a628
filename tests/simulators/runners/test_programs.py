import pytest

from sbo_core.data.records import Request
from sbo_core.errors import InputError
from sbo_core.study.simulators import Simulator
from sbo_simulators.runners.parallel import with_processes
from sbo_simulators.runners.programs import environment
from sbo_simulators.runners.simulation import simulate
from sbo_simulators.validation.checking import check_study

COMMAND = {"kind": "command", "template": "in.j2", "results": "out.json"}
TEMPLATE = {"in.j2": "{{ controls.x }}"}


def test_a_launcher_and_variables_reach_a_program_on_a_path_of_its_own(
    write_study, tmp_path, monkeypatch
):
    monkeypatch.setenv("SITE", str(tmp_path / "my study"))
    texts = {"wrap": '#!/bin/sh\nFIRST=$1; shift; FIRST=$FIRST exec "$@"'}
    texts["bin/model"] = '#!/bin/sh\ntest "$FIRST" = "a; b" && echo $ANSWER > out.json'
    variables = {"PATH": "$SITE/bin:$PATH", "ANSWER": 42}
    simulator = {"command": ["model"], "launcher": "./wrap 'a; b'", "environment": variables}
    file = write_study(COMMAND | simulator, TEMPLATE | texts)
    for name in texts:
        (file.directory / name).chmod(0o755)
    check_study(file)
    assert simulate(file, Request({"x": 1}, None, "m"), tmp_path / "run").outputs == {"value": 42}


def test_only_what_the_nodes_may_have_is_not_looked_for(write_study):
    cluster = {"kind": "slurm"}
    for keys in ({"command": ["absent"]}, {"command": ["/opt/absent"], "launcher": "nowhere -n 2"}):
        check_study(write_study(COMMAND | keys, TEMPLATE, cluster=cluster))
        with pytest.raises(InputError, match="is not on the PATH"):
            check_study(write_study(COMMAND | keys, TEMPLATE))
    with pytest.raises(InputError, match="absent does not exist"):
        check_study(write_study(COMMAND | {"command": ["./absent"]}, TEMPLATE, cluster=cluster))


def test_flow_under_a_launcher_may_talk_to_its_other_ranks(write_study, tmp_path, monkeypatch):
    monkeypatch.delenv("OMPI_MCA_btl", raising=False)
    alone, launched = (
        write_study({"kind": "opm_flow"} | keys).study.reference
        for keys in ({}, {"launcher": "mpirun -np 2"})
    )
    assert environment(alone, tmp_path)["OMPI_MCA_btl"] == "self"
    assert "OMPI_MCA_btl" not in environment(launched, tmp_path)


@pytest.mark.parametrize(
    ("keys", "cores"),
    [
        ({"launcher": "mpirun -np 4"}, 4),
        ({"command": ["/opt/bin/mpiexec.hydra", "-n", "4", "flow"], "threads": 2}, 8),
        ({"command": ["sh", "-c", "module load mpi; srun --ntasks=4 model"]}, 4),
        ({"command": ["python", "model.py", "-n", "400"]}, 1),
        ({"command": ["./site-wrapper"], "processes": 4}, 4),
    ],
)
def test_a_simulation_takes_a_core_for_each_thread_of_each_process(keys, cores):
    assert Simulator(name="m", **keys).cores == cores


@pytest.mark.parametrize(
    ("keys", "cores"),
    [({"kind": "eclipse"}, 4), ({"kind": "eclipse", "processes": 2}, 2), ({"kind": "opm_flow"}, 1)],
)
def test_parallel_takes_cores_under_eclipse_alone(write_study, strip, keys, cores):
    texts = {"A.DATA.j2": strip(("UNIFOUT", "INCLUDE\n 'p' /")), "p": "PARALLEL\n 4 DISTRIBUTED /"}
    file = write_study(keys | {"template": "A.DATA.j2"}, texts)
    assert with_processes(file, file.study.reference).cores == cores
