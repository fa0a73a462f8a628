"""Tasks for someone's own flow. Unlike the steps in `tasks.py`, they are kept between releases."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from prefect_sbo.execution.evaluation import Evaluation, evaluate
from prefect_sbo.execution.step import step
from prefect_sbo.results import report
from prefect_sbo.results.progress import Progress
from sbo_core.errors import InputError
from sbo_core.study.loading import load_study


@step
def evaluate_controls(
    study: Path | str,
    controls: Mapping[str, Any],
    simulator: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Evaluation:
    """Simulate one set of controls on every realization, as `sbo evaluate` does.

    Args:
        study: The study file.
        controls: A value for each control, or a list for one with periods or an order.
        simulator: Another simulator than the study's first.
        workers: How many simulations run at once. By default as many as fit the cores.
        cluster: In place of the study's: a profile (.yaml), the name of a block, or `local`.
    """
    file = load_study(Path(study))
    as_given = {each.name for each in file.study.controls if each.is_discrete or each.date}
    point = {name: v if name in as_given else _plain(name, v) for name, v in controls.items()}
    return evaluate(file, point, simulator, workers, cluster)


@step
def read_status(output: Path | str) -> dict[str, Any]:
    """Where a study stands, as `sbo status --json` gives it. The study may be running.

    Args:
        output: The folder of its results.
    """
    return Progress.read(Path(output)).summary()


@step
def write_report(output: Path | str) -> Path:
    """Write the study's report, as `sbo report` does, and return its path.

    Args:
        output: The folder of its results.
    """
    return report.write_report(Path(output))


def _plain(name: str, values: Any) -> float | list[float]:
    """A flow may well pass NumPy's numbers and arrays."""
    try:
        numbers = [float(each) for each in np.ravel(values)]
    except (TypeError, ValueError):
        raise InputError(f"{name}: {values!r} is not a number, nor a list of numbers") from None
    return numbers[0] if len(numbers) == 1 else numbers
