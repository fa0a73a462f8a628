"""Studies as Prefect flows, and the `sbo` command."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prefect_sbo.blocks import SimulationCluster, SimulatorInstallation
    from prefect_sbo.flow import run_study
    from prefect_sbo.public_tasks import evaluate_controls, read_status, write_report
    from prefect_sbo.results.export import read_results

__all__ = [
    "SimulationCluster",
    "SimulatorInstallation",
    "evaluate_controls",
    "read_results",
    "read_status",
    "run_study",
    "write_report",
]

_MODULES = {
    "SimulationCluster": "blocks",
    "SimulatorInstallation": "blocks",
    "evaluate_controls": "public_tasks",
    "read_results": "results.export",
    "read_status": "public_tasks",
    "run_study": "flow",
    "write_report": "public_tasks",
}


def __getattr__(name: str) -> object:
    # Imported on first use: Prefect takes seconds to load, and most commands run no flow.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})  # where `prefect block register` looks


# Prefect imports a collection and expects that to define its blocks.
if "prefect.blocks.core" in sys.modules:
    import_module(f"{__name__}.blocks")
