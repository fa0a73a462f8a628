"""Prefect blocks that a study can name: what a site knows about its cluster and its simulators."""

from collections.abc import Iterable
from typing import Any, Self

from prefect.blocks.core import Block
from pydantic import BaseModel, create_model, model_validator

from prefect_sbo.execution.placement import CLUSTER_BLOCK, INSTALLATION_BLOCK, INSTALLED_KEYS
from sbo_core.study.cluster import Cluster
from sbo_core.study.section import suggestion
from sbo_core.study.simulators import Simulator


def _fields_of(model: type[BaseModel], keys: Iterable[str]) -> Any:
    """A base class with a section's own fields, so that a block cannot fall behind the study file.

    A block cannot inherit from the section, which is frozen and forbids Prefect's own keys.
    """
    fields: dict[str, Any] = {
        key: (model.model_fields[key].annotation, model.model_fields[key]) for key in keys
    }
    return create_model(f"{model.__name__}Fields", **fields)


class SimulationCluster(Block, _fields_of(Cluster, Cluster.model_fields)):  # type: ignore[misc]
    """Where a study's simulations run. A study uses it with `cluster: BLOCK_NAME`."""

    _block_type_name = CLUSTER_BLOCK
    _code_example = """```python
from prefect_sbo import run_study

run_study("study.yaml", cluster="BLOCK_NAME")
```"""

    @model_validator(mode="after")
    def _is_a_cluster(self) -> Self:
        _refuse_unknown_keys(self)
        Cluster.model_validate({key: getattr(self, key) for key in Cluster.model_fields})
        return self


class SimulatorInstallation(Block, _fields_of(Simulator, INSTALLED_KEYS)):  # type: ignore[misc]
    """How a simulator is started at this site. A study uses it with `installation: BLOCK_NAME`."""

    _block_type_name = INSTALLATION_BLOCK
    _code_example = """```yaml
simulators:
  - {name: full, kind: opm_flow, template: MODEL.DATA.j2, installation: BLOCK_NAME}
```"""

    @model_validator(mode="after")
    def _has_no_other_key(self) -> Self:
        _refuse_unknown_keys(self)
        return self


def _refuse_unknown_keys(block: Block) -> None:
    """Prefect lets any key into a block, and would drop a misspelt one in silence."""
    for key in block.model_extra or ():
        if key != "block_type_slug" and not key.startswith("_"):  # those are Prefect's own
            raise ValueError(f"unknown key {key}{suggestion(key, type(block).model_fields)}")
