"""The options that `sbo run` and `sbo deploy` share: the parameters of the flow."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from cyclopts import Parameter


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """
    Args:
        output: The folder for the results. By default `results`, beside the study file.
        workers: How many simulations run at once. By default as many as fit the cores.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
        hours: Pause the study rather than let one run take longer.
        simulations: Pause the study when one run has started so many simulations.
        approval: Wait for approval in the Prefect UI before each cycle of search.
    """

    output: Path | None = None
    workers: int | None = None
    cluster: str | None = None
    hours: float | None = None
    simulations: int | None = None
    approval: bool = False

    def parameters(self, study: Path) -> dict[str, Any]:
        """Checked, and with paths that mean the same from any working directory."""
        from prefect_sbo.execution.placement import is_profile
        from prefect_sbo.execution.run_limits import RunLimits

        RunLimits(self.hours, self.simulations)
        options = replace(self, output=self.output and self.output.absolute())
        if self.cluster and is_profile(self.cluster):
            options = replace(options, cluster=str(Path(self.cluster).absolute()))
        given = {key: value for key, value in asdict(options).items() if value}
        return {"study": study.absolute(), **given}
