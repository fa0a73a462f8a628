"""The mathematics and the records of a study. Knows no Prefect and starts no process."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbo_core.errors import SboError
    from sbo_core.optimizer import Optimizer
    from sbo_core.study import Study

__all__ = ["Optimizer", "SboError", "Study"]

_MODULES = {"Optimizer": "optimizer", "SboError": "errors", "Study": "study"}


def __getattr__(name: str) -> object:
    # Imported on first use: `sbo status` and every simulator process would otherwise load SciPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
