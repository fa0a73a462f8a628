"""The command line and the environment of a simulation, whatever its kind."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path
from string import Template

from sbo_core.errors import InputError
from sbo_core.study.cluster import remote
from sbo_core.study.loading import StudyFile, shown
from sbo_core.study.simulators import Simulator
from sbo_simulators.run_folder.layout import deck_name, locate
from sbo_simulators.runners.kind import kind_of

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".jar", ".awk"}
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Left to themselves, all the mpiruns on one machine bind their ranks to the same first cores.
_SHARING_A_MACHINE = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "HWLOC_COMPONENTS": "-gl",
}


def command_line(file: StudyFile, simulator: Simulator, placed: Collection[str]) -> list[str]:
    """What to run in a run folder that holds the files `placed`."""
    launcher = list(simulator.launcher or ())
    if launcher:
        named = str(locate(file, launcher[0])) if "/" in launcher[0] else launcher[0]
        launcher[0] = _found(file, simulator, named, may_lack=bool(remote(file.study.cluster)))
    return [*launcher, *_command(file, simulator, placed)]


def _command(file: StudyFile, simulator: Simulator, placed: Collection[str]) -> list[str]:
    kind = kind_of(simulator)
    words = list(simulator.command or kind.program)
    for index, path in own_programs(file, simulator, placed).items():
        words[index] = str(path)
    if os.path.normpath(words[0]) in placed:
        words[0] = f"./{os.path.normpath(words[0])}"
    else:
        # Only the nodes may have it, or only the container that a launcher starts.
        elsewhere = bool(remote(file.study.cluster) or simulator.launcher)
        words[0] = _found(file, simulator, words[0], may_lack=elsewhere)
    return [*words, *kind.arguments(file, deck_name(simulator))]


def _found(file: StudyFile, simulator: Simulator, program: str, *, may_lack: bool) -> str:
    if found := shutil.which(program, path=_given_variables(simulator).get("PATH")):
        return str(Path(found).absolute())
    path = locate(file, program)
    is_the_studys = os.path.lexists(path) or (
        "/" in program and path.is_relative_to(file.directory)
    )
    if may_lack and not is_the_studys:
        return program
    raise InputError(_why_not_runnable(file, simulator, program))


def own_programs(file: StudyFile, simulator: Simulator, placed: Collection[str]) -> dict[int, Path]:
    """The words of `command` that name a program or a script by its path from the study file."""
    in_run_folder = {*placed, deck_name(simulator), simulator.results}
    programs = {}
    for index, word in enumerate(simulator.command or ()):
        path = locate(file, word)
        if os.path.normpath(word) in in_run_folder or not os.path.isfile(path):  # noqa: PTH113
            continue  # unlike Path.is_file, this takes a word that is too long for a file name
        is_program = "/" in word and (index == 0 or os.access(path, os.X_OK))
        if is_program or (index > 0 and is_script(path)):
            programs[index] = path
    return programs


def is_script(path: Path) -> bool:
    return path.suffix.lower() in _SCRIPT_SUFFIXES


def python_function(file: StudyFile, simulator: Simulator) -> tuple[Path, str]:
    """The file and the name of a `python` simulator's function."""
    module, _, name = (simulator.function or "").rpartition(":")
    if not module.endswith(".py") or not name.isidentifier():
        raise InputError(f"expected FILE.py:FUNCTION, not {simulator.function!r}")
    if not (path := locate(file, module)).is_file():
        raise InputError(f"{shown(path)} does not exist")
    return path, name


def environment(simulator: Simulator, folder: Path) -> dict[str, str]:
    defaults = dict(kind_of(simulator).environment(folder))
    if simulator.launcher or simulator.ranks > 1:
        defaults |= _SHARING_A_MACHINE
    threads = dict.fromkeys(_THREAD_VARIABLES, str(simulator.threads))
    # Unbuffered, a script that is killed at its timeout has still written its last words.
    ours = threads | _job_step(simulator) | {"PWD": str(folder), "PYTHONUNBUFFERED": "1"}
    return defaults | dict(os.environ) | ours | _given_variables(simulator)


def _job_step(simulator: Simulator) -> dict[str, str]:
    """Left to itself, an `srun` takes all of its job's cores and memory, and the next must wait."""
    if "SLURM_JOB_ID" not in os.environ:
        return {}
    cores = dict.fromkeys(("SLURM_CPUS_PER_TASK", "SRUN_CPUS_PER_TASK"), str(simulator.threads))
    memory = {"SLURM_MEM_PER_NODE": "0"} if "SLURM_MEM_PER_NODE" in os.environ else {}
    return {"SLURM_EXACT": "1"} | cores | memory


def _given_variables(simulator: Simulator) -> dict[str, str]:
    """Its `environment`, with $NAME replaced by that variable of the machine where it runs."""
    given = simulator.environment or {}
    return {name: Template(value).safe_substitute(os.environ) for name, value in given.items()}


def _why_not_runnable(file: StudyFile, simulator: Simulator, program: str) -> str:
    path = locate(file, program)
    if "/" in program:
        cause = "is not executable; try chmod +x" if os.path.lexists(path) else "does not exist"
        return f"{shown(path)} {cause}"
    kind = kind_of(simulator)
    advice = kind.advice if program in kind.program else ""
    hint = f"for the file beside the study write ./{program}" if os.path.lexists(path) else advice
    return f"the program {program!r} is not on the PATH{hint and f'; {hint}'}"
