"""Studies as Prefect flows, and the `sbo` command."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prefect_sbo.flow import run_study

__all__ = ["run_study"]


def __getattr__(name: str) -> object:
    # Imported on first use: Prefect takes seconds to load, and most commands run no flow.
    if name != "run_study":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from prefect_sbo.flow import run_study

    return run_study
