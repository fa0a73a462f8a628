"""Where a study runs: its cluster and its simulators' installations, from profiles and blocks."""

from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from sbo_core.errors import InputError
from sbo_core.io.text import read_text
from sbo_core.study import Study
from sbo_core.study.cluster import Cluster
from sbo_core.study.document import DocumentError, parse
from sbo_core.study.faults import faults_of
from sbo_core.study.loading import MAX_MEGABYTES, StudyFile, shown
from sbo_core.study.section import Fault, Section, suggestion
from sbo_core.study.simulators import Simulator
from sbo_core.study.spelling import respelt
from sbo_simulators.runners.parallel import with_processes

LOCAL = "local"
"""In place of a profile or a block: the cores of this machine."""

CLUSTER_BLOCK, INSTALLATION_BLOCK = "Simulation Cluster", "Simulator Installation"
"""The names of our types of block. Saved blocks go by their slugs, so these never change."""

INSTALLED_KEYS = ("command", "launcher", "environment", "licence", "seats")
"""The keys of a simulator that an installation may give."""

Connect: TypeAlias = Callable[[], object]
"""Makes a Prefect server ready. It is called only for a block or a licence."""


def connected() -> None:
    """The `Connect` of a flow or a task, which has its server already."""


def place(file: StudyFile, cluster: str | None = None, connect: Connect = connected) -> StudyFile:
    """The study with settings in place of names. `cluster` overrides the file's."""
    study = file.study
    installed = (_installed(file, index, connect) for index in range(len(study.simulators)))
    simulators = tuple(with_processes(file, each) for each in installed)
    update = {"cluster": _cluster(file, cluster, connect), "simulators": simulators}
    return replace(file, study=study.model_copy(update=update))


def unplaced(file: StudyFile) -> StudyFile:
    """The study as its store knows it. With no cluster there, no later run can inherit one."""
    if file.study.cluster is None:
        return file
    return replace(file, study=file.study.model_copy(update={"cluster": None}))


def placed_like(study: Study, placed: Study) -> Study:
    """A study that has taken up its stored defaults, running where `placed` does."""
    keys = (*INSTALLED_KEYS, "installation", "processes")
    simulators = tuple(
        ours.model_copy(update={key: getattr(theirs, key) for key in keys})
        for ours, theirs in zip(study.simulators, placed.simulators, strict=True)
    )
    return study.model_copy(update={"cluster": placed.cluster, "simulators": simulators})


def is_profile(cluster: str) -> bool:
    return cluster.lower().endswith((".yaml", ".yml"))


def _cluster(file: StudyFile, override: str | None, connect: Connect) -> Cluster | None:
    named = override or file.study.cluster
    if not isinstance(named, str):
        return named
    if named == LOCAL:
        return None
    if is_profile(named):
        path = (Path.cwd() if override else file.directory) / named
        if not override and not path.exists():
            raise file.error([(("cluster",), f"{shown(path)} does not exist")])
        return _profile(path)
    connect()
    try:
        return _cluster_from(_block_settings(CLUSTER_BLOCK, named))
    except InputError as error:
        cause = f"{error} (a profile's path ends in .yaml)"
    except ValidationError as error:
        cause = _block_faults(named, error, depth=1)
    raise InputError(cause) if override else file.error([(("cluster",), cause)])


def _profile(path: Path) -> Cluster:
    try:
        typed, repeated = parse(read_text(path, MAX_MEGABYTES))
    except DocumentError as error:
        raise InputError(f"{shown(path)}:{error.line}: {error.cause}") from None
    root, faults = respelt(typed, Cluster)
    faults += repeated
    try:
        cluster = _cluster_from(root.plain())
    except ValidationError as error:
        faults += [(where[1:], cause) for where, cause in faults_of(error)]
    if faults:
        lines = sorted(([root, *root.along(fault[0])][-1].line, _told(fault)) for fault in faults)
        raise InputError("\n".join(f"{shown(path)}:{line}: {text}" for line, text in lines))
    return cluster


def _installed(file: StudyFile, index: int, connect: Connect) -> Simulator:
    """What the study file states wins over the block, variable by variable in `environment`."""
    simulator = file.study.simulators[index]
    if not (name := simulator.installation):
        return simulator
    connect()
    try:
        block = _block_settings(INSTALLATION_BLOCK, name)
        own = simulator.model_dump(exclude_none=True, exclude={"installation"})
        environment = block.get("environment", {}) | own.get("environment", {})
        merged = block | own | {"environment": environment or None}
        sections = _Sections.model_validate({"simulators": [merged]}, context=file.directory)
        return sections.simulators[0]
    except InputError as error:
        cause = str(error)
    except ValidationError as error:
        cause = _block_faults(name, error, depth=2)
    raise file.error([(("simulators", index, "installation"), cause)])


def _block_settings(kind: str, name: str) -> dict[str, Any]:
    """What a saved block states, not yet validated: the UI's form lets more through than we do."""
    from prefect import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    with get_client(sync_client=True) as client:
        try:
            documents = client.read_block_documents_by_type(kind.lower().replace(" ", "-"))
        except PrefectHTTPStatusError as error:
            if error.response.status_code != HTTPStatus.NOT_FOUND:
                raise
            documents = []  # the type is not even registered
    saved = {each.name or "": each.data for each in documents}
    if name not in saved:
        missing = f"the Prefect server has no {kind} block {name!r}"
        raise InputError(missing + suggestion(name, saved))
    # A field of the form that was touched and left blank is saved as empty.
    return {key: value for key, value in saved[name].items() if value not in (None, "", [], {})}


class _Sections(Section):
    """Settings under the keys that they have in a study, so that faults get the same words."""

    cluster: Cluster = Cluster(kind="local")
    simulators: tuple[Simulator, ...] = ()


def _cluster_from(settings: Any) -> Cluster:
    return _Sections.model_validate({"cluster": settings}).cluster


def _block_faults(name: str, error: ValidationError, depth: int) -> str:
    faults = (_told((where[depth:], cause)) for where, cause in faults_of(error))
    return f"in the block {name}: {'; '.join(faults)}"


def _told(fault: Fault) -> str:
    where, cause = fault
    return ": ".join([*map(str, where), cause])
